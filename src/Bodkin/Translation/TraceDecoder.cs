using Bodkin.Machine;
using Bodkin.Memory;
using Iced.Intel;

namespace Bodkin.Translation;

/// <summary>Reads guest code into a trace, and decides where its blocks end.</summary>
internal sealed class TraceDecoder
{
    public const int MaxInstructionLength = 15;

    private readonly CodeWatch _watch;
    private readonly DecodedTrace _trace;
    private readonly Reader _reader;
    private readonly Decoder _decoder;
    private readonly InstructionInfoFactory _facts = new();

    public TraceDecoder(CodeWatch watch, DecodedTrace trace)
    {
        (_watch, _trace) = (watch, trace);
        _reader = new Reader(trace.Bytes);
        _decoder = Decoder.Create(64, _reader, Options);
    }

    private static DecoderOptions Options => Cpu.IsAmd ? DecoderOptions.AMD : DecoderOptions.None;

    /// <summary>Decodes one instruction for the engine's own use. It is invalid if it cannot be read.</summary>
    public static X86Instruction DecodeOne(ulong address)
    {
        byte[] bytes = new byte[MaxInstructionLength];
        return Decoder.Create(64, bytes[..GuestMemory.Read(address, bytes)], address, Options).Decode();
    }

    /// <param name="address">Where the trace starts.</param>
    /// <param name="maxInstructions">How long it may be.</param>
    /// <param name="unfetchable">On failure, the first byte of the instruction that cannot be fetched.</param>
    public bool TryDecode(ulong address, int maxInstructions, out ulong unfetchable)
    {
        (AddressRange window, CodeGuard guard) = _watch.Classify(address);
        unfetchable = window.IsEmpty ? address : Decode(address, window.End, guard, maxInstructions);
        if (window.IsEmpty || _trace.InstructionCount > 0)
        {
            return !window.IsEmpty;
        }

        // The first instruction runs on into memory that is guarded in another way, if at all.
        if (_watch.Classify(window.End).Range is { IsEmpty: false } next)
        {
            unfetchable = Decode(address, next.End, CodeGuard.Checked, maxInstructions: 1);
        }

        return _trace.InstructionCount > 0;
    }

    // Returns the end of the bytes that could be read.
    private ulong Decode(ulong address, ulong end, CodeGuard guard, int maxInstructions)
    {
        int available = GuestMemory.Read(address, _trace.Bytes.AsSpan(0, (int)Math.Min(end - address, DecodedTrace.MaxBytes)));
        _reader.Start(available);
        _decoder.IP = address;
        _trace.Start(address, guard);
        while (_trace.InstructionCount < maxInstructions && _trace.BlockCount < DecodedTrace.MaxBlocks)
        {
            ref DecodedInstruction next = ref _trace[_trace.InstructionCount];
            ref X86Instruction instruction = ref next.Instruction;
            _decoder.Decode(out instruction);
            if (_decoder.LastError == DecoderError.NoMoreBytes)
            {
                break;
            }

            next.Rule = Rules.For(instruction);
            next.IsUnsteppable = Rules.IsUnsteppable(instruction);
            if (instruction.IsIPRelativeMemoryOperand)
            {
                next.DisplacementOffset = _decoder.GetConstantOffsets(instruction).DisplacementOffset;
            }

            _trace.Accept();

            // After cpuid the processor must see code that another thread has changed.
            if (next.Rule.EndsTrace() || next.IsUnsteppable || instruction.Code == Code.Cpuid)
            {
                break;
            }

            // A store may change the very next instruction, and only a block's start notices.
            if (next.Rule.EndsBlock() || (guard != CodeGuard.ReadOnly && WritesMemory(instruction)))
            {
                _trace.EndBlock();
            }
        }

        _trace.EndBlock();
        return address + (ulong)available;
    }

    private bool WritesMemory(in X86Instruction instruction)
    {
        foreach (UsedMemory memory in _facts.GetInfo(instruction, InstructionInfoOptions.NoRegisterUsage).GetUsedMemory())
        {
            if (memory.Access.Writes())
            {
                return true;
            }
        }

        return false;
    }

    private sealed class Reader(byte[] bytes) : CodeReader
    {
        private int _next;
        private int _end;

        public void Start(int length) => (_next, _end) = (0, length);

        public override int ReadByte() => _next < _end ? bytes[_next++] : -1;
    }
}
