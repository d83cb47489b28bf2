using System.Text;
using Bodkin.Profiles;

namespace Bodkin.UnitTests.Profiles;

/// <summary>Profiles to test with, and short ways to store and show them.</summary>
internal static class Examples
{
    /// <summary>A name that would act as markup or as a separator in each format.</summary>
    public const string Hostile = "</script><img src=x onerror=alert(1)>\";\\N&amp;\nfn=(1) é";

    private static readonly ProfileModule App = new("/work/app", "0123abcd", 0x555500000000);
    private static readonly ProfileModule Library = new("/lib/libc.so.6", "", 0x7f0000000000);

    /// <summary>One of everything. tests/programs/profiles/version-1.bkdb holds this.</summary>
    public static Profile Small()
    {
        var profile = new Profile("deadspy") { Sources = new SourceExcerpts() };
        profile.Processes.Add(new ProfiledProcess($"./app {Hostile}", "node", 4321, Rank: 2));
        profile.Notes.Add($"A note. {Hostile}");
        var main = new ProfileFunction(App, 0x1000, "main", "/work/app.c", 10);
        var fill = new ProfileFunction(App, 0x1100, "fill", "/work/app.c", 2);
        var odd = new ProfileFunction(App, 0x1200, Hostile, $"/work/{Hostile}", 1);
        var memset = new ProfileFunction(Library, 0x9000, "memset");
        Add(1, 0, Location.Thread(0));
        Add(10, 1, new(main, 0x1004) { File = main.File, Line = 11, Disassembly = "call 0x9000" });
        Add(11, 1, new(main, 0x1010) { File = main.File, Line = 12, Disassembly = "call 0x1100" });
        Add(4_000_000_000, 10, new(memset, 0x9000) { Disassembly = "rep stosb" });
        Add(20, 11, new(fill, 0x1100)
        {
            File = "/work/app.h",
            Line = 7,
            Disassembly = "mov [rdi],eax",
            InlinedCalls = [new("put", main.File, 3)],
        });
        Add(21, 20, Location.Signal(10));
        Add(30, 21, new(odd, 0x1200) { File = odd.File, Line = 1, Disassembly = Hostile });

        Metric instructions = profile.AddMetric("instructions");
        Metric calls = profile.AddMetric(Metric.Calls);
        (uint Handle, long Count)[] counts = [(10, 2), (11, 3), (4_000_000_000, 200), (20, 700), (30, 95)];
        counts.ForEach(each => instructions.Add(each.Handle, each.Count));
        (uint Handle, long Count)[] entries = [(4_000_000_000, 2), (20, 3), (30, 1)];
        entries.ForEach(each => calls.Add(each.Handle, each.Count));

        var dead = new Findings("Dead writes", "dead bytes")
        {
            FirstRole = "Dead write",
            SecondRole = "Killing write",
            Heading = "%d = %e",
            Rule = "***********************",
            BlamesFirst = true,
        };
        dead.Add(new Subject(20, 30), 100);
        dead.Add(new Subject(4_000_000_000, 20), 300);
        var objects = new Findings("Objects", "reads", "writes") { SecondRole = "Access", HasOverlaps = true };
        objects.Add(new Subject(0, 20, new ProfileObject(ProfileObjectKind.Heap, Allocation: 10)), 5, 6);
        objects.Add(new Subject(0, 30, new ProfileObject(ProfileObjectKind.Static, Hostile, "app")), 1, 0);
        profile.Findings.Add(dead);
        profile.Findings.Add(objects);
        profile.Totals.Add(new Total("written bytes", 1600) { Line = "GrandTotalWrites = %d" });
        profile.Totals.Add(
            new Total("dead bytes", 400) { Whole = "written bytes", Line = "GrandTotalDead = %d = %e%%" });
        profile.Histograms.Add(new Histogram("Distances", [1, 0, 3, 0]));
        profile.Sources.Add(new SourceFile(App, main.File), 3, "  put(p, i);");
        profile.Sources.Add(new SourceFile(App, main.File), 11, "  memset(p, 0, n);");
        profile.Sources.Add(new SourceFile(App, main.File), 12, "  fill(p);");
        profile.Sources.Add(new SourceFile(App, "/work/app.h"), 7, "\t*p = i;");
        profile.Sources.Add(new SourceFile(App, odd.File), 1, Hostile);
        return profile;

        void Add(uint handle, uint parent, Location location) =>
            profile.Contexts.Add(handle, parent, profile.Contexts.AddLocation(location));
    }

    /// <summary>A tree over a few functions, with handles, load offsets and an order of locations of its own.</summary>
    public static Profile Random(int seed)
    {
        var random = new Random(seed);
        var profile = new Profile("test");
        var module = new ProfileModule($"/copy{seed}/app", "feed", (ulong)random.Next() << 12);
        int[] offsets = [.. Enumerable.Range(0, 8)];
        random.Shuffle(offsets);
        offsets.ForEach(offset => profile.Contexts.AddLocation(At(module, offset / 2, offset)));
        Metric cost = profile.AddMetric("cost");
        profile.Findings.Add(new Findings("Pairs", "amount"));
        for (int count = random.Next(1, 60); count > 0; count--)
        {
            uint handle = (uint)random.NextInt64(1, random.Next(2) == 0 ? 100 : uint.MaxValue);
            if (!profile.Contexts.Contains(handle))
            {
                profile.Contexts.Add(handle, Any(), random.Next(offsets.Length));
                cost.Add(handle, random.Next(3) * random.NextInt64(1L << 40));
                profile.Findings[0].Add(new Subject(Any(), handle), random.Next(1, 1000));
            }
        }

        return profile;

        uint Any() => profile.Contexts.Handles.Prepend(0u).ElementAt(random.Next(profile.Contexts.Count + 1));
    }

    /// <summary>Contexts 1 to <paramref name="count"/>, each with a cost of 1.</summary>
    public static Profile Shaped(int count, Func<int, int> parentOf, Func<int, int> functionOf)
    {
        var profile = new Profile("test");
        Enumerable.Range(0, 1000).ForEach(i => profile.Contexts.AddLocation(At(App, i, i)));
        Metric cost = profile.AddMetric("cost");
        for (int i = 1; i <= count; i++)
        {
            profile.Contexts.Add((uint)i, (uint)parentOf(i), functionOf(i));
            cost.Add((uint)i, 1);
        }

        return profile;
    }

    public static byte[] Stored(this Profile profile)
    {
        var bytes = new MemoryStream();
        Database.Write(bytes, profile);
        return bytes.ToArray();
    }

    public static Profile Read(byte[] database) => Database.Read(new MemoryStream(database));

    public static string Show(this Profile profile, ReportFormat format, ReportOptions? options = null)
    {
        var bytes = new MemoryStream();
        profile.Write(bytes, format, options);
        return Encoding.UTF8.GetString(bytes.ToArray());
    }

    private static Location At(ProfileModule module, int function, int offset) =>
        new(new ProfileFunction(module, (ulong)function, $"f{function}"), (ulong)offset);
}
