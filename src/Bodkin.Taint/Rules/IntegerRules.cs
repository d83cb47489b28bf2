using Bodkin.Taint.Model;
using Iced.Intel;

namespace Bodkin.Taint.Rules;

/// <summary>Moves, logic and arithmetic on the general registers. The flags have no tags.</summary>
internal static class IntegerRules
{
    private const string Conditions = "o no b ae e ne be a s ns p np l ge le g";

    public static void AddTo(RuleTable table)
    {
        table.Add(_ => { }, "nop reservednop endbr64 cmp test bt jmp ret " + ForEachCondition("j"));
        table.Add(x => x.Clear(x.Target), ForEachCondition("set"));
        table.Add(x => x.Move(x.Target, x[1]), "mov movzx movnti movdiri");
        table.Add(x => Keep(x, x.Target), "not");
        table.Add(x => x.Move(Cells.Of(Register.AL), x[0]), "xlatb");
        table.Add(x => SignExtend(x, x.Target, x[1]), "movsx movsxd");
        table.AddSized(x => SignExtend(x, x.Write(Accumulator(2 * x.Size)), Low(x)), "cbw", "cwde", "cdqe");
        table.AddSized(x => x.Mix(x.Write(Extension(x.Size)), Low(x)[x.Size - 1]), w: "cwd", d: "cdq", q: "cqo");
        table.Add(x => x.Permute(i => x.Last[x.Last.Length - 1 - i], size: 1), "bswap movbe");
        table.Add(Exchange, "xchg");
        table.Add(ExchangeAndAdd, "xadd");
        table.Add(CompareAndExchange, "cmpxchg");
        table.AddSized(CompareAndExchangePair, d: "cmpxchg8b", q: "cmpxchg16b");
        table.Add(ConditionalMove, ForEachCondition("cmov"));
        table.Add(LoadAddress, "lea");
        table.Add(Bitwise, "and or");
        table.Add(ElementRules.UnlessAlike(Bitwise), "xor andn");
        table.Add(Add, "add adc adcx adox");
        table.Add(ElementRules.UnlessAlike(Add), "sub sbb");
        table.Add(x => x.Carry(x.Target, x.Last), "inc dec neg blsi blsr blsmsk");
        table.Add(Multiply, "imul mul");
        table.Add(Divide, "div idiv");
        table.Add(x => Count(x, x.Target), "popcnt lzcnt tzcnt");
        table.Add(Scan, "bsf bsr");
        table.Add(ChangeBit, "bts btr btc");
        table.Add(ZeroHighBits, "bzhi");
    }

    public static void SignExtend(FlowBuilder x, Cells to, Cells from)
    {
        x.Move(to, from);
        x.Mix(to.From(from.Length), from[from.Length - 1]);
    }

    /// <summary>An instruction that gives a count of bits or an index, which fits in a byte.</summary>
    private static void Count(Operands x, Cells target)
    {
        x.Clear(target);
        x.Mix(target[0], x[1]);
    }

    private static string ForEachCondition(string stem) => stem + Conditions.Replace(" ", " " + stem);

    private static Register Accumulator(int size) =>
        size switch { 1 => Register.AL, 2 => Register.AX, 4 => Register.EAX, _ => Register.RAX };

    /// <summary>The register that holds the upper half of a product or a dividend.</summary>
    private static Register Extension(int size) =>
        size switch { 1 => Register.AH, 2 => Register.DX, 4 => Register.EDX, _ => Register.RDX };

    private static Cells Low(Operands x) => Cells.Of(Accumulator(x.Size));

    private static Cells SecondTarget(Operands x) =>
        x.Instruction.Op1Kind == OpKind.Register ? x.Write(x.Instruction.Op1Register) : x[1];

    private static void ConditionalMove(Operands x)
    {
        Cells source = x[1];
        x.Move(x.Target, x.Select(SelectorKind.Condition) == 1 ? source : x[0]);
    }

    private static void Exchange(Operands x)
    {
        x.Move(x.Target, x[1]);
        x.Move(SecondTarget(x), x[0]);
    }

    private static void ExchangeAndAdd(Operands x)
    {
        Add(x);
        x.Move(SecondTarget(x), x[0]);
    }

