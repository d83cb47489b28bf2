using System.Runtime.InteropServices;
using Bodkin.Formats;
using static Bodkin.Formats.ChampSimRecord;

namespace Bodkin.Tools;

/// <summary><c>champsim</c>: writes one thread's instructions as a trace for the ChampSim simulator.</summary>
internal static class ChampSimTracer
{
    // Stands for the target of a branch through memory that no ordinary register addresses.
    private const byte TargetRegister = byte.MaxValue;

    public static void SetUp(Tool tool)
    {
        int thread = tool.ThreadOption();
        Func<Stream, ICompressedWriter>? compress = ChooseCompression(tool);
        ICompressedWriter? compressed = null;
        tool.OnNewReport(() =>
        {
            compressed?.Dispose();
            compressed = compress?.Invoke(tool.OutputStream);
        });

        TraceBuffer<ChampSimRecord> buffer = tool.TraceBuffer<ChampSimRecord>(Buffers.Capacity, full =>
        {
            if (full.Thread.Index != thread)
            {
                return;
            }

            if (compressed is null)
            {
                tool.OutputStream.Write(MemoryMarshal.AsBytes(full.Records));
            }
            else
            {
                compressed.Write(MemoryMarshal.AsBytes(full.Records));
            }
        });
        tool.OnInstruction(instruction => Record(instruction, buffer));
        tool.OnExit(_ => compressed?.WriteEnd());
    }

    // ChampSim tells the compression from the file's name. A process id or a rank may follow that ending.
    private static Func<Stream, ICompressedWriter>? ChooseCompression(Tool tool)
    {
        string[] endings = Path.GetFileName(tool.OutputPath).Split('.')[1..];
        string? ending = endings.LastOrDefault(part => part != "%p" && !part.All(char.IsAsciiDigit));
        if (ending is "bz2" or "zst" or "zstd" or "lz4" or "lzma" or "lz" or "zip" or "7z")
        {
            tool.RejectOptions($"-o cannot end in .{ending}: champsim compresses to .gz and .xz only");
        }

        return ending switch
        {
            "gz" => output => new GzipWriter(output),
            "xz" => output => new XzWriter(output),
            _ => null,
        };
    }

    private static void Record(Instruction instruction, TraceBuffer<ChampSimRecord> buffer)
    {
        bool isBranch = instruction.IsBranch || instruction.IsCall || instruction.IsReturn;
        Argument isTaken = instruction.IsConditionalBranch ? instruction.BranchTaken : (Argument)isBranch;
        var (written, read) = isBranch
            ? BranchRegisters(instruction)
            : (Numbers(instruction.RegistersWritten), Numbers(instruction.RegistersRead));

        List<Argument> stores = [], loads = [];
        foreach (MemoryOperand operand in instruction.MemoryOperands)
        {
            if (operand is { IsWritten: true, IsScattered: false })
            {
                stores.Add(operand.Address);
            }

            if (operand is { IsRead: true, IsScattered: false })
            {
                loads.Add(operand.Address);
            }
        }

        // A simulator must see the accesses of each iteration.
        (instruction.IsRepeated ? instruction.Predicated : instruction.Before).Fill(
            buffer, instruction.Address, isBranch, isTaken, (ushort)Pack(written), Pack(read),
            At(stores, 0), At(stores, 1), At(loads, 0), At(loads, 1), At(loads, 2), At(loads, 3));

        static Argument At(List<Argument> addresses, int index) => index < addresses.Count ? addresses[index] : 0UL;
    }

    /// <summary>The registers from which ChampSim infers the right kind of branch.</summary>
    private static (List<byte> Written, List<byte> Read) BranchRegisters(Instruction branch)
    {
        const byte Ip = InstructionPointerRegister, Sp = StackPointerRegister;
        List<byte> ordinary = Numbers(branch.RegistersRead).FindAll(number => number >= FirstOrdinaryRegister);
        List<byte> target = branch.IsDirect ? [] : ordinary.Count > 0 ? ordinary : [TargetRegister];
        return branch switch
        {
            { IsReturn: true } => ([Ip, Sp], [Sp]),
            { IsCall: true } => ([Ip, Sp], [Ip, Sp, .. target]),
            { IsConditionalBranch: true } => ([Ip], [Ip, FlagsRegister, .. ordinary]),
            _ => ([Ip], target),
        };
    }

    private static List<byte> Numbers(IReadOnlyList<Reg> registers)
    {
        var numbers = new List<byte>();
        foreach (Reg register in registers)
        {
            if (register != Reg.Rip)
            {
                numbers.Add(register switch
                {
                    Reg.Rsp => StackPointerRegister,
                    Reg.Flags => FlagsRegister,
                    _ => (byte)(FirstOrdinaryRegister + (int)register),
                });
            }
        }

        return numbers;
    }
}
