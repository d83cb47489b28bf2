namespace Bodkin.Binaries.Demangling;

/// <summary>
/// A part of a C++ name. A type wraps what it declares, as in <c>int (*name)(char)</c>, so each node is written in
/// two halves; all but types leave the right one empty.
/// </summary>
internal abstract class Node
{
    /// <summary>The parts in which an enclosing pack expansion looks for its pack.</summary>
    public virtual Node[] Children => [];

    /// <summary>Whether it goes without parentheses as an operand.</summary>
    public bool IsAtom { get; init; }

    public static implicit operator Node(string text) => new Text(text);

    public abstract void WriteLeft(Printer printer, Context context);

    public virtual void WriteRight(Printer printer, Context context)
    {
    }
}

internal class Text(string value) : Node
{
    public string Value => value;

    public override void WriteLeft(Printer printer, Context context) => printer.Write(value);
}

/// <summary>The name of a constructor or destructor, which have no return type.</summary>
internal sealed class Structor(string value) : Text(value);

/// <summary>Parts written one after another.</summary>
internal class Sequence(params Node[] parts) : Node
{
    public override Node[] Children => parts;

    public override void WriteLeft(Printer printer, Context context)
    {
        foreach (Node part in parts)
        {
            printer.Write(part, context);
        }
    }
}

/// <summary>A name inside a namespace, class or function.</summary>
internal sealed class ScopedName : Sequence
{
    public ScopedName(Node scope, Node name)
        : base(scope, "::", name) => (Name, IsAtom) = (name, scope is not FunctionName);

    public Node Name { get; }
}

internal sealed class TaggedName(Node name, string tag) : Sequence(name, $"[abi:{tag}]")
{
    public Node Name => name;
}

internal sealed class Conversion(Node type) : Sequence("operator ", type);

/// <summary>Items with commas between. As a template argument, it is a pack.</summary>
internal sealed class NodeList(Node[] items) : Node
{
    public Node[] Items => items;

    public override Node[] Children => items;

    public override void WriteLeft(Printer printer, Context context) =>
        printer.WriteList(items.Length, i => printer.Write(items[i], context));
}

internal sealed class Template(Node name, NodeList arguments) : Node
{
    public Node Name => name;

    public NodeList Arguments => arguments;

    public override Node[] Children => [name, arguments];

    public override void WriteLeft(Printer printer, Context context)
    {
        // The type in a conversion operator's name refers to the arguments that follow it.
        printer.Write(name, name is Conversion or ScopedName { Name: Conversion } ? Enter(context) : context);
        printer.Write(printer.Last == '<' ? " <" : "<");
        printer.Write(arguments, context);
        printer.Write(printer.Last == '>' ? " >" : ">");
    }

    public Context Enter(Context context) => context with { Templates = new(arguments.Items, context.Templates) };
}

/// <summary>The printer replaces it with its argument, except in a generic lambda's parameters.</summary>
internal sealed class TemplateParameter(int index) : Node
{
    /// <summary>The scope in which a reference to this parameter was first printed.</summary>
    public TemplateScope? FirstScope { get; set; }

    public Node ArgumentIn(Context context) => context.Templates is { } scope && index < scope.Arguments.Length
        ? scope.Arguments[index]
        : throw Limits.Malformed();

    public override void WriteLeft(Printer printer, Context context) => printer.Write($"auto:{index + 1}");
}

internal sealed class PackExpansion(Node pattern) : Node
{
    public override void WriteLeft(Printer printer, Context context)
    {
        if (printer.FindPack(pattern, context) is { } pack)
        {
            printer.WriteList(pack.Items.Length, i => printer.Write(pattern, context with { PackIndex = i }));
        }
        else
        {
            printer.Write(pattern.IsAtom ? new Sequence(pattern, "...") : new Sequence("(", pattern, ")..."), context);
        }
    }
}

internal sealed class PackSize(Node pattern) : Node
{
    public override void WriteLeft(Printer printer, Context context) =>
        printer.Write($"{printer.FindPack(pattern, context)?.Items.Length ?? 0}");
}

internal sealed class Lambda(NodeList parameters, int number) : Node
{
    public override void WriteLeft(Printer printer, Context context)
    {
        printer.Write("{lambda(");
        printer.Write(parameters, context with { InLambda = true });
        printer.Write($")#{number}}}");
    }
}

/// <summary>A function's name with its signature.</summary>
internal sealed class FunctionName(Node name, FunctionType type) : Node
{
    public Node Name => name;

    public FunctionType Type => type;

    public override Node[] Children => [name, type];

    /// <summary>The function's own template arguments, as opposed to those of a class around it.</summary>
    public static Template? TemplateOf(Node name)
    {
        while (name is ScopedName scoped)
        {
            name = scoped.Name;
        }

        return name as Template;
    }

    public override void WriteLeft(Printer printer, Context context)
    {
        Context inside = TemplateOf(name)?.Enter(context) ?? context;
        printer.WriteLeft(type, inside);
        printer.Write(name, context);
        printer.WriteRight(type, inside);
    }
}
