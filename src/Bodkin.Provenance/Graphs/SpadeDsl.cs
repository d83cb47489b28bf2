using System.Globalization;

namespace Bodkin.Provenance;

/// <summary>Writes the language of SPADE's DSL reporter.</summary>
internal static class SpadeDsl
{
    /// <param name="graph">The facts.</param>
    /// <param name="output">Gets a line for each.</param>
    /// <param name="now">Ids count up from it, so that two conversions can be fed to one SPADE.</param>
    public static void Write(Graph graph, TextWriter output, DateTime now)
    {
        var invariant = CultureInfo.InvariantCulture;
        long firstId = long.Parse(now.ToString("yyyyMMddHHmmss'0000'", invariant), invariant);
        Dictionary<Vertex, long> ids = [];
        foreach (Fact fact in graph.Facts)
        {
            if (fact is Fact.Declaration { Vertex: var vertex })
            {
                long id = ids[vertex] = firstId + ids.Count;
                output.WriteLine(vertex switch
                {
                    Vertex.Process process => $"type:Process id:{id} program:{Quote(process.Program)} pid:{process.Id}",
                    Vertex.Range(var whole, long first, long last) =>
                        $"type:Artifact id:{id} file:{Quote(whole.Path)}[{first},{last}] memberof:{ids[whole]}",
                    Vertex.File(var path) => $"type:Artifact id:{id} filename:{Quote(path)} label:{Quote(path)}",
                    _ => null,
                });
            }
            else if (fact is Fact.Edge edge)
            {
                string type = edge.Relation == Relation.WasInformedBy ? "WasTriggeredBy" : $"{edge.Relation}";
                output.WriteLine($"type:{type} from:{ids[edge.From]} to:{ids[edge.To]}");
            }
        }
    }

    // SPADE splits a line at each blank that no backslash goes before, whatever the quotes.
    private static string Quote(RawPath path) => $"\"{path.Text.Replace(" ", @"\ ").Replace("\"", @"\x22")}\"";
}
