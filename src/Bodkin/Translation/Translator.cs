using System.Diagnostics;
using Bodkin.Cache;
using Bodkin.Machine;
using Bodkin.Memory;

namespace Bodkin.Translation;

/// <summary>The tool, as the translator sees it.</summary>
internal interface IInstrumenter
{
    /// <summary>Lets the tool cut short the trace that starts at an address.</summary>
    TraceLimit Limit(ulong address, TraceLimit usual);

    void Instrument(DecodedCode trace);

    void Translated(ulong address, AddressRange translation);
}

/// <summary>
/// The pipeline: decode a trace, show it to the tool, write it, and link it. It needs the engine's lock.
/// </summary>
internal sealed class Translator
{
    private const int MaxPadBytes = 64;
    private const int LeastTracesForLazyCalls = 64;

    private readonly CodeCache _cache;
    private readonly IInstrumenter _tool;
    private readonly DecodedCode _trace = new(TraceLimit.Usual.Instructions, TraceLimit.Usual.Bytes);
    private readonly TraceDecoder _decoder;
    private readonly TraceWriter _writer;
    private long _ticks;
    private long _tracesThatAlwaysCall;

    public Translator(CodeCache cache, CodeWatch watch, IInstrumenter tool)
    {
        (_cache, _tool) = (cache, tool);
        _decoder = new TraceDecoder(watch, _trace);
        _writer = new TraceWriter(_trace);
    }

    public long Traces { get; private set; }

    public long Instructions { get; private set; }

    public TimeSpan Time => Stopwatch.GetElapsedTime(0, _ticks);

    /// <summary>
    /// Whether the tool has asked for any version but the first. Until then no address is taken for a tagged one.
    /// </summary>
    public bool UsesVersions { get; set; }

    /// <summary>
    /// Finds or makes the translation of an address, and if it is an indirect branch's target, its pad.
    /// </summary>
    /// <returns>Zero if the byte at <paramref name="unfetchable"/> keeps the first instruction from running.</returns>
    public ulong Translate(ulong address, int version, bool needsPad, out ulong unfetchable)
    {
        unfetchable = address;
        ulong tagged = Versions.Tag(address, version);
        if (address >= Page.UserLimit)
        {
            return 0;
        }

        if (needsPad && _cache.Find(tagged) != 0)
        {
            Zone padZone = _cache.MakeRoom(tagged, MaxPadBytes);
            _cache.Current.Table.AddPad(padZone, tagged);
        }

        ulong translation = _cache.Find(tagged);
        if (translation != 0)
        {
            return translation;
        }

        long start = Stopwatch.GetTimestamp();
        if (Prepare(address, version, _tool.Limit(address, TraceLimit.Usual), out unfetchable) is Zone zone)
        {
            // A pad that comes just before its trace runs straight into it.
            ulong first = zone.Memory.Code.Position;
            if (needsPad)
            {
                _cache.Current.Table.AddPad(zone, tagged);
            }

            translation = _writer.Write(zone, _cache.Current.Table);
            zone.Add(AddressRange.At(tagged, _trace.Range.Size), translation);
            _tool.Translated(address, new AddressRange(first, zone.Memory.Code.Position));
        }

        _ticks += Stopwatch.GetTimestamp() - start;
        return translation;
    }

    /// <summary>Makes a translation, to be used once, that runs one instruction and leaves the cache.</summary>
    public ulong TranslateStep(ulong address, int version, bool isResuming, out ulong unfetchable) =>
        Prepare(address, version, TraceLimit.Usual with { Instructions = 1 }, out unfetchable) is Zone zone
            ? _writer.Write(zone, table: null, isResuming)
            : 0;

    private Zone? Prepare(ulong address, int version, TraceLimit limit, out ulong unfetchable)
    {
        if (!_decoder.TryDecode(address, version, limit, out unfetchable))
        {
            return null;
        }

        _tool.Instrument(_trace);
        _trace.Calls.Seal();
        ChooseCallMode();
        Traces++;
        Instructions += _trace.InstructionCount;
        int bytes = MaxPadBytes + TraceWriter.MaxBytesOf(_trace);
        return _cache.MakeRoom(Versions.Tag(address, version), bytes, TraceWriter.MaxSideItemsOf(_trace));
    }

    // All code in the cache must be of one mode.
    private void ChooseCallMode()
    {
        _tracesThatAlwaysCall += _trace.Calls.HasUnguardedFullCall ? 1 : 0;
        CallMode mode = _tracesThatAlwaysCall > Math.Max(LeastTracesForLazyCalls, Traces / 2) ? CallMode.Lazy
            : _trace.Calls.HasFullCall ? CallMode.Eager
            : CallMode.None;
        if (mode > _writer.CallMode)
        {
            _writer.CallMode = mode;
            _cache.Flush();
        }
    }
}
