using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Bodkin.Calls;

/// <summary>A delegate of the tool's that translated code calls. It lives as long as the process.</summary>
internal sealed unsafe class AnalysisRoutine
{
    private static readonly Dictionary<Delegate, AnalysisRoutine> s_routines = [];
    private static AnalysisRoutine? s_latest;

    private readonly Delegate _source;
    private readonly object? _target;
    private readonly ulong _code;

    private AnalysisRoutine(Delegate source)
    {
        (_source, _target, Method) = (source, source.Target, AnalysisMethod.Of(source));
        _code = Method.Code;
        Handle = GCHandle<AnalysisRoutine>.ToIntPtr(new GCHandle<AnalysisRoutine>(this));
    }

    public AnalysisMethod Method { get; }

    /// <summary>What translated code names this routine by.</summary>
    public nint Handle { get; }

    /// <summary>Finds or makes the routine for a delegate.</summary>
    public static AnalysisRoutine Of(Delegate source)
    {
        AnalysisRoutine? routine = s_latest;
        if (!ReferenceEquals(routine?._source, source))
        {
            lock (s_routines)
            {
                routine = s_routines.GetValueOrDefault(source) ?? (s_routines[source] = new AnalysisRoutine(source));
            }
        }

        return s_latest = routine!;
    }

    public static AnalysisRoutine FromHandle(nint handle) => GCHandle<AnalysisRoutine>.FromIntPtr(handle).Target;

    /// <summary>
    /// Every parameter is an integer or a reference to unmanaged memory, so one signature serves for all: the method
    /// ignores the words past its own, and the caller ignores a result that it did not give.
    /// </summary>
    /// <param name="a">
    /// The arguments, followed by any readable words up to <see cref="AnalysisMethod.MaxParameters"/>.
    /// </param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ulong Invoke(ulong* a) => _target is null
        ? ((delegate*<ulong, ulong, ulong, ulong, ulong, ulong, ulong>)_code)(a[0], a[1], a[2], a[3], a[4], a[5])
        : ((delegate*<object, ulong, ulong, ulong, ulong, ulong, ulong, ulong>)_code)(
            _target, a[0], a[1], a[2], a[3], a[4], a[5]);
}
