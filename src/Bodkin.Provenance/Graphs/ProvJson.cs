using static Bodkin.Provenance.Quoting;

namespace Bodkin.Provenance;

/// <summary>Writes W3C PROV-JSON, with the same names as in <see cref="Turtle"/>.</summary>
internal static class ProvJson
{
    public static void Write(Graph graph, TextWriter output)
    {
        var names = new Identifiers(graph);
        output.Write("{\n  \"prefix\": {\"file\": \"file://\"}");
        foreach (var section in graph.Facts.SelectMany(Members).GroupBy(member => member.Section))
        {
            string separator = "";
            output.Write($",\n  \"{section.Key}\": {{");
            foreach ((_, string id, string attributes) in section)
            {
                output.Write($"{separator}\n    {id}: {{{attributes}}}");
                separator = ",";
            }

            output.Write("\n  }");
        }

        output.WriteLine("\n}");

        (string Section, string Id, string Attributes)[] Members(Fact fact, int index) => fact switch
        {
            Fact.Declaration { Vertex: Vertex.Process process } => [("activity", Id(process), Label(process.Program))],
            Fact.Declaration { Vertex: Vertex.File file } => [("entity", Id(file), Label(file.Path))],
            Fact.Declaration { Vertex: Vertex.Range range } =>
            [
                ("entity", Id(range), ""),
                ("hadMember", $"\"_:r{index}\"", Ends(("collection", "entity"), range.Whole, range)),
            ],
            Fact.Edge edge => [(edge.Name, $"\"_:r{index}\"", Ends(Roles(edge.Relation), edge.From, edge.To))],
            _ => [],
        };

        string Id(Vertex vertex) => $"\"file:{names[vertex]}\"";

        string Ends((string From, string To) roles, Vertex from, Vertex to) =>
            $"\"prov:{roles.From}\": {Id(from)}, \"prov:{roles.To}\": {Id(to)}";
    }

    private static string Label(RawPath path) => $"\"prov:label\": {Quote(path.Label)}";

    private static (string From, string To) Roles(Relation relation) => relation switch
    {
        Relation.Used => ("activity", "entity"),
        Relation.WasGeneratedBy => ("entity", "activity"),
        Relation.WasDerivedFrom => ("generatedEntity", "usedEntity"),
        _ => ("informed", "informant"),
    };
}
