using System.Text;

namespace Bodkin.Profiles;

/// <summary>Reads what <see cref="ContentWriter"/> wrote. It trusts no count and no index.</summary>
internal sealed class ContentReader(ChunkReader input)
{
    private const int MaxTextBytes = 4 * ContentWriter.LongestText;

    private readonly List<string> _texts = [];
    private readonly List<ProfileModule> _modules = [];
    private readonly List<ProfileFunction> _functions = [];

    /// <exception cref="InvalidDataException">It is damaged.</exception>
    public Profile Read()
    {
        var sources = new SourceExcerpts();
        var profile = new Profile(Text()) { Sources = sources };
        ContextTree tree = profile.Contexts;
        Repeat(() => profile.Processes.Add(Process()));
        Repeat(() => profile.Notes.Add(Text()));
        Repeat(() => tree.AddLocation(Location()));
        Contexts(tree);
        Repeat(() => Metric(profile.AddMetric(Text(), Text()), tree));
        Repeat(() => profile.Findings.Add(Findings(tree)));
        Repeat(() => profile.Totals.Add(new Total(Text(), Signed()) { Whole = Text(), Line = Text() }));
        Repeat(() => profile.Histograms.Add(new Histogram(Text(), List(Signed))));
        Repeat(() =>
        {
            var file = new SourceFile(Module(), Text());
            Repeat(() => sources.Add(file, (int)Signed(), Text()));
        });
        return input.IsAtEnd ? profile : throw new InvalidDataException("something follows its end");
    }

    private static int Below(long limit, long value) => value >= 0 && value < limit
        ? (int)value
        : throw new InvalidDataException("a number is out of range");

    private ProfiledProcess Process() =>
        new(Text(), Text(), (int)Signed(), (int)Signed() is >= 0 and int rank ? rank : null);

    private ProfileModule Module() => Shared(_modules, () => new ProfileModule(Text(), Text(), Unsigned()));

    private ProfileFunction Function() =>
        Shared(_functions, () => new ProfileFunction(Module(), Unsigned(), Text(), Text(), (int)Signed()));

    private Location Location() => new(Function(), Unsigned())
    {
        Kind = (LocationKind)Below((int)LocationKind.Signal + 1),
        File = Text(),
        Line = (int)Signed(),
        Disassembly = Text(),
        InlinedCalls = List(() => new InlinedCall(Text(), Text(), (int)Signed())),
    };

    private void Contexts(ContextTree tree)
    {
        (long handle, long parent, long location) = (0, 0, 0);
        for (int count = Below(ContextTree.MaxContexts + 1); tree.Count < count;)
        {
            (handle, parent, location) = (handle + Signed(), parent + Signed(), location + Signed());
            if (handle is < 1 or > uint.MaxValue || tree.Contains((uint)handle))
            {
                throw new InvalidDataException("a handle is out of range, or used twice");
            }

            tree.Append((uint)handle, Below(tree.Count + 1, parent) - 1, Below(tree.Locations.Count, location));
        }
    }

    private void Metric(Metric metric, ContextTree tree)
    {
        for (int i = 0; i < tree.Count; i++)
        {
            metric.AddAt(i, Signed());
        }
    }

    private Findings Findings(ContextTree tree)
    {
        (string title, string[] columns) = (Text(), List(Text));
        Below(Profiles.Findings.MaxColumns, columns.Length - 1);
        var findings = new Findings(title, columns)
        {
            FirstRole = Text(),
            SecondRole = Text(),
            Heading = Text(),
            Rule = Text(),
            BlamesFirst = Flag(),
            HasOverlaps = Flag(),
        };
        Repeat(() => findings.Add(
            new Subject(Context(tree), Context(tree), Data(tree)), Array.ConvertAll(columns, _ => Signed())));
        return findings;
    }

    private ProfileObject? Data(ContextTree tree) => Flag()
        ? new ProfileObject((ProfileObjectKind)Below((int)ProfileObjectKind.Heap + 1), Text(), Text(), Context(tree))
        : null;

    private uint Context(ContextTree tree) => tree.HandleAt(Below(tree.Count + 1) - 1);

    private void Repeat(Action read)
    {
        for (int count = Below(ContextTree.MaxContexts + 1); count > 0; count--)
        {
            read();
        }
    }

    private T[] List<T>(Func<T> read)
    {
        List<T> items = [];
        Repeat(() => items.Add(read()));
        return [.. items];
    }

    private string Text() => Shared(_texts, () =>
    {
        byte[] bytes = new byte[Below(MaxTextBytes)];
        for (int i = 0; i < bytes.Length; i++)
        {
            bytes[i] = input.Read();
        }

        return Encoding.UTF8.GetString(bytes);
    });

    private T Shared<T>(List<T> known, Func<T> read)
    {
        if (Below(known.Count + 1) is > 0 and int number)
        {
            return known[number - 1];
        }

        known.Add(read());
        return known[^1];
    }

    private bool Flag() => Below(2) == 1;

    private int Below(long limit) => Below(limit, (long)Unsigned());

    private long Signed()
    {
        ulong zigzag = Unsigned();
        return (long)(zigzag >> 1) ^ -(long)(zigzag & 1);
    }

    private ulong Unsigned()
    {
        ulong value = 0;
        for (int shift = 0; shift < 64; shift += 7)
        {
            byte next = input.Read();
            value |= (ulong)(next & 0x7f) << shift;
            if (next <= 0x7f)
            {
                return value;
            }
        }

        throw new InvalidDataException("a number is too long");
    }
}
