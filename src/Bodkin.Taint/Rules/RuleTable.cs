using Iced.Intel;

namespace Bodkin.Taint.Rules;

/// <summary>Says what an instruction does to tags.</summary>
/// <param name="Apply">Describes the flows.</param>
/// <param name="Size">The bytes of an element.</param>
internal sealed record Rule(Action<Operands> Apply, int Size);

/// <summary>The rules, by mnemonic. A name stands for the instruction with a <c>v</c> before it too.</summary>
internal sealed class RuleTable
{
    private static readonly Rule s_safeUnion = new(SafeUnion.Apply, 0);
    private static readonly Rule s_string = new(StackRules.String, 0);
    private static readonly Rule s_x87 = new(X87Rules.Compute, 0);

    private readonly Dictionary<string, Rule> _byName = new(StringComparer.OrdinalIgnoreCase);
    private readonly Rule?[] _byMnemonic = new Rule?[ushort.MaxValue / 16];

    private RuleTable()
    {
        IntegerRules.AddTo(this);
        ShiftRules.AddTo(this);
        StackRules.AddTo(this);
        VectorMoveRules.AddTo(this);
        ShuffleRules.AddTo(this);
        SelectionRules.AddTo(this);
        ElementRules.AddTo(this);
        X87Rules.AddTo(this);
        SaveRules.AddTo(this);
    }

    public static RuleTable Instance { get; } = new();

    public IEnumerable<string> Names => _byName.Keys;

    /// <summary>Adds a rule for the mnemonics in a list, which has spaces between them.</summary>
    public void Add(Action<Operands> rule, string names, int size = 0)
    {
        var entry = new Rule(rule, size);
        foreach (string name in names.Split([' ', '\n'], StringSplitOptions.RemoveEmptyEntries))
        {
            _byName.Add(name, entry);
        }
    }

    /// <summary>Adds a rule for instructions whose elements are bytes, words, doublewords and quadwords.</summary>
    public void AddSized(Action<Operands> rule, string b = "", string w = "", string d = "", string q = "")
    {
        Add(rule, b, sizeof(byte));
        Add(rule, w, sizeof(ushort));
        Add(rule, d, sizeof(uint));
        Add(rule, q, sizeof(ulong));
    }

    // Two string instructions share their names with SSE's.
    public Rule For(in X86Instruction instruction) => instruction.IsStringInstruction
        ? s_string
        : _byMnemonic[(int)instruction.Mnemonic] ??= Find(instruction);

    private Rule Find(in X86Instruction instruction)
    {
        string name = instruction.Mnemonic.ToString();
        return _byName.GetValueOrDefault(name)
            ?? (name[0] == 'V' ? _byName.GetValueOrDefault(name[1..]) : null)
            ?? (X87Rules.Covers(instruction) ? s_x87 : s_safeUnion);
    }
}
