namespace Bodkin.Binaries.Demangling;

internal sealed partial class ItaniumParser
{
    private Node Type()
    {
        if (Builtin() is { } builtin)
        {
            return new BuiltinType(builtin);
        }

        limits.Enter();
        if (Peek() == 'S' && Peek(1) != 't')
        {
            Node known = Substitution();
            return Leave(Peek() == 'I' ? Remember(WithArguments(known)) : known);
        }

        return Leave(Remember(Peek() switch
        {
            'r' or 'V' or 'K' or 'F' => QualifiedOrFunctionType(),
            'D' when Peek(1) is 'o' or 'O' or 'w' or 'x' => QualifiedOrFunctionType(),
            'D' when Peek(1) is 't' or 'T' => Decltype(),
            'D' when Accept("Dp") => new PackExpansion(Type()),
            'D' when Accept("Dv") => VectorType(),
            'T' when Accept("Ts") || Accept("Tu") || Accept("Te") => Name(out _),
            'T' => TemplateParameterType(),
            'N' or 'Z' or 'S' or 'L' or (>= '0' and <= '9') => Name(out _),
            _ => CompoundType(Next()),
        }));
    }

    private string? Builtin()
    {
        if (Accept("DF"))
        {
            int bits = Decimal();
            return Next() switch
            {
                '_' => $"_Float{bits}",
                'x' => $"_Float{bits}x",
                'b' => $"std::bfloat{bits}_t",
                _ => throw Limits.Malformed(),
            };
        }

        bool isExtended = Peek() == 'D';
        string? name = isExtended ? ItaniumCodes.ExtendedType(Peek(1)) : ItaniumCodes.BuiltinType(Peek());
        Position += name is null ? 0 : isExtended ? 2 : 1;
        return name;
    }

    private Node CompoundType(char code)
    {
        switch (code)
        {
            case 'P' or 'R' or 'O':
                return new PointerType(Type(), code switch { 'P' => "*", 'R' => "&", _ => "&&" });
            case 'C' or 'G':
                return new QualifiedType(Type(), code == 'C' ? " _Complex" : " _Imaginary");
            case 'A':
                return new ArrayType(Dimension(), Type());
            case 'M':
                Node owner = Type();
                return new PointerType(Type(), "::*", owner);
            case 'u':
                return OptionalArguments(SourceName());
            case 'U':
                Node qualifier = OptionalArguments(SourceName());
                return new Sequence(Type(), " ", qualifier);
            default:
                throw Limits.Malformed();
        }
    }

    private Sequence VectorType()
    {
        Accept('_');
        Node length = Dimension();
        return new Sequence(Type(), " __vector(", length, ")");
    }

    private Node Dimension()
    {
        Node length = Peek() == '_' || char.IsAsciiDigit(Peek()) ? TakeWhile(char.IsAsciiDigit) : Expression();
        Expect('_');
        return length;
    }

    private Node QualifiedOrFunctionType()
    {
        List<string> qualifiers = Qualifiers();
        Node exceptions = Accept("Do") ? " noexcept"
            : Accept("DO") ? new Sequence(" noexcept(", Ended(Expression()), ")")
            : Accept("Dw") ? new Sequence(" throw(", ListUntil('E', Type), ")")
            : "";
        string transaction = Accept("Dx") ? " transaction_safe" : "";
        if (!Accept('F'))
        {
            return qualifiers.Aggregate(Type(), (type, qualifier) => new QualifiedType(type, qualifier));
        }

        // extern "C"
        Accept('Y');
        (Node result, NodeList parameters) = (Type(), Parameters());
        var suffix = new Sequence(transaction, exceptions, string.Concat(qualifiers), ReferenceQualifier());
        return Ended(new FunctionType(result, parameters, suffix));
    }

    /// <summary>Returns them in the order of printing, which is the reverse of their mangled order.</summary>
    private List<string> Qualifiers()
    {
        List<string> words = [];
        Read('r', " restrict");
        Read('V', " volatile");
        Read('K', " const");
        return words;

        void Read(char code, string word)
        {
            if (Accept(code))
            {
                words.Insert(0, word);
            }
        }
    }

    private string ReferenceQualifier() => Accept('R') ? " &" : Accept('O') ? " &&" : "";

    private NodeList Parameters()
    {
        List<Node> types = [];
        do
        {
            types.Add(Type());
        }
        while (!AtEnd && Peek() is not ('E' or '.') && !Sees("RE") && !Sees("OE"));
        return new NodeList(types is [BuiltinType { Value: "void" }] ? [] : [.. types]);
    }

    private Sequence Decltype()
    {
        Position += "Dt".Length;
        return new Sequence("decltype (", Ended(Expression()), ")");
    }

    private TemplateParameter TemplateParameter()
    {
        Expect('T');
        return new TemplateParameter(Index());
    }

    // In operator T<...> the arguments are the operator's, not T's.
    private Node TemplateParameterType()
    {
        Node parameter = TemplateParameter();
        return Peek() == 'I' && !inConversion ? WithArguments(Remember(parameter)) : parameter;
    }

    private Node OptionalArguments(Node name) => Peek() == 'I' ? WithArguments(name) : name;

    private Template WithArguments(Node name)
    {
        Expect('I');
        (string identifier, bool conversion, inConversion) = (lastIdentifier, inConversion, false);
        NodeList arguments = ListUntil('E', TemplateArgument);
        (lastIdentifier, inConversion) = (identifier, conversion);
        return new Template(name, arguments);
    }

    private Node TemplateArgument()
    {
        limits.Enter();
        return Leave(
            Accept('X') ? Ended(Expression())
            : Accept('J') || Accept('I') ? ListUntil('E', TemplateArgument)
            : Accept('L') ? Ended(Literal())
            : Type());
    }
}
