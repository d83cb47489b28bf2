using Bodkin.Linux;

namespace Bodkin.Debugger.Target;

/// <summary>A register as GDB describes it. Its bytes are in the order that they have in memory.</summary>
internal sealed record DebugRegister(
    string Feature, string Name, int Size, string Type,
    Func<DebugThread, byte[]> Read, Action<DebugThread, byte[]> Write);

/// <summary>The registers that the debugger sees, in the order of their numbers.</summary>
internal static class RegisterFile
{
    public const string Core = "org.gnu.gdb.i386.core", Sse = "org.gnu.gdb.i386.sse";
    public const string Avx512 = "org.gnu.gdb.i386.avx512";

    private const string Avx = "org.gnu.gdb.i386.avx", Linux = "org.gnu.gdb.i386.linux";
    private const string Segments = "org.gnu.gdb.i386.segments", Tool = "bodkin.tool";
    private const int XmmSize = 16, YmmSize = 32, ZmmSize = 64, LowVectors = 16, AllVectors = 32, Masks = 8;

    public static DebugRegister[] Describe(int vectorSize, IEnumerable<ToolRegister> added) =>
    [
        .. new[] { Reg.Rax, Reg.Rbx, Reg.Rcx, Reg.Rdx, Reg.Rsi, Reg.Rdi }.Select(General),
        Whole(Core, "rbp", Reg.Rbp, "data_ptr"),
        Whole(Core, "rsp", Reg.Rsp, "data_ptr"),
        .. Enumerable.Range((int)Reg.R8, Reg.R15 - Reg.R8 + 1).Select(number => General((Reg)number)),
        Whole(Core, "rip", Reg.Rip, "code_ptr"),
        Whole(Core, "eflags", Reg.Flags, "eflags", sizeof(uint)),
        Constant(Core, "cs", SignalContext.UserCodeSegment),
        Constant(Core, "ss", SignalContext.UserStackSegment),
        .. "ds es fs gs".Split(' ').Select(name => Constant(Core, name, 0)),
        .. Enumerable.Range(0, X87State.StackCount).Select(i => X87($"st{i}", X87State.Stack(i), "i387_ext", size: 10)),
        X87("fctrl", X87State.Control),
        X87("fstat", X87State.Status),
        Integer(Core, "ftag", sizeof(uint), "int", thread => thread.X87.Tags, (thread, tags) => thread.X87.Tags = tags),
        X87("fiseg", X87State.InstructionHigh),
        X87("fioff", X87State.InstructionLow),
        X87("foseg", X87State.OperandHigh),
        X87("fooff", X87State.OperandLow),
        X87("fop", X87State.Opcode),
        .. Vectors(Sse, "xmm{0}", 0..LowVectors, 0..XmmSize, "vec128"),
        Integer(Sse, "mxcsr", sizeof(uint), "mxcsr", thread => thread.Context.Mxcsr, SetMxcsr),

        // GDB sets this to keep the kernel from restarting a system call. Here a stopped thread is moved back before
        // its syscall instruction instead, so the register has no effect.
        Constant(Linux, "orig_rax", ulong.MaxValue, sizeof(ulong)),
        Whole(Segments, "fs_base", Reg.FsBase),
        Whole(Segments, "gs_base", Reg.GsBase),
        .. vectorSize < YmmSize ? [] : Vectors(Avx, "ymm{0}h", 0..LowVectors, XmmSize..YmmSize, "uint128"),
        .. vectorSize < ZmmSize ? [] : WideVectors(),
        .. added.Select(register => Integer(
            Tool,
            register.Name,
            sizeof(ulong),
            "int64",
            thread => register.Read(thread.Thread),
            (thread, value) => register.Write(thread.Thread, value))),
    ];

    private static DebugRegister[] WideVectors() =>
    [
        .. Vectors(Avx512, "xmm{0}", LowVectors..AllVectors, 0..XmmSize, "vec128"),
        .. Vectors(Avx512, "ymm{0}h", LowVectors..AllVectors, XmmSize..YmmSize, "uint128"),
        .. Enumerable.Range(0, Masks).Select(i => Whole(Avx512, $"k{i}", Reg.Mask0 + i, "uint64")),
        .. Vectors(Avx512, "zmm{0}h", 0..AllVectors, YmmSize..ZmmSize, "v2_uint128"),
    ];

    private static DebugRegister General(Reg register) => Whole(Core, register.ToString().ToLowerInvariant(), register);

    private static DebugRegister Whole(
        string feature, string name, Reg register, string type = "int64", int size = sizeof(ulong)) =>
        Integer(feature, name, size, type, thread => thread.Context[register], (thread, value) =>
        {
            Context context = thread.Context;
            context[register] = value;
        });

    private static DebugRegister Constant(string feature, string name, ulong value, int size = sizeof(uint)) =>
        Integer(feature, name, size, $"int{8 * size}", _ => value, (_, _) => { });

    private static DebugRegister Integer(
        string feature,
        string name,
        int size,
        string type,
        Func<DebugThread, ulong> read,
        Action<DebugThread, ulong> write) =>
        new(
            feature,
            name,
            size,
            type,
            thread => Resize(BitConverter.GetBytes(read(thread)), size),
            (thread, bytes) => write(thread, BitConverter.ToUInt64(Resize(bytes, sizeof(ulong)))));

    private static DebugRegister X87(string name, Range field, string type = "int", int size = sizeof(uint)) =>
        new(Core, name, size, type, thread => Resize(thread.X87[field], size), (thread, to) => thread.X87[field] = to);

    private static IEnumerable<DebugRegister> Vectors(
        string feature, string name, Range numbers, Range bytes, string type) =>
        Enumerable.Range(0, AllVectors).Take(numbers).Select(number => new DebugRegister(
            feature,
            name.Replace("{0}", $"{number}", StringComparison.Ordinal),
            bytes.GetOffsetAndLength(ZmmSize).Length,
            type,
            thread => thread.Context.Vector(number)[bytes].ToArray(),
            (thread, value) => value.CopyTo(thread.Context.Vector(number)[bytes])));

    private static void SetMxcsr(DebugThread thread, ulong value)
    {
        Context context = thread.Context;
        context.Mxcsr = (ushort)value;
    }

    private static byte[] Resize(byte[] bytes, int size)
    {
        Array.Resize(ref bytes, size);
        return bytes;
    }
}
