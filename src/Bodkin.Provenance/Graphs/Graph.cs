using static Bodkin.Provenance.RawRecord;
using File = Bodkin.Provenance.Vertex.File;
using Process = Bodkin.Provenance.Vertex.Process;

namespace Bodkin.Provenance;

/// <summary>Gathers from raw records what processes did to files. Each fact is stated once.</summary>
/// <param name="minRange">The shortest run whose bytes get vertices of their own; zero for none.</param>
internal sealed class Graph(long minRange)
{
    private readonly List<Fact> _facts = [];
    private readonly HashSet<Fact> _known = [];
    private readonly Dictionary<int, Process> _running = [];
    private readonly Dictionary<Process, Process> _parents = [];
    private readonly Dictionary<int, Opening> _openings = [];
    private readonly Dictionary<RawPath, Opening> _lastOpenings = [];
    private readonly Dictionary<int, File> _streams = [];
    private readonly PathTable<File> _paths = new();
    private Process? _lastExecuted;

    public IReadOnlyList<Fact> Facts => _facts;

    /// <summary>The edges of use and generation that bytes were seen to pass along.</summary>
    public HashSet<Fact.Edge> Flows { get; } = [];

    public void Add(RawRecord record)
    {
        switch (record)
        {
            case Comment comment:
                _facts.Add(new Fact.Remark(comment.Text));
                break;
            case Started:
                _running.Clear();
                _streams.Clear();
                break;
            case Executed executed:
                Declare(_lastExecuted = Begin(executed.Process, executed.Program, executed.Process));
                break;
            case Forked forked when _running.GetValueOrDefault(forked.Parent) is Process parent:
                Begin(forked.Child, parent.Program, forked.Parent);
                break;
            case Opened opened:
                Declare((_lastOpenings[opened.Path] = _openings[opened.Ufd] = Open(opened.Path, opened.Target)).In);
                break;
            case Used used when Locate(used.Program, used.Path) is var (process, opening):
                Relate(Relation.Used, process, opening.In);
                break;
            case Generated made when Locate(made.Program, made.Path) is var (process, opening):
                // A file that is open for updating may never be written.
                if (made.How != Generation.Updated)
                {
                    Relate(Relation.WasGeneratedBy, opening.Out, process);
                }

                break;
            case Written written:
                Write(_openings[written.Ufd]);
                break;
            case Derived derived:
                Derive(_openings[derived.Ufd], _openings[derived.Source], derived.Run);
                break;
            case Found found:
                _paths[found.Path] = new File(found.Path);
                break;
            case Named named:
                Rename(named);
                break;
            case Unlinked unlinked:
                _paths[unlinked.Path] = null;
                break;
        }
    }

    private Process Begin(int id, RawPath program, int parentId)
    {
        var process = new Process(id, program);

        // A forked child that does nothing but exec gets no vertex, so the new program is linked to that child's
        // parent.
        if (_running.GetValueOrDefault(parentId) is Process parent
            && (IsDeclared(parent) ? parent : _parents.GetValueOrDefault(parent)) is Process cause && cause != process)
        {
            _parents[process] = cause;
        }

        return _running[id] = process;
    }

    private Opening Open(RawPath path, Target? target)
    {
        var file = new File(path);
        Process? process = target is null ? _lastExecuted : _running.GetValueOrDefault(target.Process);
        if (target is not Target.Streams streams)
        {
            return new Opening(_paths[path] = file, file) { Process = process };
        }

        // The two ends of a connection have different names, so a stream keeps its first.
        _streams.TryAdd(streams.In, file);
        _streams.TryAdd(streams.Out, file);
        return new Opening(_streams[streams.In], _streams[streams.Out]) { Process = process };
    }

    // A u or g record names neither a ufd nor a process id, but it follows the o record of the same path.
    private (Process, Opening) Locate(RawPath program, RawPath path)
    {
        Opening opening = _lastOpenings.GetValueOrDefault(path) ?? Open(path, target: null);
        if (opening.Process?.Program != program)
        {
            opening.Process = _running.Values.LastOrDefault(known => known.Program == program) ?? new(0, program);
        }

        return (opening.Process, opening);
    }

    private void Write(Opening output)
    {
        if (output.Process is not null)
        {
            Flows.Add(Relate(Relation.WasGeneratedBy, output.Out, output.Process));
        }
    }

    private void Derive(Opening output, Opening source, Run run)
    {
        if (output.Sources.Add(source))
        {
            Write(output);
            Relate(Relation.WasDerivedFrom, output.Out, source.In);
            if (output.Process is not null)
            {
                Flows.Add(Relate(Relation.Used, output.Process, source.In));
            }
        }

        if (minRange > 0 && run.Length >= minRange && run is not { Length: 1, Spread: 0 })
        {
            Relate(
                Relation.WasDerivedFrom,
                new Vertex.Range(output.Out, run.Offset, run.End - 1),
                new Vertex.Range(source.In, run.SourceOffset, run.SourceEnd - 1));
        }
    }

    private void Rename(Named named)
    {
        foreach ((RawPath path, File old) in _paths.Apply(named))
        {
            File file = _paths[path] = new File(path);
            Relate(Relation.WasDerivedFrom, file, old);
            if (_running.GetValueOrDefault(named.Process) is Process process)
            {
                Flows.Add(Relate(Relation.Used, process, old));
                Flows.Add(Relate(Relation.WasGeneratedBy, file, process));
            }
        }
    }

    private Fact.Edge Relate(Relation relation, Vertex from, Vertex to)
    {
        var edge = new Fact.Edge(relation, from, to);
        if (!_known.Contains(edge))
        {
            Declare(from);
            Declare(to);
            State(edge);
        }

        return edge;
    }

    private bool IsDeclared(Vertex vertex) => _known.Contains(new Fact.Declaration(vertex));

    private void Declare(Vertex vertex)
    {
        if (vertex is Vertex.Range range)
        {
            Declare(range.Whole);
        }

        if (State(new Fact.Declaration(vertex))
            && vertex is Process process && _parents.TryGetValue(process, out Process? parent))
        {
            State(new Fact.Edge(Relation.WasInformedBy, process, parent));
        }
    }

    private bool State(Fact fact)
    {
        bool isNew = _known.Add(fact);
        if (isNew)
        {
            _facts.Add(fact);
        }

        return isNew;
    }

    private sealed class Opening(File read, File written)
    {
        public File In => read;

        public File Out => written;

        public Process? Process { get; set; }

        public HashSet<Opening> Sources => field ??= [];
    }
}
