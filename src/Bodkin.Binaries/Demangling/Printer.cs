using System.Text;

namespace Bodkin.Binaries.Demangling;

/// <summary>The arguments that template parameters stand for, and those in force where they were written.</summary>
internal sealed record TemplateScope(Node[] Arguments, TemplateScope? Outer);

/// <summary>What a node's meaning depends on. One node may be printed in several contexts, by substitution.</summary>
/// <param name="Templates">The function templates whose signatures are being printed.</param>
/// <param name="PackIndex">The element of every pack that an expansion has reached, or -1 outside one.</param>
/// <param name="InLambda">Template parameters are a generic lambda's <c>auto</c> parameters.</param>
internal readonly record struct Context(TemplateScope? Templates, int PackIndex, bool InLambda);

/// <summary>Writes out a parsed C++ name.</summary>
internal sealed class Printer
{
    private readonly StringBuilder text = new();
    private Limits limits;

    /// <summary>
    /// The last character written, even if it has since been removed. Binutils decides by it whether a bracket needs a
    /// space.
    /// </summary>
    public char Last { get; private set; }

    public static string Print(Node node)
    {
        var printer = new Printer();
        printer.Write(node, new Context(null, -1, false));
        return printer.text.ToString();
    }

    public void Write(string part)
    {
        Limits.Require(text.Length + part.Length <= Limits.MaxLength);
        text.Append(part);
        Last = part.Length > 0 ? part[^1] : Last;
    }

    public void Write(Node node, Context context)
    {
        WriteLeft(node, context);
        WriteRight(node, context);
    }

    public void WriteLeft(Node node, Context context)
    {
        limits.Enter();
        Resolve(node, ref context).WriteLeft(this, context);
        limits.Leave();
    }

    public void WriteRight(Node node, Context context)
    {
        limits.Enter();
        Resolve(node, ref context).WriteRight(this, context);
        limits.Leave();
    }

    /// <summary>Separates with commas, and removes the commas that only empty packs follow.</summary>
    public void WriteList(int count, Action<int> writeItem)
    {
        int end = text.Length;
        for (int i = 0; i < count; i++)
        {
            Write(i > 0 ? ", " : "");
            int start = text.Length;
            writeItem(i);
            end = text.Length > start ? text.Length : end;
        }

        text.Length = end;
    }

    /// <summary>Replaces a template parameter with its argument, and moves to that argument's context.</summary>
    public Node Resolve(Node node, ref Context context)
    {
        limits.Step();
        while (node is TemplateParameter parameter && !context.InLambda)
        {
            node = parameter.ArgumentIn(context);
            context = context with { Templates = context.Templates!.Outer };
            if (node is NodeList pack && context.PackIndex >= 0)
            {
                Limits.Require(context.PackIndex < pack.Items.Length);
                node = pack.Items[context.PackIndex];
            }
        }

        return node;
    }

    /// <summary>The first pack that a pattern mentions.</summary>
    public NodeList? FindPack(Node pattern, Context context)
    {
        if (pattern is TemplateParameter parameter)
        {
            return context.InLambda ? null : parameter.ArgumentIn(context) as NodeList;
        }

        limits.Enter();
        NodeList? pack = null;
        foreach (Node child in pattern.Children)
        {
            pack ??= FindPack(child, context);
        }

        limits.Leave();
        return pack;
    }
}
