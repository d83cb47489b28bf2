using System.Diagnostics;
using Bodkin.Cache;
using Bodkin.Decoding;
using Bodkin.Machine;
using Bodkin.Memory;
using Bodkin.Rewriting;

namespace Bodkin.Translation;

/// <summary>What is settled before anything is translated.</summary>
/// <param name="CacheSize">How many bytes of translated code cause a flush.</param>
/// <param name="PairsCallsAfter">How many translated instructions make a program one whose calls are paired.</param>
/// <param name="IsTimed">Whether to measure the time that translation takes.</param>
/// <param name="StealsRegisters">Whether the tool's generated code gets the <see cref="StolenRegisters"/>.</param>
internal sealed record TranslationOptions(ulong CacheSize, long PairsCallsAfter, bool IsTimed, bool StealsRegisters);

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

    // Under a tool that adds more code than this, pairing gains little and its flush costs much.
    private const long MostBytesPerInstructionToPair = 32;

    private readonly CodeCache _cache;
    private readonly IInstrumenter _tool;
    private readonly DecodedCode _trace = new(TraceLimit.Usual.Instructions, TraceLimit.Usual.Bytes);
    private readonly TraceDecoder _decoder;
    private readonly TraceWriter _writer;
    private long _ticks;
    private long _tracesThatAlwaysCall;

    public Translator(CodeCache cache, CodeWatch watch, IInstrumenter tool, TranslationOptions options)
    {
        (_cache, _tool, Options) = (cache, tool, options);
        _decoder = new TraceDecoder(watch, _trace);
        _writer = new TraceWriter(_trace, options.StealsRegisters ? StolenRegisters.All : default);
    }

    public TranslationOptions Options { get; }

    public long Traces { get; private set; }

    public long Instructions => _decoder.Instructions;

    public TimeSpan Time => Stopwatch.GetElapsedTime(0, _ticks);

    /// <inheritdoc cref="TraceOutput.UsesVersions"/>
    public bool UsesVersions => _writer.UsesVersions;

    /// <summary>Finds or makes an address's translation, and its landing pad if an indirect branch needs one.</summary>
    /// <returns>Zero if the byte at <paramref name="unfetchable"/> keeps the first instruction from running.</returns>
    public ulong Translate(ulong address, int version, bool needsPad, out ulong unfetchable)
    {
        unfetchable = address;
        ulong tagged = Versions.Tag(address, version);
        if (address >= Page.UserLimit)
        {
            return 0;
        }

        ulong translation = _cache.Find(tagged);
        if (needsPad && translation != 0)
        {
            Zone padZone = _cache.MakeRoom(tagged, MaxPadBytes);
            _cache.Current.Table.AddPad(padZone, tagged);

            // Making room may have flushed it.
            translation = _cache.Find(tagged);
        }

        if (translation != 0)
        {
            return translation;
        }

        long start = Options.IsTimed ? Stopwatch.GetTimestamp() : 0;
        if (Prepare(address, version, _tool.Limit(address, TraceLimit.Usual), out unfetchable) is Zone zone)
        {
            // A pad that comes just before its trace runs straight into it.
            ulong first = zone.Memory.Code.Position;
            if (needsPad)
            {
                _cache.Current.Table.AddPad(zone, tagged);
            }

            translation = _writer.Write(zone, _cache.Current.Table);
            zone.Links.Link(AddressRange.At(tagged, _trace.Range.Size), translation);
            _tool.Translated(address, new AddressRange(first, zone.Memory.Code.Position));
        }

        _ticks += Options.IsTimed ? Stopwatch.GetTimestamp() - start : 0;
        return translation;
    }

    /// <summary>Makes a translation, to be used once, that runs one instruction and leaves the cache.</summary>
    public ulong TranslateStep(ulong address, int version, bool isResuming, out ulong unfetchable) =>
        Prepare(address, version, TraceLimit.Usual with { Instructions = 1 }, out unfetchable) is Zone zone
            ? _writer.Write(zone, table: null, isResuming)
            : 0;

    private Zone? Prepare(ulong address, int version, TraceLimit limit, out ulong unfetchable)
    {
        // Once there are full calls, they must be told of every use of a vector register.
        limit = limit with { IsUninstrumented = limit.IsUninstrumented && _writer.CallMode == CallMode.None };
        if (!_decoder.TryDecode(address, version, limit, out unfetchable))
        {
            return null;
        }

        _tool.Instrument(_trace);
        _trace.Calls.Seal();
        ChooseCallMode();
        ChooseWhetherToPair();
        Traces++;
        int bytes = MaxPadBytes + TraceWriter.MaxBytesOf(_trace);
        return _cache.MakeRoom(Versions.Tag(address, version), bytes, TraceWriter.MaxSideItemsOf(_trace));
    }

    // Starting to pair flushes the cache: one paired return from an unpaired call would spoil all later predictions.
    private void ChooseWhetherToPair()
    {
        if (!_cache.PairsCalls && Instructions >= Options.PairsCallsAfter
            && (long)_cache.BytesEmitted <= Instructions * MostBytesPerInstructionToPair)
        {
            _cache.PairsCalls = true;
            _cache.Flush();
        }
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
