using System.Text;

namespace Bodkin.Profiles;

/// <summary>Writes the content of a database. <see cref="ContentReader"/> mirrors it, method by method.</summary>
internal sealed class ContentWriter(ChunkWriter output, Profile profile)
{
    /// <summary>Longer text, which only a command line could be, is cut.</summary>
    public const int LongestText = 1 << 20;

    private readonly Dictionary<string, int> _texts = [];
    private readonly Dictionary<ProfileModule, int> _modules = [];
    private readonly Dictionary<ProfileFunction, int> _functions = [];

    private ContextTree Tree => profile.Contexts;

    public void Write(SourceExcerpts sources)
    {
        Text(profile.Tool);
        List(profile.Processes, Process);
        List(profile.Notes, Text);
        List(Tree.Locations, Location);
        Contexts();
        List(profile.Metrics, Metric);
        List(profile.Findings, Findings);
        List(profile.Totals, total => Text(total.Name).Signed(total.Value).Text(total.Whole).Text(total.Line));
        List(profile.Histograms, histogram => Text(histogram.Title).List(histogram.Bins, Signed));
        List(sources.Files, file => Module(file.Key.Module).Text(file.Key.Path)
            .List(file.Value, line => Signed(line.Key).Text(line.Value)));
    }

    private ContentWriter Process(ProfiledProcess process) =>
        Text(process.Command).Text(process.Host).Signed(process.ProcessId).Signed(process.Rank ?? -1);

    private ContentWriter Module(ProfileModule module) =>
        IsNew(_modules, module) ? Text(module.Path).Text(module.BuildId).Unsigned(module.LoadOffset) : this;

    private ContentWriter Function(ProfileFunction function) => IsNew(_functions, function)
        ? Module(function.Module).Unsigned(function.Offset).Text(function.Name).Text(function.File)
            .Signed(function.Line)
        : this;

    private ContentWriter Location(Location location) =>
        Function(location.Function).Unsigned(location.Offset).Unsigned((ulong)location.Kind)
            .Text(location.File).Signed(location.Line).Text(location.Disassembly)
            .List(location.InlinedCalls, call => Text(call.Function).Text(call.File).Signed(call.Line));

    // Neighbours mostly share a parent, and have successive handles and locations, so differences compress well.
    private void Contexts()
    {
        Unsigned((ulong)Tree.Count);
        (long Handle, long Parent, long Location) last = default;
        for (int i = 0; i < Tree.Count; i++)
        {
            (long Handle, long Parent, long Location) next =
                (Tree.HandleAt(i), Tree.Parents[i] + 1, Tree.LocationNumbers[i]);
            Signed(next.Handle - last.Handle).Signed(next.Parent - last.Parent).Signed(next.Location - last.Location);
            last = next;
        }
    }

    private ContentWriter Metric(Metric metric)
    {
        Text(metric.Name).Text(metric.Unit);
        for (int i = 0; i < Tree.Count; i++)
        {
            Signed(metric.At(i));
        }

        return this;
    }

    private ContentWriter Findings(Findings findings) =>
        Text(findings.Title).List(findings.Columns, Text)
            .Text(findings.FirstRole).Text(findings.SecondRole).Text(findings.Heading).Text(findings.Rule)
            .Flag(findings.BlamesFirst).Flag(findings.HasOverlaps)
            .List(findings.Rows, row =>
            {
                Context(row.Key.First).Context(row.Key.Second).Data(row.Key.Data);
                foreach (long amount in findings.AmountsAt(row.Value))
                {
                    Signed(amount);
                }

                return this;
            });

    private ContentWriter Data(ProfileObject? data) => data is null
        ? Flag(false)
        : Flag(true).Unsigned((ulong)data.Kind).Text(data.Name).Text(data.Module).Context(data.Allocation);

    private ContentWriter Context(uint handle) => Unsigned((ulong)(Tree.IndexOf(handle) + 1));

    private ContentWriter List<T>(IEnumerable<T> items, Func<T, ContentWriter> write)
    {
        Unsigned((ulong)items.Count());
        items.ForEach(item => write(item));
        return this;
    }

    private ContentWriter Text(string text)
    {
        if (IsNew(_texts, text))
        {
            byte[] bytes = Encoding.UTF8.GetBytes(text.Shortened(LongestText));
            Unsigned((ulong)bytes.Length);
            Array.ForEach(bytes, output.Write);
        }

        return this;
    }

    /// <summary>
    /// Writes the number, from 1, of an item that has been written before. For a new item it writes 0 and returns true,
    /// and the caller then writes the item.
    /// </summary>
    private bool IsNew<T>(Dictionary<T, int> written, T item)
        where T : notnull
    {
        bool isNew = written.TryAdd(item, written.Count + 1);
        Unsigned(isNew ? 0 : (ulong)written[item]);
        return isNew;
    }

    private ContentWriter Flag(bool value) => Unsigned(value ? 1u : 0);

    // Zigzag: 0, -1, 1, -2 and so on become 0, 1, 2, 3.
    private ContentWriter Signed(long value) => Unsigned((ulong)((value << 1) ^ (value >> 63)));

    // LEB128.
    private ContentWriter Unsigned(ulong value)
    {
        for (; value > 0x7f; value >>= 7)
        {
            output.Write((byte)(value | 0x80));
        }

        output.Write((byte)value);
        return this;
    }
}
