using Bodkin.Contexts;
using Bodkin.Linux;

namespace Bodkin.Tools.Profilers;

/// <summary>Elements that lie side by side in memory, and that one context reads or writes.</summary>
internal readonly record struct Access(uint Handle, ulong Address, int Length, int ElementSize, bool IsWrite)
{
    /// <summary>What a system call or a repeated instruction touches comes in pieces of no more than this.</summary>
    public const int LongestPiece = 4096;

    /// <summary>The size of the floating-point numbers that it holds, or 0.</summary>
    public int FloatSize { get; init; }
}

/// <summary>
/// Shows a tool all that the program does to memory. The tool instruments plain operands itself, for speed. All else
/// comes as an <see cref="Access"/>: before a masked, scattered or repeated instruction, and after a system call.
/// </summary>
/// <param name="contexts">They have handles for the instructions that access memory.</param>
/// <param name="instrument">Gets a plain operand, with its instruction and slot.</param>
/// <param name="observe">Gets any other access, on the thread that makes it. Reads come first.</param>
internal sealed class AccessWatch(
    CallingContexts contexts, Action<Instruction, MemoryOperand, uint> instrument, Action<Access> observe)
{
    private const ulong DirectionFlag = (ulong)CpuFlags.Direction;

    /// <summary>Whether the operands of repeated copies and fills count as plain ones, an element at a time.</summary>
    public bool StepsThroughRepeats { get; init; }

    /// <summary>
    /// Whether it is a conditional move. The If routine of a call at one runs even when nothing is moved.
    /// </summary>
    public static bool IsConditionalMove(Instruction instruction) =>
        instruction.IsPredicated && !instruction.IsRepeated;

    // How much more xsave touches depends on registers, and its area may be no larger than this.
    public static int SizeOf(MemoryOperand operand) => Math.Min(operand.Size, XsaveLayout.LeastSize);

    /// <summary>Whether an instruction's accesses come as an <see cref="Access"/>.</summary>
    public static bool IsIrregular(Instruction instruction) => IsCopyOrFill(instruction) || HasElements(instruction);

    /// <summary>Watches the code and the system calls that a profiler measures.</summary>
    public void Subscribe(Profiler profiler)
    {
        profiler.OnInstruction(Instrument);
        profiler.Tool.OnSystemCallReturn(call =>
        {
            if (profiler.Sampling.IsOpen)
            {
                Observe(call);
            }
        });
    }

    public void Instrument(Instruction instruction, uint slot)
    {
        MemoryOperandList operands = instruction.MemoryOperands;
        if (IsCopyOrFill(instruction) && !StepsThroughRepeats)
        {
            int size = operands[0].Size, signedSize = operands.Count == 2 ? size : -size;
            instruction.Before.Call(
                Repeat, contexts.HandleOf(instruction), signedSize, operands[0].Address, operands[^1].Address,
                instruction.RepeatCount, Arg.Register(Reg.Flags));
        }
        else if (HasElements(instruction))
        {
            instruction.Before.Call(
                Elements, contexts.Path, slot, instruction.MemoryAccesses, FloatingPoint.SizeIn(instruction));
        }
        else
        {
            foreach (MemoryOperand operand in operands)
            {
                if (operand.Size > 0)
                {
                    instrument(instruction, operand, slot);
                }
            }
        }
    }

    /// <summary>Passes on what a system call that has returned has read and written.</summary>
    public void Observe(SystemCallEvent call)
    {
        uint handle = 0;
        PassOn(call.Reads, isWrite: false);
        PassOn(call.Writes, isWrite: true);

        void PassOn(IReadOnlyList<(ulong Address, ulong Length)> ranges, bool isWrite)
        {
            foreach ((ulong address, ulong length) in ranges)
            {
                handle = handle != 0 ? handle : contexts.HandleAt(call.Thread, call.Address);
                InPieces(new Access(handle, address, 0, ElementSize: 0, isWrite), length);
            }
        }
    }

    // How much of a range can be read. A count may be far larger than the memory, and end in a fault.
    private static ulong Reachable(ulong address, ulong length)
    {
        ulong reached = 0;
        while (reached < length && ProgramMemory.TryRead(address + reached, out byte _))
        {
            reached += Page.Size - ((address + reached) % Page.Size);
        }

        return Math.Min(reached, length);
    }

    private static bool IsCopyOrFill(Instruction instruction) => instruction.IsRepeated && instruction.WritesMemory;

    private static bool HasElements(Instruction instruction) =>
        instruction.MemoryOperands is [{ IsMasked: true } or { IsScattered: true }, ..];

    private void Elements(ref ThreadPath path, uint slot, MemoryAccesses elements, int floatSize)
    {
        foreach (MemoryAccess element in elements)
        {
            var access = new Access(path.Handle(slot), element.Address, element.Size, element.Size, IsWrite: false)
            {
                FloatSize = floatSize,
            };
            if (element is { IsActive: true, IsRead: true })
            {
                observe(access);
            }

            if (element is { IsActive: true, IsWritten: true })
            {
                observe(access with { IsWrite = true });
            }
        }
    }

    // The size is negative for a fill, which has no source.
    private void Repeat(uint handle, int signedSize, ulong from, ulong to, ulong count, ulong flags)
    {
        bool isCopy = signedSize > 0, isBackward = (flags & DirectionFlag) != 0;
        ulong size = (ulong)Math.Abs(signedSize), length = Math.Min(count, ulong.MaxValue / size) * size;
        var read = new Access(handle, from, (int)size, (int)size, IsWrite: false);
        Access write = read with { Address = to, IsWrite = true };
        if (!isBackward && !(isCopy && (to - from < length || from - to < length)))
        {
            length = Reachable(to, isCopy ? Reachable(from, length) : length) / size * size;
            InPieces(read, isCopy ? length : 0);
            InPieces(write, length);
            return;
        }

        // It runs backwards or overlaps itself, so the order of the elements matters.
        ulong step = isBackward ? 0 - size : size;
        for (; count > 0 && Reachable(from, size) + Reachable(to, size) == 2 * size; count--, from += step, to += step)
        {
            if (isCopy)
            {
                observe(read with { Address = from });
            }

            observe(write with { Address = to });
        }
    }

    // Without an element size, each piece is one element.
    private void InPieces(Access whole, ulong length)
    {
        for (ulong done = 0; done < length; done += Access.LongestPiece)
        {
            int piece = (int)Math.Min(length - done, Access.LongestPiece);
            int element = whole.ElementSize == 0 ? piece : whole.ElementSize;
            observe(whole with { Address = whole.Address + done, Length = piece, ElementSize = element });
        }
    }
}
