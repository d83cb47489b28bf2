namespace Bodkin.Binaries.Demangling;

internal sealed class BuiltinType(string value) : Text(value);

/// <summary>A type followed by a word such as <c>const</c>.</summary>
internal sealed class QualifiedType(Node type, string qualifier) : Node
{
    public Node Type => type;

    public string Qualifier => qualifier;

    public override Node[] Children => [type];

    public override void WriteLeft(Printer printer, Context context)
    {
        // A template argument may have the qualifier already.
        Node inner = printer.Resolve(type, ref context);
        printer.WriteLeft(inner is QualifiedType same && same.Qualifier == qualifier ? same.Type : inner, context);
        printer.Write(qualifier);
    }

    public override void WriteRight(Printer printer, Context context) => printer.WriteRight(type, context);
}

/// <summary>A pointer or a reference; with an owner, a pointer to a member.</summary>
internal sealed class PointerType(Node target, string symbol, Node? owner = null) : Node
{
    public Node Target => target;

    public string Symbol => symbol;

    public override Node[] Children => owner is null ? [target] : [owner, target];

    private bool IsReference => symbol[0] == '&';

    /// <summary>Looks through qualifiers and, if asked, pointers.</summary>
    public static Node Underlying(Printer printer, Node type, Context context, bool throughPointers)
    {
        while (true)
        {
            switch (printer.Resolve(type, ref context))
            {
                case QualifiedType qualified:
                    type = qualified.Type;
                    break;
                case PointerType pointer when throughPointers:
                    type = pointer.Collapse(printer, ref context).Target;
                    break;
                case var other:
                    return other;
            }
        }
    }

    public override void WriteLeft(Printer printer, Context context)
    {
        Context own = context;
        (Node inner, string collapsed) = Collapse(printer, ref context);
        printer.WriteLeft(inner, context);
        printer.Write(Underlying(printer, inner, context, throughPointers: false) switch
        {
            ArrayType => " (",
            FunctionType => printer.Last == ' ' || (owner is null && printer.Last is '(' or '*') ? "(" : " (",
            _ => owner is null ? "" : " ",
        });
        if (owner is not null)
        {
            printer.Write(owner, own);
        }

        printer.Write(collapsed);
    }

    public override void WriteRight(Printer printer, Context context)
    {
        Node inner = Collapse(printer, ref context).Target;
        printer.Write(Underlying(printer, inner, context, false) is ArrayType or FunctionType ? ")" : "");
        printer.WriteRight(inner, context);
    }

    /// <summary>A reference to a reference is one reference, and an rvalue one only if both are.</summary>
    private (Node Target, string Symbol) Collapse(Printer printer, ref Context context)
    {
        if (!IsReference)
        {
            return (target, symbol);
        }

        if (target is TemplateParameter parameter && !context.InLambda)
        {
            // As in binutils, a forwarding reference that is substituted elsewhere keeps its first meaning.
            context = context with { Templates = parameter.FirstScope ??= context.Templates };
        }

        Node inner = printer.Resolve(target, ref context);
        return inner is PointerType { IsReference: true } reference
            ? (reference.Target, symbol == "&" ? symbol : reference.Symbol)
            : (inner, symbol);
    }
}

internal sealed class ArrayType(Node length, Node element) : Node
{
    public override Node[] Children => [length, element];

    public override void WriteLeft(Printer printer, Context context) => printer.WriteLeft(element, context);

    public override void WriteRight(Printer printer, Context context)
    {
        printer.Write(printer.Last == ']' ? "[" : " [");
        printer.Write(length, context);
        printer.Write("]");
        printer.WriteRight(element, context);
    }
}

internal sealed class FunctionType(Node? result, NodeList parameters, Node qualifiers) : Node
{
    public bool IsQualified => qualifiers is not Text { Value: "" };

    public override Node[] Children => result is null ? [parameters] : [result, parameters];

    public override void WriteLeft(Printer printer, Context context)
    {
        if (result is not null)
        {
            printer.WriteLeft(result, context);
            bool wraps = PointerType.Underlying(printer, result, context, true) is ArrayType or FunctionType;
            printer.Write(wraps ? "" : " ");
        }
    }

    public override void WriteRight(Printer printer, Context context)
    {
        printer.Write("(");
        printer.Write(parameters, context);
        printer.Write(")");
        printer.Write(qualifiers, context);
        if (result is not null)
        {
            printer.WriteRight(result, context);
        }
    }
}
