using Bodkin.Formats;

namespace Bodkin.Provenance;

/// <summary>The start of a regular file as it is now, and its whole size.</summary>
internal sealed record Excerpt(byte[] Bytes, long Size);

/// <summary>Writes a self-contained page: the graph, and each output beside the sources of its bytes.</summary>
/// <param name="graph">The files and processes.</param>
/// <param name="history">The same records, replayed.</param>
/// <param name="read">Reads up to some bytes of a file, or gives null. Without it the page has no contents.</param>
internal sealed class HtmlPage(Graph graph, History history, Func<RawPath, int, Excerpt?>? read)
{
    private const int MaxBytesOfFile = 1 << 20;
    private const int MaxBytesOfAll = 16 << 20;
    private const int MaxRunsOfFile = 200_000;

    private readonly Dictionary<Vertex, int> _vertices = [];
    private readonly Dictionary<Node, int> _sources = [];
    private int _bytesLeft = MaxBytesOfAll;

    public void Write(TextWriter output)
    {
        // The template has a line of the form @NAME for each part.
        foreach (string line in Resource("page.html").TrimEnd().Split('\n'))
        {
            if (line == "@data")
            {
                JsonWriter.Write(output, WriteData, JsonStyle.InPage);
            }
            else
            {
                output.WriteLine(line.StartsWith('@') ? Resource(line[1..]) : line);
            }
        }
    }

    private static string Resource(string name)
    {
        using var reader = new StreamReader(typeof(HtmlPage).Assembly.GetManifestResourceStream(name)!);
        return reader.ReadToEnd();
    }

    private void WriteData(JsonWriter json)
    {
        HashSet<Vertex> written = [.. graph.Flows.Select(edge => edge.From)];
        json.Add(
            "edges",
            from edge in graph.Facts.OfType<Fact.Edge>()
            let isFlow = graph.Flows.Contains(edge)
            where isFlow || IsWorthShowing(edge, written)
            select new long[] { IndexOf(edge.To), IndexOf(edge.From), isFlow ? 1 : 0 });

        var tracer = Tracer.ToFirstSources();
        ILookup<Node, RawPath> paths = history.Results.ToLookup(result => result.Node, result => result.Path);
        List<(RawPath Path, Node Node, Pieces Pieces)> outputs =
        [
            .. from result in history.Results
               where result.Node.IsWritten || result.Path != result.Node.FirstPath
               orderby result.Node.IsSource, result.Node.IsStream
               select (result.Path, result.Node, tracer.Trace(result.Node, result.Path)),
        ];

        // Sources and vertices are numbered as they are first mentioned, so their lists come last.
        json.Add("outputs", outputs, output => WriteOutput(json, output.Path, output.Node, output.Pieces))
            .Add("sources", _sources.Keys, source => WriteSource(json, source, paths[source]))
            .Add("vertices", _vertices.Keys, vertex => WriteVertex(json, vertex));
    }

    // Chooses among the edges along which no bytes passed. It leaves out the use of a device, the use of an output that
    // was merely opened for reading too, and a shell that only created a file for its child to write.
    private bool IsWorthShowing(Fact.Edge edge, HashSet<Vertex> written) => edge switch
    {
        { Relation: Relation.Used, To: Vertex.File file } =>
            !file.Path.Text.StartsWith("/dev/", StringComparison.Ordinal)
            && !graph.Flows.Contains(new Fact.Edge(Relation.WasGeneratedBy, file, edge.From)),
        _ => edge.Relation == Relation.WasGeneratedBy && !written.Contains(edge.From),
    };

    private static JsonWriter WriteVertex(JsonWriter json, Vertex vertex) => vertex is Vertex.Process process
        ? json.Add("path", process.Program.Text).Add("pid", process.Id)
        : json.Add("path", ((Vertex.File)vertex).Path.Text);

    private void WriteOutput(JsonWriter json, RawPath path, Node node, Pieces pieces)
    {
        Piece[] shown = [.. pieces.All.TakeWhile(piece => piece.Run.Offset < MaxBytesOfFile).Take(MaxRunsOfFile + 1)];
        long limit = shown.Length > MaxRunsOfFile ? shown[^1].Run.Offset : MaxBytesOfFile;
        long end = pieces.All.Select(piece => piece.Run.End).DefaultIfEmpty().Max();
        WriteContent(json.Add("path", path.Text), node, node.IsStream ? null : path, (int)limit, end);
        json.Add(
            "runs",
            from piece in shown.Take(MaxRunsOfFile)
            let run = piece.Run
            select new[] { run.Offset, run.Length, IndexOf(_sources, piece.Source), run.SourceOffset, run.Spread });
    }

    private void WriteSource(JsonWriter json, Node node, IEnumerable<RawPath> paths)
    {
        RawPath? path = node.IsStream || node.HasLostBytes ? null : paths.Cast<RawPath?>().FirstOrDefault();
        WriteContent(json.Add("path", node.FirstPath.Text), node, path, MaxBytesOfFile, leastSize: 0);
    }

    // The records hold no contents. A file is shown as it is now, unless it is known to have changed.
    private void WriteContent(JsonWriter json, Node node, RawPath? path, int limit, long leastSize)
    {
        bool hasSize = node.Size < RawRecord.MaxOffset;
        Excerpt? excerpt = path is null ? null : read?.Invoke(path.Value, Math.Min(limit, _bytesLeft));
        if (excerpt is null || (hasSize && excerpt.Size != node.Size))
        {
            string reason =
                node.IsStream ? "stream" : path is null ? "replaced" : excerpt is null ? "unread" : "changed";
            json.Add("size", hasSize ? node.Size : leastSize).Add("limit", limit).Add("missing", reason);
            return;
        }

        _bytesLeft -= excerpt.Bytes.Length;
        json.Add("size", excerpt.Size).Add("limit", limit).AddBase64("base64", excerpt.Bytes);
    }

    private int IndexOf(Vertex vertex) => IndexOf(_vertices, vertex);

    private static int IndexOf<T>(Dictionary<T, int> table, T item)
        where T : notnull
    {
        table.TryAdd(item, table.Count);
        return table[item];
    }
}
