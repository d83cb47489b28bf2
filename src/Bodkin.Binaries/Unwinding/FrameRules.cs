using Bodkin.Binaries.Elf;

namespace Bodkin.Binaries;

/// <summary>
/// Where a function keeps its caller's registers while it is at one instruction. Most are found from the canonical
/// frame address (CFA), which is the stack pointer as it was before the call.
/// </summary>
internal sealed class FrameRules
{
    // Indexes in the array of rules. After those of the integer registers come a dummy, for any other register, and the
    // CFA's.
    private const int Ignored = UnwindRegisters.Count;
    private const int Cfa = Ignored + 1;
    private const int MaxRemembered = 64;

    private readonly ReadOnlyMemory<byte> section;
    private readonly Cie cie;
    private readonly Stack<Rule[]> remembered = [];
    private readonly Rule[] initial = new Rule[Cfa + 1];
    private Rule[] rules = new Rule[Cfa + 1];

    /// <exception cref="InvalidDataException">The description is damaged.</exception>
    public FrameRules(ReadOnlyMemory<byte> section, Fde entry, ulong address)
    {
        (this.section, cie) = (section, entry.Cie);
        Run(ReaderOf(cie.Rules), ulong.MaxValue);
        rules.CopyTo(initial, 0);
        ByteReader own = ReaderOf(entry.Rest);
        own.Skip(cie.HasExtraData ? own.Uleb() : 0);
        Run(own, address - entry.Start);
    }

    /// <summary><c>DW_CFA_*</c>. The last three have an operand in their low bits.</summary>
    private enum Operation : byte
    {
        Nothing = 0,
        Advance1 = 2,
        Advance2 = 3,
        Advance4 = 4,
        OffsetExtended = 5,
        RestoreExtended = 6,
        Undefined = 7,
        SameValue = 8,
        Register = 9,
        RememberState = 10,
        RestoreState = 11,
        DefineCfa = 12,
        DefineCfaRegister = 13,
        DefineCfaOffset = 14,
        DefineCfaExpression = 15,
        Expression = 16,
        OffsetSigned = 17,
        DefineCfaSigned = 18,
        DefineCfaOffsetSigned = 19,
        ValueOffset = 20,
        ValueOffsetSigned = 21,
        ValueExpression = 22,
        ArgumentsSize = 0x2E,
        Advance = 0x40,
        Offset = 0x80,
        Restore = 0xC0,
    }

    private enum Source
    {
        Unchanged,
        Undefined,
        Cfa,
        Register,
        Expression,
    }

    public bool HasReturnAddress => rules[UnwindRegisters.Rip].Source is not (Source.Undefined or Source.Unchanged);

    /// <exception cref="InvalidDataException">A rule is damaged, or leads to memory that cannot be read.</exception>
    public UnwindRegisters Apply(UnwindRegisters callee, ReadWord read)
    {
        ulong frame = Evaluate(rules[Cfa], cfa: 0);
        UnwindRegisters caller = callee;
        caller[UnwindRegisters.Rsp] = frame;
        for (int i = 0; i < UnwindRegisters.Count; i++)
        {
            caller[i] = rules[i].Source is Source.Unchanged or Source.Undefined ? caller[i] : Evaluate(rules[i], frame);
        }

        return caller;

        ulong Evaluate(Rule rule, ulong cfa)
        {
            ulong value = (ulong)rule.Offset + rule.Source switch
            {
                Source.Cfa => cfa,
                Source.Register when rule.Register < UnwindRegisters.Count => callee[rule.Register],
                Source.Expression => FrameExpression.Evaluate(ReaderOf(rule.Expression), cfa, callee, read),
                _ => throw Damage.Found("a frame has no address"),
            };
            return rule.IsSaved ? FrameExpression.Load(value, read) : value;
        }
    }

    private static int IndexOf(ulong register) => (int)Math.Min(register, Ignored);

    private static Rule ReadExpression(ref ByteReader code, bool isSaved)
    {
        int length = code.Take(code.Uleb()).Length;
        return new Rule(Source.Expression, isSaved) { Expression = (code.Position - length)..code.Position };
    }

