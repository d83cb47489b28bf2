using System.Runtime.InteropServices;

namespace Bodkin.Profiles;

/// <summary>Where a data object lives.</summary>
public enum ProfileObjectKind
{
    /// <summary>In memory that no object is known to hold.</summary>
    Unknown,

    /// <summary>On a thread's stack.</summary>
    Stack,

    /// <summary>In a module.</summary>
    Static,

    /// <summary>In memory that was allocated or mapped.</summary>
    Heap,
}

/// <summary>A data object. Equal ones are one object, in a merge too.</summary>
/// <param name="Kind">Where it lives.</param>
/// <param name="Name">Its symbol, or words such as <c>thread 0</c>. It may be empty.</param>
/// <param name="Module">The file name of a static object's module.</param>
/// <param name="Allocation">The context that allocated a heap object; otherwise 0.</param>
public sealed record ProfileObject(ProfileObjectKind Kind, string Name = "", string Module = "", uint Allocation = 0);

/// <summary>What a finding is about: two contexts, or a data object and a context.</summary>
/// <param name="First">The earlier context; 0 if there is none.</param>
/// <param name="Second">The later context, or the only one; 0 if there is none.</param>
/// <param name="Data">The data object, if any.</param>
public readonly record struct Subject(uint First, uint Second, ProfileObject? Data = null)
{
    internal uint[] Handles => [First, Second, Data?.Allocation ?? 0];
}

/// <summary>A subject and its amounts, one for each of <see cref="Findings.Columns"/>.</summary>
/// <param name="Subject">What it is about.</param>
/// <param name="Amounts">Its amounts.</param>
public readonly record struct Finding(Subject Subject, IReadOnlyList<long> Amounts);

/// <summary>A list of findings of one kind, which reports rank by their first amount.</summary>
/// <param name="title">What they are, such as <c>Dead writes</c>.</param>
/// <param name="columns">What each amount is, such as <c>dead bytes</c>. There are from 1 to 16.</param>
public sealed class Findings(string title, params IReadOnlyList<string> columns)
{
    internal const int MaxColumns = 16;

    private readonly Dictionary<Subject, int> _rows = [];
    private readonly List<long> _amounts = [];

    /// <summary>What they are.</summary>
    public string Title { get; } = title;

    /// <summary>What each amount is.</summary>
    public IReadOnlyList<string> Columns { get; } = columns.Count is >= 1 and <= MaxColumns
        ? [.. columns]
        : throw new ArgumentException($"Findings have from 1 to {MaxColumns} columns.", nameof(columns));

    /// <summary>What the earlier context or the object is, such as <c>Dead write</c>.</summary>
    public string FirstRole { get; init; } = "First";

    /// <summary>What the later context is, such as <c>Killing write</c>.</summary>
    public string SecondRole { get; init; } = "Second";

    /// <summary>
    /// The line above each finding in a text report, as <see cref="Total.Line"/> is written. Each <c>%d</c> is the next
    /// amount, and a percentage is the first amount's share of its column. Unless set, it names all the columns.
    /// </summary>
    public string Heading { get; init; } = "";

    /// <summary>The line between the two paths in a text report. Unless set, the roles are shown.</summary>
    public string Rule { get; init; } = "";

    /// <summary>Whether the earlier context is the one at fault, and so gets the amounts in a flame graph.</summary>
    public bool BlamesFirst { get; init; }

    /// <summary>
    /// Whether their amounts overlap, as the footprints of a function and its callee do. Reports then never add them
    /// up; otherwise they join the findings whose paths have the same source lines.
    /// </summary>
    public bool HasOverlaps { get; init; }

    /// <summary>How many there are.</summary>
    public int Count => _rows.Count;

    /// <summary>Each subject, with the start of its amounts.</summary>
    internal IEnumerable<KeyValuePair<Subject, int>> Rows => _rows;

    internal bool HasPairs => _rows.Keys.Any(subject => subject.First != 0);

    /// <summary>What a first amount is a share of.</summary>
    internal long Whole => HasOverlaps && Count > 0 ? _rows.Values.Max(start => _amounts[start]) : Sum();

    /// <summary>Adds to a subject's amounts. Its contexts must be in the profile's tree when that is written.</summary>
    public void Add(Subject subject, params ReadOnlySpan<long> amounts)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(amounts.Length, Columns.Count);
        ref int start = ref CollectionsMarshal.GetValueRefOrAddDefault(_rows, subject, out bool exists);
        if (!exists)
        {
            start = _amounts.Count;
            _amounts.AddRange(amounts);
            return;
        }

        for (int i = 0; i < amounts.Length; i++)
        {
            _amounts[start + i] += amounts[i];
        }
    }

    /// <summary>The findings, largest first. Equal ones keep the order of their adding.</summary>
    public IEnumerable<Finding> Ranked() => _rows
        .OrderByDescending(row => _amounts[row.Value])
        .Select(row => new Finding(row.Key, AmountsAt(row.Value).ToArray()));

    /// <summary>The sum of a column.</summary>
    public long Sum(int column = 0) => _rows.Values.AddUp(start => AmountsAt(start)[column]);

    internal Findings EmptyCopy() => new(Title, Columns)
    {
        FirstRole = FirstRole,
        SecondRole = SecondRole,
        Heading = Heading,
        Rule = Rule,
        BlamesFirst = BlamesFirst,
        HasOverlaps = HasOverlaps,
    };

    internal ReadOnlySpan<long> AmountsAt(int start) => CollectionsMarshal.AsSpan(_amounts).Slice(start, Columns.Count);
}
