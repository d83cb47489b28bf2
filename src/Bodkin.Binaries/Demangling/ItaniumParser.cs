namespace Bodkin.Binaries.Demangling;

/// <summary>
/// Parses a name mangled by the Itanium C++ ABI, with a method for each production of its grammar. This file has the
/// names; types and expressions have a file each.
/// </summary>
internal sealed partial class ItaniumParser : Scanner
{
    private readonly List<Node> substitutions = [];
    private readonly bool expectsOldGccScopes;
    private Limits limits;
    private bool sawAmbiguousScope;
    private bool inConversion;

    // A constructor is named after the last identifier before it.
    private string lastIdentifier = "";

    private ItaniumParser(string text, bool expectsOldGccScopes)
        : base(text) => (Position, this.expectsOldGccScopes) = ("_Z".Length, expectsOldGccScopes);

    public static Node Parse(string text, bool withParameters)
    {
        var parser = new ItaniumParser(text, expectsOldGccScopes: false);
        try
        {
            return parser.Symbol(withParameters);
        }
        catch (FormatException) when (parser.sawAmbiguousScope)
        {
            return new ItaniumParser(text, expectsOldGccScopes: true).Symbol(withParameters);
        }
    }

    private static bool HasResultType(Node name)
    {
        Node? last = FunctionName.TemplateOf(name)?.Name;
        while (last is ScopedName or TaggedName)
        {
            last = (last as ScopedName)?.Name ?? ((TaggedName)last).Name;
        }

        return last is not (null or Structor or Conversion);
    }

    private Node Symbol(bool withParameters)
    {
        Node symbol = Encoding();
        symbol = !withParameters && symbol is FunctionName function ? function.Name : symbol;
        while (Accept('.'))
        {
            string clone = TakeWhile(c => char.IsAsciiLetterLower(c) || char.IsAsciiDigit(c) || c == '_');
            Limits.Require(clone.Length > 0);
            while (char.IsAsciiDigit(Peek(1)) && Accept('.'))
            {
                clone += $".{TakeWhile(char.IsAsciiDigit)}";
            }

            symbol = new Sequence(symbol, $" [clone .{clone}]");
        }

        Limits.Require(AtEnd);
        return symbol;
    }

    private Node Encoding(bool showsResult = true)
    {
        limits.Enter();
        if (Peek() is 'T' or 'G')
        {
            return Leave(SpecialName());
        }

        Node name = Name(out string qualifiers);
        if (AtEnd || Peek() is 'E' or '.')
        {
            return Leave(name);
        }

        Node? result = HasResultType(name) ? Type() : null;
        return Leave(new FunctionName(name, new FunctionType(showsResult ? result : null, Parameters(), qualifiers)));
    }

    private Sequence SpecialName() => Take(2) switch
    {
        "TV" => new("vtable for ", Type()),
        "TT" => new("VTT for ", Type()),
        "TI" => new("typeinfo for ", Type()),
        "TS" => new("typeinfo name for ", Type()),
        "TH" => new("TLS init function for ", Name(out _)),
        "TW" => new("TLS wrapper function for ", Name(out _)),
        "TA" => new("template parameter object for ", TemplateArgument()),
        "Th" => Thunk("non-virtual", 'h'),
        "Tv" => Thunk("virtual", 'v'),
        "Tc" => CovariantThunk(),
        "TC" => ConstructionTable(),
        "GV" => new("guard variable for ", Name(out _)),
        "GA" => new("hidden alias for ", Encoding()),
        "GR" => Temporary(Name(out _)),
        "GT" => new(Next() == 'n' ? "non-transaction clone for " : "transaction clone for ", Encoding()),
        _ => throw Limits.Malformed(),
    };

    private Sequence Temporary(Node name) => new($"reference temporary #{(AtEnd ? 0 : SequenceNumber())} for ", name);

    private Sequence Thunk(string kind, char offsetKind)
    {
        SkipCallOffset(offsetKind);
        return new($"{kind} thunk to ", Encoding());
    }

    private Sequence CovariantThunk()
    {
        SkipCallOffset(Next());
        return Thunk("covariant return", Next());
    }

    private void SkipCallOffset(char kind)
    {
        Limits.Require(kind is 'h' or 'v');
        for (int count = kind == 'v' ? 2 : 1; count > 0; count--)
        {
            Accept('n');
            Decimal();
            Expect('_');
        }
    }

    private Sequence ConstructionTable()
    {
        Node derived = Type();
        Decimal();
        Expect('_');
        return new("construction vtable for ", Type(), "-in-", derived);
    }

    /// <summary>The qualifiers are a member function's, and belong after its parameters.</summary>
    private Node Name(out string qualifiers)
    {
        limits.Enter();
        qualifiers = "";
        if (Accept('N'))
        {
            qualifiers = string.Concat(Qualifiers()) + ReferenceQualifier();
            return Leave(NestedName(remembers: true));
        }

        if (Accept('Z'))
        {
            return Leave(LocalName(out qualifiers));
        }

        bool isSubstitution = Peek() == 'S' && Peek(1) != 't';
        Node name = isSubstitution ? Substitution()
            : Accept("St") ? new ScopedName("std", UnqualifiedName())
            : UnqualifiedName();
        return Leave(Peek() == 'I' ? WithArguments(isSubstitution ? name : Remember(name)) : name);
    }

