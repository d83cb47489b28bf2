using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Bodkin.Machine;

namespace Bodkin.SystemCalls;

/// <summary><c>fork</c>, <c>vfork</c>, <c>clone</c> and <c>clone3</c>, in one form.</summary>
/// <param name="Arguments">
/// What was asked for. Its stack is the child's stack pointer, or zero for the parent's.
/// </param>
/// <param name="IsClone3">Whether the kernel should be asked in that form too.</param>
internal readonly record struct CloneRequest(CloneArguments Arguments, bool IsClone3)
{
    public CloneOptions Options => Arguments.Options;

    public static Result Parse(Request request, out CloneRequest clone)
    {
        clone = default;
        if (request.Call == SystemCall.Clone3)
        {
            Result result = ReadArguments(request.A, request.B, out CloneArguments arguments);
            clone = new CloneRequest(arguments with { Stack = arguments.Stack + arguments.StackSize }, IsClone3: true);
            return result;
        }

        request = request.Call switch
        {
            SystemCall.Fork => new Request(default, (ulong)Signal.Child),
            SystemCall.Vfork =>
                new Request(default, (ulong)Signal.Child | (ulong)(CloneOptions.ShareMemory | CloneOptions.Vfork)),
            _ => request,
        };
        var options = (CloneOptions)(uint)request.A;
        clone = new CloneRequest(
            new CloneArguments
            {
                Options = options & ~CloneOptions.ExitSignal,
                ExitSignal = (ulong)(options & CloneOptions.ExitSignal),
                Stack = request.B,
                ParentTid = request.C,
                ChildTid = request.D,
                Tls = request.E,
            },
            IsClone3: false);
        return Result.Success;
    }

    public bool Has(CloneOptions option) => (Options & option) != 0;

    /// <summary>
    /// Has the kernel do all that was asked, except for the stack, the thread pointer and the signal handlers, since
    /// the real ones are the engine's.
    /// </summary>
    public unsafe Result Submit(AddressRange engineStack, Func<Request, Result> call)
    {
        CloneArguments arguments = Arguments with
        {
            Options = Options & ~(CloneOptions.SetTls | CloneOptions.ClearHandlers),
            Stack = engineStack.Start,
            StackSize = engineStack.Size,
        };
        return call(IsClone3
            ? new Request(SystemCall.Clone3, (ulong)&arguments, (ulong)sizeof(CloneArguments))
            : new Request(
                SystemCall.Clone,
                (ulong)arguments.Options | arguments.ExitSignal,
                engineStack.End,
                arguments.ParentTid,
                arguments.ChildTid));
    }

    /// <summary>Gives a child the registers that it starts with, where they differ from its parent's.</summary>
    public void Adjust(ref GuestState child)
    {
        child.Registers.Rax = 0;
        child.Registers.Rsp = Arguments.Stack != 0 ? Arguments.Stack : child.Registers.Rsp;
        child.FsBase = Has(CloneOptions.SetTls) ? Arguments.Tls : child.FsBase;
    }

    private static Result ReadArguments(ulong address, ulong size, out CloneArguments arguments)
    {
        arguments = default;
        if (size is < CloneArguments.FirstVersionSize or > Page.Size)
        {
            return size > Page.Size ? Errno.E2BIG : Errno.EINVAL;
        }

        Span<byte> bytes = stackalloc byte[(int)Page.Size];
        if (GuestMemory.Read(address, bytes[..(int)size]) != (int)size)
        {
            return Errno.EFAULT;
        }

        arguments = MemoryMarshal.Read<CloneArguments>(bytes);
        const CloneOptions Contradictory = CloneOptions.ShareHandlers | CloneOptions.ClearHandlers;
        return bytes[Unsafe.SizeOf<CloneArguments>()..].ContainsAnyExcept((byte)0) ? Errno.E2BIG
            : (arguments.Stack == 0) != (arguments.StackSize == 0)
                || arguments.Options.HasFlag(Contradictory) ? Errno.EINVAL
            : Result.Success;
    }
}
