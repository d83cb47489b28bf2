namespace Bodkin.Provenance;

/// <summary>Writes a picture for Graphviz, in the shapes and colours that are customary for PROV.</summary>
internal static class Dot
{
    private const string EntityStyle = "shape=ellipse, fillcolor=\"#fffc87\", color=\"#808080\"";
    private const string ActivityStyle = "shape=box, fillcolor=\"#9fb1fc\", color=\"#0000ff\"";

    public static void Write(Graph graph, TextWriter output)
    {
        output.WriteLine("""
            digraph provenance {
              rankdir=RL;
              node [style=filled, fontname="sans-serif", fontsize=11];
              edge [fontname="sans-serif", fontsize=9];
            """);
        Dictionary<Vertex, int> ids = [];
        foreach (Fact fact in graph.Facts)
        {
            if (fact is Fact.Declaration { Vertex: var vertex })
            {
                int id = ids[vertex] = ids.Count;
                output.WriteLine(vertex switch
                {
                    Vertex.Process process =>
                        $"  n{id} [label=\"{Text(process.Program)}\\npid {process.Id}\", {ActivityStyle}];",
                    Vertex.Range range => $"  n{id} [label=\"{range.First}-{range.Last}\", {EntityStyle}];\n"
                        + $"  n{ids[range.Whole]} -> n{id} [label=\"hadMember\", style=dotted];",
                    _ => $"  n{id} [label=\"{Text(((Vertex.File)vertex).Path)}\", {EntityStyle}];",
                });
            }
            else if (fact is Fact.Edge edge)
            {
                string style = edge.Relation is Relation.Used or Relation.WasGeneratedBy ? "solid" : "dashed";
                output.WriteLine($"  n{ids[edge.From]} -> n{ids[edge.To]} [label=\"{edge.Name}\", style={style}];");
            }
        }

        output.WriteLine("}");
    }

    // Graphviz gives a meaning to backslashes and to HTML's entities, even in a plain label.
    private static string Text(RawPath path) =>
        path.Text.Replace(@"\", @"\\").Replace("\"", "\\\"").Replace("&", "&amp;");
}
