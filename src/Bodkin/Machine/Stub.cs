using Bodkin.Host;
using Iced.Intel;

namespace Bodkin.Machine;

/// <summary>A piece of the engine that has to be machine code. It is assembled once, and lives for ever.</summary>
internal readonly struct Stub
{
    private const ulong TotalSize = 32 << 10;
    private const int Alignment = 16;

    private static readonly Emitter s_memory = new(EngineMemory.Map(TotalSize, Protection.All));

    private readonly AssemblerResult _layout;

    private Stub(ulong address, AssemblerResult layout) => (Address, _layout) = (address, layout);

    public ulong Address { get; }

    public ulong this[Label label] => _layout.GetLabelRIP(label);

    public static Stub Install(Assembler code)
    {
        lock (s_memory)
        {
            s_memory.Align(Alignment);
            ulong address = s_memory.Position;
            return new Stub(address, code.Assemble(s_memory, address, BlockEncoderOptions.ReturnNewInstructionOffsets));
        }
    }

    public static Stub Install(Action<Assembler> write)
    {
        var code = new Assembler(64);
        write(code);
        return Install(code);
    }
}
