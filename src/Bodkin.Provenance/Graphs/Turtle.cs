using System.Globalization;
using System.Text;

namespace Bodkin.Provenance;

/// <summary>Writes W3C PROV in Turtle, a triple to a line.</summary>
internal static class Turtle
{
    public static void Write(Graph graph, TextWriter output)
    {
        var names = new Identifiers(graph);
        output.WriteLine("@prefix prov: <http://www.w3.org/ns/prov#> .");
        output.WriteLine("@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .");
        output.WriteLine();
        foreach (Fact fact in graph.Facts)
        {
            output.WriteLine(fact switch
            {
                Fact.Declaration { Vertex: Vertex.Process process } => $"{Uri(process)} a prov:Activity .",
                Fact.Declaration { Vertex: Vertex.File file } =>
                    $"{Uri(file)} a prov:Entity .\n{Uri(file)} rdfs:label {Quote(file.Path.Label)} .",
                Fact.Declaration { Vertex: Vertex.Range range } => $"{Uri(range.Whole)} prov:hadMember {Uri(range)} .",
                Fact.Edge edge => $"{Uri(edge.From)} prov:{edge.Name} {Uri(edge.To)} .",
                _ => $"#{((Fact.Remark)fact).Text}",
            });
        }

        string Uri(Vertex vertex) => $"<file://{names[vertex]}>";
    }

    private static string Quote(string text)
    {
        var quoted = new StringBuilder("\"");
        foreach (char next in text)
        {
            _ = next switch
            {
                '"' or '\\' => quoted.Append('\\').Append(next),
                '\n' => quoted.Append(@"\n"),
                _ when char.IsControl(next) || next is '<' or '\u2028' or '\u2029' or '\uFFFE' or '\uFFFF' =>
                    quoted.Append(CultureInfo.InvariantCulture, $"\\u{(int)next:X4}"),
                _ => quoted.Append(next),
            };
        }

        return quoted.Append('"').ToString();
    }
}
