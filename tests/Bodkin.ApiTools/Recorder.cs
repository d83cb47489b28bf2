using System.Runtime.CompilerServices;

namespace Bodkin.ApiTools;

/// <summary>
/// Analysis routines in three versions, one for each tier, of which <c>--tier</c> picks one. Each one's name starts
/// with its tier. What they record is written at exit.
/// </summary>
internal sealed unsafe class Recorder
{
    private const int Capacity = 256;

    private readonly List<string> _tags = [""];
    private readonly PerThread<Log> _log;
    private readonly Tier _tier;

    public Recorder(Tool tool)
    {
        _tier = tool.Choice("--tier", "How the routines are to be called.", Tier.Inline);
        _log = tool.PerThread<Log>();
        tool.OnExit(_ =>
        {
            foreach (Log log in _log.Values)
            {
                for (int i = 0; i < log.Count; i++)
                {
                    tool.Say(_tags[log.Tags[i]], log.Values[i]);
                }
            }
        });
    }

    private enum Tier
    {
        Inline,
        Leaf,
        Full,
    }

    /// <summary>Takes a <c>ref ulong</c>.</summary>
    public Delegate Increment => Pick(InlineIncrement, LeafIncrement, FullIncrement);

    /// <summary>Takes a <c>ulong</c>.</summary>
    public Delegate IsOdd => Pick(InlineIsOdd, LeafIsOdd, FullIsOdd);

    private static object? Garbage { get; set; }

    public void Word(CallSite site, string tag, Argument value) =>
        site.Call(Pick(InlineWord, LeafWord, FullWord), _log, Tag(tag), value);

    public void Signed(CallSite site, string tag, Argument value) =>
        site.Call(Pick(InlineSigned, LeafSigned, FullSigned), _log, Tag(tag), value);

    public void Flag(CallSite site, string tag, Argument value) =>
        site.Call(Pick(InlineFlag, LeafFlag, FullFlag), _log, Tag(tag), value);

    public void Referenced(CallSite site, string tag, Argument value) =>
        site.Call(Pick(InlineReferenced, LeafReferenced, FullReferenced), _log, Tag(tag), value);

    /// <summary>Records four bytes as one word, which takes all six parameters.</summary>
    public void Bytes(CallSite site, string tag, Argument a, Argument b, Argument c, Argument d) =>
        site.Call(Pick(InlineBytes, LeafBytes, FullBytes), _log, Tag(tag), a, b, c, d);

    private Delegate Pick(params Delegate[] versions) => versions[(int)_tier];

    private int Tag(string tag)
    {
        _tags.Add(tag);
        return _tags.Count - 1;
    }

    [Unmanaged]
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void InlineWord(ref Log log, int tag, ulong value)
    {
        long next = log.Count++ & (Capacity - 1);
        log.Tags[next] = tag;
        log.Values[next] = value;
    }

    [Unmanaged]
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void LeafWord(ref Log log, int tag, ulong value) => InlineWord(ref log, tag, Apart(value));

    private static void FullWord(ref Log log, int tag, ulong value)
    {
        Garbage = value;
        InlineWord(ref log, tag, (ulong)Garbage);
    }

    private static void InlineSigned(ref Log log, int tag, long value) => InlineWord(ref log, tag, (ulong)value);

    [Unmanaged]
    private static void LeafSigned(ref Log log, int tag, long value) => LeafWord(ref log, tag, (ulong)value);

    private static void FullSigned(ref Log log, int tag, long value) => FullWord(ref log, tag, (ulong)value);

    private static void InlineFlag(ref Log log, int tag, bool value) => InlineWord(ref log, tag, Bits(value));

    [Unmanaged]
    private static void LeafFlag(ref Log log, int tag, bool value) => LeafWord(ref log, tag, Bits(value));

    private static void FullFlag(ref Log log, int tag, bool value) => FullWord(ref log, tag, Bits(value));

    private static void InlineReferenced(ref Log log, int tag, in ulong value) => InlineWord(ref log, tag, value);

    [Unmanaged]
    private static void LeafReferenced(ref Log log, int tag, in ulong value) => LeafWord(ref log, tag, value);

    private static void FullReferenced(ref Log log, int tag, in ulong value) => FullWord(ref log, tag, value);

    private static void InlineBytes(ref Log log, int tag, ulong a, ulong b, ulong c, ulong d) =>
        InlineWord(ref log, tag, Join(a, b, c, d));

    [Unmanaged]
    private static void LeafBytes(ref Log log, int tag, ulong a, ulong b, ulong c, ulong d) =>
        LeafWord(ref log, tag, Join(a, b, c, d));

    private static void FullBytes(ref Log log, int tag, ulong a, ulong b, ulong c, ulong d) =>
        FullWord(ref log, tag, Join(a, b, c, d));

    private static void InlineIncrement(ref ulong value) => value++;

    [Unmanaged]
    private static void LeafIncrement(ref ulong value) => value = Apart(value) + 1;

    private static void FullIncrement(ref ulong value) => Garbage = ++value;

    private static bool InlineIsOdd(ulong value) => (value & 1) != 0;

    [Unmanaged]
    private static bool LeafIsOdd(ulong value) => Apart(value) % 2 == 1;

    private static bool FullIsOdd(ulong value) => (ulong)(Garbage = value) % 2 == 1;

    /// <summary>A routine that calls this cannot be inlined.</summary>
    [Unmanaged]
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static ulong Apart(ulong value) => value;

    [Unmanaged]
    private static byte Bits(bool value) => Unsafe.BitCast<bool, byte>(value);

    [Unmanaged]
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong Join(ulong a, ulong b, ulong c, ulong d) => (a << 24) | (b << 16) | (c << 8) | d;

    private struct Log
    {
        public long Count;
        public fixed int Tags[Capacity];
        public fixed ulong Values[Capacity];
    }
}
