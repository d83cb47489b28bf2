using static Bodkin.Provenance.RawRecord;

namespace Bodkin.Provenance;

/// <summary>
/// Replays raw records, to know what each file held at each time. A read of a file takes a snapshot of the range that
/// it read. A stream's content is looked up only at the end, since its reader often records a byte before its writer
/// does.
/// </summary>
internal sealed class History
{
    private readonly List<Node> _nodes = [];
    private readonly PathTable<Node> _paths = new();
    private readonly Dictionary<RawPath, Node> _formerPaths = [];
    private readonly Dictionary<int, Node> _numbered = [];
    private readonly Dictionary<int, Opening> _openings = [];
    private int _earlierNodes;
    private Opened? _lastOpened;
    private Opening? _lastWritten;

    /// <summary>The files that exist at the end, and the streams whose bytes left the recorded processes.</summary>
    public IEnumerable<(RawPath Path, Node Node)> Results =>
        _paths.All.Where(entry => !entry.Path.IsDeleted).Concat(
            from node in _nodes
            where node is { IsStream: true, IsWritten: true, IsSource: false }
            select (node.FirstPath, node));

    /// <summary>The file that a path leads to at the end, or else last led to, or else the streams so named.</summary>
    public Node[] At(RawPath path) => (_paths[path] ?? _formerPaths.GetValueOrDefault(path)) is Node file
        ? [file]
        : [.. _nodes.Where(node => node.FirstPath == path)];

    /// <summary>The files and streams that were first seen under a path.</summary>
    public IEnumerable<Node> FirstAt(RawPath path) => _nodes.Where(node => node.FirstPath == path);

    public void Add(RawRecord record)
    {
        switch (record)
        {
            case Started:
                _numbered.Clear();
                _earlierNodes = _nodes.Count;
                break;
            case Opened opened:
                (_openings[opened.Ufd], _lastOpened) = (Open(opened.Path, opened.Target), opened);
                break;
            case Generated { How: not Generation.Updated } made
                when _lastOpened is { Target: null } last && last.Path == made.Path:
                // DataTracker does not say when a file was read, so earlier openings keep what it held before.
                _paths[last.Path] = null;
                (_openings[last.Ufd] = Open(last.Path, target: null)).Out.Erase(0, MaxOffset);
                break;
            case Read read when _openings[read.Ufd] is { In.IsStream: false } opening:
                opening.In.Extend(read.Offset + read.Length);
                opening.Snapshot.Copy(opening.In.Content, read.Offset, read.Offset + read.Length);
                break;
            case Written written when _openings[written.Ufd] is var opening:
                opening.Out.Write(written.Offset, written.Offset + written.Length, opening.BeginWrite());
                break;
            case Derived derived:
                Link(_openings[derived.Ufd], _openings[derived.Source], derived.Run);
                break;
            case Resized resized when _numbered.GetValueOrDefault(resized.File) is Node file:
                Resize(file, resized.Size);
                break;
            case Found found:
                File(found.File, found.Size, found.Path);
                break;
            case Named named:
                _paths.Apply(named).ForEach(moved => _formerPaths[moved.Path] = moved.Value);
                break;
            case Unlinked unlinked:
                _paths[unlinked.Path] = null;
                break;
        }
    }

    private static void Resize(Node file, long size)
    {
        file.Erase(size, MaxOffset);
        file.Size = size;
    }

    private void Link(Opening output, Opening source, Run run)
    {
        // DataTracker records neither reads nor whole writes, so each is taken to happen at its w record.
        if (source is { IsFromBodkin: false, In.IsStream: false })
        {
            source.Snapshot.Copy(source.In.Content, run.SourceOffset, run.SourceEnd);
        }

        WriteEvent write = output.LastWrite is null || (!output.IsFromBodkin && output != _lastWritten)
            ? output.BeginWrite()
            : output.LastWrite;
        if (!output.IsFromBodkin)
        {
            output.Out.Write(run.Offset, run.End, write);
        }

        write.Links.Add((run, source.Snapshot));
        (source.In.IsSource, _lastWritten) = (true, output);
    }

    private Opening Open(RawPath path, Target? target)
    {
        switch (target)
        {
            case Target.File described:
                Node file = File(described.Number, described.Size, path);
                return new Opening(file, file, isFromBodkin: true);
            case Target.Again again:
                Node known = _numbered.GetValueOrDefault(again.Number) ?? File(again.Number, size: 0, path);
                return new Opening(known, known, isFromBodkin: true);
            case Target.Streams streams:
                return new Opening(Stream(streams.In, path), Stream(streams.Out, path), isFromBodkin: true);
            case null when path.Text is not ['/', ..] || path.Text.StartsWith("/dev/pts/", StringComparison.Ordinal):
                return new Opening(NewNode(path, isStream: true), NewNode(path, isStream: true), isFromBodkin: false);
            default:
                Node named = _paths[path] ??= NewNode(path, isStream: false);
                named.Extend(MaxOffset);
                return new Opening(named, named, isFromBodkin: false);
        }
    }

    private Node File(int number, long size, RawPath path)
    {
        if (!_numbered.TryGetValue(number, out Node? file))
        {
            // File numbers start again in each recording, so a file of an earlier one is recognised by its path.
            file = _paths[path] is Node known && known.Index < _earlierNodes ? known : NewNode(path, isStream: false);
            file.Extend(size);
            Resize(_numbered[number] = file, size);
        }

        return _formerPaths[path] = _paths[path] = file;
    }

    private Node Stream(int number, RawPath path) =>
        _numbered.TryGetValue(number, out Node? stream) ? stream : _numbered[number] = NewNode(path, isStream: true);

    private Node NewNode(RawPath path, bool isStream)
    {
        var node = new Node(_nodes.Count, path, isStream);
        if (isStream)
        {
            node.Content.Cover(new Extent<WriteEvent>(0, MaxOffset, node.Original));
        }

        _nodes.Add(node);
        return node;
    }

    private sealed class Opening(Node read, Node written, bool isFromBodkin)
    {
        public Node In { get; } = read;

        public Node Out => written;

        /// <summary>Whether Bodkin recorded it, rather than DataTracker.</summary>
        public bool IsFromBodkin => isFromBodkin;

        /// <summary>
        /// What the file held when it was read through this opening, which is what its marks refer to.
        /// </summary>
        public RangeMap<WriteEvent> Snapshot { get; } = read.IsStream ? read.Content : new();

        /// <summary>The last write through this opening.</summary>
        public WriteEvent? LastWrite { get; private set; }

        public WriteEvent BeginWrite() => LastWrite = new WriteEvent(Out);
    }
}
