using System.Globalization;
using System.Text;

namespace Bodkin.Provenance;

/// <summary>
/// Names each vertex by what follows <c>file://</c> in its URI. As for DataTracker, a process is named after its
/// program; it gets its id as well if a file or an earlier process has that name.
/// </summary>
internal sealed class Identifiers
{
    private readonly Dictionary<Vertex, string> _names = [];

    public Identifiers(Graph graph)
    {
        Vertex[] vertices = [.. graph.Facts.OfType<Fact.Declaration>().Select(fact => fact.Vertex)];
        HashSet<RawPath> taken = [.. vertices.OfType<Vertex.File>().Select(file => file.Path)];
        foreach (Vertex vertex in vertices)
        {
            _names[vertex] = vertex switch
            {
                Vertex.Process process =>
                    Encode(process.Program) + (taken.Add(process.Program) ? "" : $"#pid{process.Id}"),
                Vertex.Range range => $"{_names[range.Whole]}#{range.First}-{range.Last}",
                _ => Encode(((Vertex.File)vertex).Path),
            };
        }
    }

    public string this[Vertex vertex] => _names[vertex];

    private static string Encode(RawPath path)
    {
        var encoded = new StringBuilder();
        foreach (byte next in path.ToBytes())
        {
            _ = char.IsAsciiLetterOrDigit((char)next) || "/-._~"u8.Contains(next)
                ? encoded.Append((char)next)
                : encoded.Append(CultureInfo.InvariantCulture, $"%{next:X2}");
        }

        return encoded.ToString();
    }
}