    private ByteReader ReaderOf(Range part) => new(section.Span[..part.End], (ulong)part.Start.Value);

    // Runs the call frame instructions, and stops when they advance past an offset in the function.
    private void Run(ByteReader code, ulong distance)
    {
        const byte OperandBits = 0x3F;
        for (ulong reached = 0; !code.AtEnd && reached <= distance;)
        {
            byte first = code.Byte();
            var operation = (Operation)(first > OperandBits ? first & ~OperandBits : first);
            ulong operand = (ulong)(first & OperandBits);
            reached += cie.CodeFactor * operation switch
            {
                Operation.Advance => operand,
                Operation.Advance1 => code.Byte(),
                Operation.Advance2 => code.Read<ushort>(),
                Operation.Advance4 => code.Read<uint>(),
                _ => Change(operation, operand, ref code),
            };
        }
    }

    // Runs an instruction that changes a rule. Returns 0, the distance that it advances.
    private ulong Change(Operation operation, ulong operand, ref ByteReader code)
    {
        switch (operation)
        {
            case Operation.Nothing:
                break;
            case Operation.ArgumentsSize:
                code.Uleb();
                break;
            case Operation.RememberState:
                Damage.Unless(remembered.Count < MaxRemembered, "a frame has too many states");
                remembered.Push([.. rules]);
                break;
            case Operation.RestoreState:
                rules = remembered.TryPop(out Rule[]? earlier) ? earlier : throw Damage.Found("a frame has no state");
                break;
            case >= Operation.DefineCfa and <= Operation.DefineCfaExpression
                or Operation.DefineCfaSigned or Operation.DefineCfaOffsetSigned:
                rules[Cfa] = ReadCfaRule(operation, rules[Cfa] with { Source = Source.Register }, ref code);
                break;
            default:
                int register = IndexOf(operation is Operation.Offset or Operation.Restore ? operand : code.Uleb());
                rules[register] = ReadRule(operation, initial[register], ref code);
                break;
        }

        return 0;
    }

    private Rule ReadCfaRule(Operation operation, Rule old, ref ByteReader code) => operation switch
    {
        Operation.DefineCfa => old with { Register = IndexOf(code.Uleb()), Offset = (long)code.Uleb() },
        Operation.DefineCfaSigned => old with { Register = IndexOf(code.Uleb()), Offset = Scale(code.Sleb()) },
        Operation.DefineCfaRegister => old with { Register = IndexOf(code.Uleb()) },
        Operation.DefineCfaOffset => old with { Offset = (long)code.Uleb() },
        Operation.DefineCfaOffsetSigned => old with { Offset = Scale(code.Sleb()) },
        _ => ReadExpression(ref code, isSaved: false),
    };

    private Rule ReadRule(Operation operation, Rule atStart, ref ByteReader code) => operation switch
    {
        Operation.Offset or Operation.OffsetExtended => new(Source.Cfa, true, Scale((long)code.Uleb())),
        Operation.OffsetSigned => new(Source.Cfa, true, Scale(code.Sleb())),
        Operation.ValueOffset => new(Source.Cfa, false, Scale((long)code.Uleb())),
        Operation.ValueOffsetSigned => new(Source.Cfa, false, Scale(code.Sleb())),
        Operation.Restore or Operation.RestoreExtended => atStart,
        Operation.Undefined => new(Source.Undefined),
        Operation.SameValue => new(Source.Unchanged),
        Operation.Register => new(Source.Register) { Register = IndexOf(code.Uleb()) },
        Operation.Expression or Operation.ValueExpression =>
            ReadExpression(ref code, isSaved: operation == Operation.Expression),
        _ => throw Damage.Found("unknown rule in .eh_frame"),
    };

    private long Scale(long offset) => offset * cie.DataFactor;

    /// <summary>A value is that of its source plus an offset, or if it is saved, the word at that address.</summary>
    private readonly record struct Rule(Source Source, bool IsSaved = false, long Offset = 0)
    {
        public int Register { get; init; }

        public Range Expression { get; init; }
    }
}