    // The register that is not written keeps even its upper half.
    private static void CompareAndExchange(Operands x)
    {
        Register accumulator = Accumulator(x[0].Length);
        Cells whole = x[0].IsMemory ? x[0] : Cells.Of(x.Instruction.Op0Register.GetFullRegister());
        bool isEqual = x.Select(SelectorKind.ZeroFlag) == 1;
        Keep(x, whole);
        Keep(x, Cells.Of(Register.RAX));
        Cells changed = isEqual ? x[0] : Cells.Of(accumulator);
        bool isExtended = changed is { Length: sizeof(uint), IsMemory: false };
        x.Undo(isExtended ? changed with { Length = Cells.PerWord } : changed, clears: true);
        x.Move(changed, isEqual ? x[1] : x[0]);
    }

    private static void CompareAndExchangePair(Operands x)
    {
        bool isEqual = x.Select(SelectorKind.ZeroFlag) == 1;
        Half(x[0].Low(x.Size), Register.RAX, Register.RBX);
        Half(x[0].From(x.Size), Register.RDX, Register.RCX);

        void Half(Cells memory, Register expected, Register replacement)
        {
            x.Move(memory, isEqual ? Cells.Of(replacement) : memory);
            x.Move(Cells.Of(expected), isEqual ? Cells.Of(expected) : memory);
        }
    }

    private static void Keep(Operands x, Cells cells) => x.Move(cells, cells);

    private static void LoadAddress(Operands x)
    {
        var address = Address.Of(x.Instruction);
        if (address is { Displacement: 0, Index: Register.None })
        {
            x.Move(x.Target, Cells.Of(address.Base));
            return;
        }

        x.Carry(x.Target, Cells.Of(address.Base));
        x.Carry(x.Target, Cells.Of(address.Index));
    }

    // A byte of an immediate that decides the result by itself leaves it clean.
    private static void Bitwise(Operands x)
    {
        Cells target = x.Target;
        x.Move(target, x.HasImmediate ? target : x.First);
        x.Move(target, x.Last);
        Mnemonic mnemonic = x.Instruction.Mnemonic;
        for (int i = 0; i < target.Length && x.HasImmediate && mnemonic != Mnemonic.Xor; i++)
        {
            if ((byte)(x.Instruction.GetImmediate(1) >> (8 * i)) == (mnemonic == Mnemonic.And ? 0 : byte.MaxValue))
            {
                x.Undo(target[i], clears: true);
            }
        }
    }

    private static void Add(Operands x)
    {
        x.Carry(x.Target, x[0]);
        x.Carry(x.Target, x[1]);
    }

    private static void Multiply(Operands x)
    {
        if (x.Instruction.OpCount > 1)
        {
            x.Carry(x.Target, x.HasImmediate ? Cells.None : x[0]);
            x.Carry(x.Target, x[1]);
            return;
        }

        int size = x[0].Length;
        foreach (Cells factor in (ReadOnlySpan<Cells>)[x[0], Cells.Of(Accumulator(size))])
        {
            x.Carry(x.Write(Accumulator(size)), factor);
            x.Mix(x.Write(Extension(size)), factor);
        }
    }

    private static void Divide(Operands x)
    {
        int size = x[0].Length;
        x.Mix(Cells.Sum, x[0]);
        foreach (Register half in (ReadOnlySpan<Register>)[Accumulator(size), Extension(size)])
        {
            x.Mix(Cells.Sum, Cells.Of(half));
            x.Mix(x.Write(half), Cells.Sum);
        }
    }

    // If the source is zero, the whole register stays as it was.
    private static void Scan(Operands x)
    {
        Cells target = x[0].Length == sizeof(ushort) ? x[0] : Cells.Of(x.Instruction.Op0Register.GetFullRegister());
        if (x.Select(SelectorKind.ZeroFlag) == 1)
        {
            Keep(x, target);
            x.Mix(target[0], x[1]);
        }
        else
        {
            Count(x, target);
        }
    }

    // In memory the bit's number is part of the address.
    private static void ChangeBit(Operands x)
    {
        if (x.Instruction.Op0Kind == OpKind.Register)
        {
            Keep(x, x.Target);
            x.Mix(x.Target, x[1][0]);
        }
    }

    private static void ZeroHighBits(Operands x)
    {
        x.Move(x.Target, x[1]);
        x.Mix(x.Target, x[2][0]);
    }
}
