using Bodkin.Machine;
using Bodkin.Memory;
using Iced.Intel;

namespace Bodkin.Decoding;

/// <summary>How far a trace may go.</summary>
internal readonly record struct TraceLimit(int Instructions, int Blocks, int Bytes)
{
    /// <summary>
    /// Longer traces translate more code that never runs, and gain nothing: falling into the next one is free.
    /// </summary>
    public static TraceLimit Usual => new(Instructions: 128, Blocks: 8, Bytes: 512);

    /// <summary>Whether no tool will see the trace. A run of copied instructions then counts as one.</summary>
    public bool IsUninstrumented { get; init; }
}

/// <summary>Reads guest code into a trace, and decides where its blocks end.</summary>
internal sealed class TraceDecoder
{
    private readonly CodeWatch _watch;
    private readonly DecodedCode _trace;
    private readonly Reader _reader;
    private readonly Decoder _decoder;
    private PlainLengths? _plain;

    public TraceDecoder(CodeWatch watch, DecodedCode trace)
    {
        (_watch, _trace) = (watch, trace);
        _reader = new Reader(trace.Bytes);
        _decoder = Decoder.Create(64, _reader, Cpu.DecoderOptions);
    }

    /// <summary>How many instructions it has taken into traces.</summary>
    public long Instructions { get; private set; }

    /// <summary>
    /// Decodes a whole routine ahead of its running. A block ends at each branch, and before each one's target.
    /// </summary>
    public static DecodedCode DecodeRoutine(ulong address, ReadOnlySpan<byte> bytes)
    {
        X86Instruction[] all =
            [.. Decoder.Create(64, bytes.ToArray(), address, Cpu.DecoderOptions).TakeWhile(i => !i.IsInvalid)];
        HashSet<ulong> targets = [.. all.Select(instruction => instruction.NearBranchTarget)];
        var routine = new DecodedCode(all.Length, bytes.Length);
        routine.Start(address, version: 0, CodeGuard.ReadOnly);
        bytes.CopyTo(routine.Bytes);
        foreach (X86Instruction instruction in all)
        {
            Rule rule = Rules.For(instruction);
            routine[routine.InstructionCount] = new DecodedInstruction { Instruction = instruction, Rule = rule };
            routine.Accept();
            if (rule.EndsBlock() || targets.Contains(instruction.NextIP))
            {
                routine.EndBlock();
            }
        }

        routine.EndBlock();
        return routine;
    }

    /// <returns>
    /// False if the byte at <paramref name="unfetchable"/> keeps the first instruction from being fetched.
    /// </returns>
    public bool TryDecode(ulong address, int version, TraceLimit limit, out ulong unfetchable)
    {
        (AddressRange window, CodeGuard guard) = _watch.Classify(address);
        unfetchable = window.IsEmpty ? address : Decode(new AddressRange(address, window.End), version, guard, limit);
        if (window.IsEmpty || _trace.InstructionCount > 0)
        {
            return !window.IsEmpty;
        }

        // The first instruction runs on into memory that is guarded in another way, if at all.
        if (_watch.Classify(window.End).Range is { IsEmpty: false } next)
        {
            unfetchable = Decode(
                new AddressRange(address, next.End), version, CodeGuard.Checked, limit with { Instructions = 1 });
        }

        return _trace.InstructionCount > 0;
    }

    // Returns the end of the bytes that could be read.
    private ulong Decode(AddressRange window, int version, CodeGuard guard, TraceLimit limit)
    {
        int available = GuestMemory.Read(
            window.Start, _trace.Bytes.AsSpan(0, (int)Math.Min(window.Size, (ulong)_trace.Bytes.Length)));
        _reader.Start(available);
        _decoder.IP = window.Start;
        _trace.Start(window.Start, version, guard);
        PlainLengths? plain = limit.IsUninstrumented && guard == CodeGuard.ReadOnly ? _plain ??= new() : null;
        while (_trace.InstructionCount < limit.Instructions && _trace.BlockCount < limit.Blocks
            && _reader.Position < limit.Bytes)
        {
            if (plain is not null && TakePlainRun(plain) && _trace.InstructionCount == limit.Instructions)
            {
                break;
            }

            ReadOnlySpan<byte> bytes = _reader.Rest;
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

            if (next.Rule == Rule.Copy && bytes.Length >= PlainLengths.LookAhead)
            {
                plain?.Learn(bytes, next);
            }

            _trace.Accept();
            Instructions++;

            // After cpuid the processor must see code that another thread has changed.
            if (next.Rule.EndsTrace() || next.IsUnsteppable || instruction.Code == Code.Cpuid)
            {
                break;
            }

            // A store may change the very next instruction, and only a block's start notices.
            if (next.Rule.EndsBlock()
                || (guard != CodeGuard.ReadOnly && _trace.WritesMemory(_trace.InstructionCount - 1)))
            {
                _trace.EndBlock();
            }
        }

        _trace.EndBlock();
        return window.Start + (ulong)available;
    }

    private bool TakePlainRun(PlainLengths plain)
    {
        // An instruction's length is kept in a byte.
        ReadOnlySpan<byte> bytes = _reader.Rest;
        int lastStart = Math.Min(bytes.Length, byte.MaxValue) - PlainLengths.LookAhead;
        int size = 0;
        for (; size <= lastStart && plain.Of(bytes[size..]) is > 0 and int length; size += length)
        {
            Instructions++;
        }

        if (size > 0)
        {
            (_reader.Position, _decoder.IP) = (_reader.Position + size, _decoder.IP + (ulong)size);
            _trace[_trace.InstructionCount] = new DecodedInstruction
            {
                Instruction = new X86Instruction { Code = Code.DeclareByte, Length = size, NextIP = _decoder.IP },
            };
            _trace.Accept();
        }

        return size > 0;
    }

    private sealed class Reader(byte[] bytes) : CodeReader
    {
        private int _end;

        public int Position { get; set; }

        public ReadOnlySpan<byte> Rest => bytes.AsSpan(Position.._end);

        public void Start(int length) => (Position, _end) = (0, length);

        public override int ReadByte() => Position < _end ? bytes[Position++] : -1;
    }
}
