using System.Diagnostics;
using Bodkin.Cache;
using Bodkin.Machine;
using Bodkin.Memory;

namespace Bodkin.Translation;

/// <summary>The pipeline: decode a trace, show it to the tool, write it, and link it. It needs the engine's lock.</summary>
internal sealed class Translator
{
    private const int MaxPadBytes = 64;

    private readonly CodeCache _cache;
    private readonly Action<DecodedTrace> _instrument;
    private readonly DecodedTrace _trace = new();
    private readonly TraceDecoder _decoder;
    private readonly TraceWriter _writer;
    private long _ticks;

    public Translator(CodeCache cache, CodeWatch watch, Action<DecodedTrace> instrument)
    {
        (_cache, _instrument) = (cache, instrument);
        _decoder = new TraceDecoder(watch, _trace);
        _writer = new TraceWriter(_trace);
    }

    public long Traces { get; private set; }

    public long Instructions { get; private set; }

    public TimeSpan Time => Stopwatch.GetElapsedTime(0, _ticks);

    /// <summary>Finds or makes the translation of an address, and if it is an indirect branch's target, its pad.</summary>
    /// <returns>Zero if the byte at <paramref name="unfetchable"/> keeps the first instruction from running.</returns>
    public ulong Translate(ulong address, bool needsPad, out ulong unfetchable)
    {
        unfetchable = 0;
        if (needsPad && _cache.Find(address) != 0)
        {
            Zone padZone = _cache.MakeRoom(address, MaxPadBytes);
            _cache.Current.Table.AddPad(padZone, address);
        }

        ulong translation = _cache.Find(address);
        if (translation != 0)
        {
            return translation;
        }

        long start = Stopwatch.GetTimestamp();
        if (Prepare(address, DecodedTrace.MaxInstructions, out unfetchable) is Zone zone)
        {
            // A pad that comes just before its trace runs straight into it.
            if (needsPad)
            {
                _cache.Current.Table.AddPad(zone, address);
            }

            translation = _writer.Write(zone, _cache.Current.Table);
            zone.Add(_trace.Range, translation);
        }

        _ticks += Stopwatch.GetTimestamp() - start;
        return translation;
    }

    /// <summary>Makes a translation, to be used once, that runs one instruction and leaves the cache.</summary>
    public ulong TranslateStep(ulong address, bool areCallsMade, out ulong unfetchable)
    {
        Zone? zone = Prepare(address, maxInstructions: 1, out unfetchable);
        if (areCallsMade)
        {
            _trace.Calls.SkipThoseAtStart();
        }

        return zone is null ? 0 : _writer.Write(zone, table: null);
    }

    private Zone? Prepare(ulong address, int maxInstructions, out ulong unfetchable)
    {
        if (!_decoder.TryDecode(address, maxInstructions, out unfetchable))
        {
            return null;
        }

        _instrument(_trace);
        _trace.Seal();
        Traces++;
        Instructions += _trace.InstructionCount;
        return _cache.MakeRoom(address, MaxPadBytes + _writer.MaxBytes, _writer.MaxCallLiterals);
    }
}