    private Node NestedName(bool remembers)
    {
        Node? name = null;
        while (!Accept('E'))
        {
            if (Accept('M'))
            {
                // What came before is a variable, and what follows is a lambda in its initializer.
                continue;
            }

            bool isSubstitution = name is null && Peek() == 'S';
            name = (name, Peek()) switch
            {
                (null, 'S') => Accept("St") ? "std" : Substitution(),
                (null, 'T') => TemplateParameter(),
                (null, 'D') when Peek(1) is 't' or 'T' => Decltype(),
                (null, _) => UnqualifiedName(),
                (_, 'I') => WithArguments(name),
                _ => new ScopedName(name, UnqualifiedName()),
            };
            if (remembers && !isSubstitution && Peek() != 'E')
            {
                Remember(name);
            }
        }

        return name ?? throw Limits.Malformed();
    }

    private ScopedName LocalName(out string qualifiers)
    {
        Node function = Encoding(showsResult: false);
        Expect('E');
        qualifiers = "";
        Node name = Accept('s') ? "string literal"
            : Accept('d') ? new ScopedName($"{{default arg#{Index() + 1}}}", Name(out qualifiers))
            : Name(out qualifiers);
        SkipDiscriminator();
        return new ScopedName(function, name);
    }

    private void SkipDiscriminator()
    {
        if (Sees("__") && char.IsAsciiDigit(Peek(2)))
        {
            Position += 2;
            Decimal();
            Accept('_');
        }
        else if (char.IsAsciiDigit(Peek(1)) && Accept('_'))
        {
            Decimal();
        }
    }

    private Node UnqualifiedName()
    {
        bool isStatic = Accept('L');
        Node name = Peek() switch
        {
            >= '0' and <= '9' => SourceName(),
            >= 'a' and <= 'z' => OperatorName(),
            'D' when Accept("DC") => new Sequence("[", ListUntil('E', SourceName), "]"),
            'C' or 'D' => StructorName(),
            'U' when Accept("Ut") => $"{{unnamed type#{Index() + 1}}}",
            'U' when Accept("Ul") => new Lambda(Ended(Parameters()), Index() + 1),
            _ => throw Limits.Malformed(),
        };
        if (isStatic)
        {
            SkipDiscriminator();
        }

        return WithTags(name);
    }

    private Node WithTags(Node name)
    {
        while (Accept('B'))
        {
            name = new TaggedName(name, Take(Decimal()));
        }

        return name;
    }

    private Text SourceName()
    {
        string name = Take(Decimal());
        Limits.Require(name.Length > 0);
        lastIdentifier = name.StartsWith("_GLOBAL__N", StringComparison.Ordinal) ? "(anonymous namespace)" : name;
        return new Text(lastIdentifier) { IsAtom = true };
    }

    private Structor StructorName()
    {
        string prefix = Next() == 'D' ? "~" : "";
        bool isInherited = Accept('I');
        Limits.Require(Next() is >= '0' and <= '5' && lastIdentifier.Length > 0);
        if (isInherited)
        {
            Type();
        }

        return new Structor(prefix + lastIdentifier);
    }

    private Node OperatorName()
    {
        Accept("on");
        string code = Take(2);
        if (code == "cv")
        {
            (bool outer, inConversion) = (inConversion, true);
            var conversion = new Conversion(Type());
            inConversion = outer;
            return conversion;
        }

        if (code is "li" or ['v', >= '0' and <= '9'])
        {
            return new Sequence(code == "li" ? "operator\"\" " : "operator ", SourceName());
        }

        string symbol = ItaniumCodes.Operator(code).Symbol.TrimEnd();
        return char.IsAsciiLetter(symbol[0]) ? $"operator {symbol}" : $"operator{symbol}";
    }

    private Node Substitution()
    {
        Expect('S');
        if (ItaniumCodes.StandardClass(Peek()) is var (alias, template, arguments))
        {
            Position++;
            lastIdentifier = template;
            Node name = Peek() is 'C' or 'D' && char.IsAsciiDigit(Peek(1))
                ? $"std::{template}{arguments}"
                : $"std::{alias}";
            return Peek() == 'B' ? Remember(WithTags(name)) : name;
        }

        int index = SequenceNumber();
        return index < substitutions.Count ? substitutions[index] : throw Limits.Malformed();
    }

    /// <summary>Reads <c>_</c> as 0, and a number in base 36 before the <c>_</c> as one more than it says.</summary>
    private int SequenceNumber()
    {
        const string Digits = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ";
        int value = -1;
        while (!Accept('_'))
        {
            int digit = Digits.IndexOf(Next());
            Limits.Require(digit >= 0 && value < Limits.MaxLength);
            value = (Math.Max(value, 0) * Digits.Length) + digit;
        }

        return value + 1;
    }

    /// <summary>Like <see cref="SequenceNumber"/>, in decimal.</summary>
    private int Index()
    {
        int index = Peek() == '_' ? 0 : Decimal() + 1;
        Expect('_');
        return index;
    }

    private NodeList ListUntil(char end, Func<Node> item)
    {
        List<Node> items = [];
        while (!Accept(end))
        {
            items.Add(item());
        }

        return new NodeList([.. items]);
    }

    private T Ended<T>(T node)
    {
        Expect('E');
        return node;
    }

    private Node Remember(Node node)
    {
        substitutions.Add(node);
        return node;
    }

    private Node Leave(Node node)
    {
        limits.Leave();
        return node;
    }
}
