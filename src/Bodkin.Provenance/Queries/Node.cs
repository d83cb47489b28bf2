namespace Bodkin.Provenance;

/// <summary>A file, whatever its names, or the bytes that pass through a pipe, socket or device one way.</summary>
internal sealed class Node
{
    public Node(int index, RawPath firstPath, bool isStream)
    {
        (Index, FirstPath, IsStream) = (index, firstPath, isStream);
        Original = new WriteEvent(this);
    }

    /// <summary>Its number, in the order of appearance.</summary>
    public int Index { get; }

    public RawPath FirstPath { get; }

    public bool IsStream { get; }

    /// <summary>Stands for the bytes that no recorded process wrote. Tracing ends at these.</summary>
    public WriteEvent Original { get; }

    /// <summary>The write that last set each offset. Where there is none, the bytes have no source.</summary>
    public RangeMap<WriteEvent> Content { get; } = new();

    /// <summary>The file's size; for a stream, how far it has been written.</summary>
    public long Size { get; set; }

    /// <summary>Whether its bytes have been written to anything.</summary>
    public bool IsSource { get; set; }

    public bool IsWritten { get; set; }

    /// <summary>Whether some of the bytes that it had at first are no longer in it.</summary>
    public bool HasLostBytes { get; private set; }

    /// <summary>Takes bytes beyond its known end as having been there from the start.</summary>
    public void Extend(long size)
    {
        if (size > Size)
        {
            Content.Cover(new Extent<WriteEvent>(Size, size, Original));
            Size = size;
        }
    }

    public void Write(long start, long end, WriteEvent write)
    {
        Erase(start, end);
        Content.Cover(new Extent<WriteEvent>(start, end, write));
        (Size, IsWritten) = (Math.Max(Size, end), true);
    }

    public void Erase(long start, long end)
    {
        HasLostBytes = HasLostBytes || Content.Within(start, end).Any(extent => extent.Value == Original);
        Content.Clear(start, end);
    }
}

/// <summary>The bytes that one write put into a file or stream.</summary>
internal sealed class WriteEvent(Node node)
{
    public Node Node => node;

    /// <summary>Where they came from: each run, with what its source held when the writer read it.</summary>
    public List<(Run Run, RangeMap<WriteEvent> Source)> Links { get; } = [];
}
