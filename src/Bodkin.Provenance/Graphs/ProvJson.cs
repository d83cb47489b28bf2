using Bodkin.Formats;

namespace Bodkin.Provenance;

/// <summary>Writes W3C PROV-JSON, a record to a line, with the same names as in <see cref="Turtle"/>.</summary>
internal static class ProvJson
{
    public static void Write(Graph graph, TextWriter output)
    {
        var names = new Identifiers(graph);
        JsonWriter json = new JsonWriter(output, JsonStyle.Indented).Start();
        json.AddOneLineObject("prefix", ("file", "file://"));
        foreach (var section in graph.Facts.SelectMany(Records).GroupBy(record => record.Section))
        {
            json.AddObject(section.Key, () =>
            {
                foreach (ProvRecord record in section)
                {
                    json.AddOneLineObject(record.Id, record.Attributes);
                }
            });
        }

        json.End();

        ProvRecord[] Records(Fact fact, int index) => fact switch
        {
            Fact.Declaration { Vertex: Vertex.Process process } =>
                [new("activity", Id(process), Label(process.Program))],
            Fact.Declaration { Vertex: Vertex.File file } => [new("entity", Id(file), Label(file.Path))],
            Fact.Declaration { Vertex: Vertex.Range range } =>
            [
                new("entity", Id(range), []),
                new("hadMember", $"_:r{index}", Ends(("collection", "entity"), range.Whole, range)),
            ],
            Fact.Edge edge => [new(edge.Name, $"_:r{index}", Ends(Roles(edge.Relation), edge.From, edge.To))],
            _ => [],
        };

        string Id(Vertex vertex) => $"file:{names[vertex]}";

        (string, string)[] Ends((string From, string To) roles, Vertex from, Vertex to) =>
            [($"prov:{roles.From}", Id(from)), ($"prov:{roles.To}", Id(to))];
    }

    private static (string, string)[] Label(RawPath path) => [("prov:label", path.Label)];

    private static (string From, string To) Roles(Relation relation) => relation switch
    {
        Relation.Used => ("activity", "entity"),
        Relation.WasGeneratedBy => ("entity", "activity"),
        Relation.WasDerivedFrom => ("generatedEntity", "usedEntity"),
        _ => ("informed", "informant"),
    };

    private sealed record ProvRecord(string Section, string Id, (string Name, string Value)[] Attributes);
}
