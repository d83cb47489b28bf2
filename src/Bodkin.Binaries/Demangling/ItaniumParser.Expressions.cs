namespace Bodkin.Binaries.Demangling;

internal sealed partial class ItaniumParser
{
    private static Node Parenthesized(Node node) => node.IsAtom ? node : new Sequence("(", node, ")");

    private Node Operand() => Parenthesized(Expression());

    private NodeList Expressions() => ListUntil('E', Expression);

    private Node Expression()
    {
        limits.Enter();
        return Leave(
            Accept('L') ? Ended(Literal())
            : Peek() == 'T' ? TemplateParameter()
            : char.IsAsciiDigit(Peek()) || Sees("on") ? OptionalArguments(UnqualifiedName())
            : Accept('u') ? new Sequence(SourceName(), "(", ListUntil('E', TemplateArgument), ")")
            : Operation(Take(2)));
    }

    private Node Operation(string code) => code switch
    {
        "sr" => UnresolvedName(),
        "gs" => new Sequence("::", Expression()),
        "dn" => new Sequence("~", char.IsAsciiDigit(Peek()) ? OptionalArguments(SourceName()) : Type()),
        "fp" => FunctionParameter(),
        "fL" when char.IsAsciiDigit(Peek()) => OuterFunctionParameter(),
        "fl" or "fr" or "fL" or "fR" => Fold(code, ItaniumCodes.Operator(Take(2)).Symbol),
        "sp" => new PackExpansion(Expression()),
        "sZ" => new PackSize(Expression()),
        "sP" => new Sequence("sizeof...(", ListUntil('E', TemplateArgument), ")"),
        "st" => new Sequence("sizeof (", Type(), ")"),
        "at" => new Sequence("alignof (", Type(), ")"),
        "ti" => new Sequence("typeid (", Type(), ")"),
        "te" => new Sequence("typeid (", Expression(), ")"),
        "nx" => new Sequence("noexcept (", Expression(), ")"),
        "tr" => "throw",
        "il" => new Sequence("{", Expressions(), "}") { IsAtom = true },
        "tl" => new Sequence(Type(), "{", Expressions(), "}") { IsAtom = true },
        "di" => new Sequence(".", SourceName(), "=", Operand()),
        "cv" => new Sequence("(", Type(), ")", Accept('_') ? Parenthesized(Expressions()) : Operand()),
        "sc" => NamedCast("static"),
        "dc" => NamedCast("dynamic"),
        "cc" => NamedCast("const"),
        "rc" => NamedCast("reinterpret"),
        "cl" => Call(Expression()),
        "ad" => AddressOf(Expression()),
        "nw" or "na" => New(),
        "ix" => new Sequence(Operand(), "[", Expression(), "]"),
        "qu" => new Sequence(Operand(), "?", Operand(), " : ", Operand()),
        "gt" => new Sequence("(", Operand(), ">", Operand(), ")"),
        "pp" or "mm" when !Accept('_') => new Sequence(Operand(), ItaniumCodes.Operator(code).Symbol),
        _ => ItaniumCodes.Operator(code) switch
        {
            (string symbol, 1) => new Sequence(symbol, Operand()),
            (string symbol, _) => new Sequence(Operand(), symbol, Operand()),
        },
    };

    private static Sequence AddressOf(Node operand) => new(
        "&",
        operand is FunctionName { Name: ScopedName { IsAtom: true }, Type.IsQualified: false } member
            ? member.Name
            : Parenthesized(operand));

    private Sequence Call(Node callee) =>
        new(Parenthesized(callee is FunctionName function ? function.Name : callee), "(", Expressions(), ")");

    private Sequence NamedCast(string kind) => new($"{kind}_cast<", Type(), ">(", Expression(), ")");

    private Sequence New()
    {
        NodeList placement = ListUntil('_', Expression);
        return new(
            placement.Items.Length == 0 ? "new " : new Sequence("new (", placement, ") "),
            Type(),
            Accept('E') ? "" : Accept("pi") ? Parenthesized(Expressions()) : Expression());
    }

    private Sequence Fold(string code, string symbol) => code switch
    {
        "fl" => new($"(...{symbol}", Operand(), ")"),
        "fr" => new("(", Operand(), $"{symbol}...)"),
        _ => new("(", Operand(), $"{symbol}...{symbol}", Operand(), ")"),
    };

    private Text FunctionParameter()
    {
        Qualifiers();
        return new Text(Accept('T') ? "this" : $"{{parm#{Index() + 1}}}") { IsAtom = true };
    }

    private Text OuterFunctionParameter()
    {
        Decimal();
        Expect('p');
        return FunctionParameter();
    }

    /// <summary>The ABI writes A::x as <c>sr1AE1x</c>. Older gcc wrote <c>sr1A1x</c>, with A as a type.</summary>
    private Node UnresolvedName()
    {
        bool isList = !expectsOldGccScopes && char.IsAsciiDigit(Peek());
        sawAmbiguousScope |= isList;
        Node scope = isList ? NestedName(remembers: false) : Type();
        return OptionalArguments(new ScopedName(scope, Accept("dn") ? Operation("dn") : UnqualifiedName()));
    }

    private Node Literal()
    {
        if (Accept("_Z") || Accept('Z'))
        {
            return Encoding();
        }

        Node type = Type();
        string sign = Accept('n') ? "-" : "";
        string value = TakeWhile(c => c != 'E');
        return (type as BuiltinType)?.Value switch
        {
            _ when value.Length == 0 => type,
            "bool" when value is "0" or "1" => value == "1" ? "true" : "false",
            "float" or "double" or "long double" or "__float128" => new Sequence("(", type, $"){sign}[{value}]"),
            { } name when ItaniumCodes.LiteralSuffix(name) is { } suffix => sign + value + suffix,
            _ => new Sequence("(", type, $"){sign}{value}"),
        };
    }
}
