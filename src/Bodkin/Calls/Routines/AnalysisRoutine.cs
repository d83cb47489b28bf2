using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Bodkin.Machine;

namespace Bodkin.Calls;

/// <summary>A function of the tool's that translated code calls. It lives as long as the process.</summary>
internal sealed unsafe class AnalysisRoutine
{
    private const int FewArguments = 6;

    private readonly object? _instance;
    private readonly ulong _address;
    private readonly bool _isManagedAndShort;

    public AnalysisRoutine(RoutineCode code, object? instance = null)
    {
        (Code, _instance, _address) = (code, instance, code.Address);
        Signature signature = code.Signature;
        _isManagedAndShort = signature.Convention != Convention.Native && signature.Parameters.Length <= FewArguments;
        Handle = GCHandle<AnalysisRoutine>.ToIntPtr(new GCHandle<AnalysisRoutine>(this));
    }

    public RoutineCode Code { get; }

    /// <summary>The handle by which translated code refers to this routine.</summary>
    public nint Handle { get; }

    public static AnalysisRoutine FromHandle(nint handle) => GCHandle<AnalysisRoutine>.FromIntPtr(handle).Target;

    /// <summary>
    /// Every parameter is one word, so a few signatures serve for all: the routine ignores extra arguments, and the
    /// caller ignores the result of a routine that has none.
    /// </summary>
    /// <param name="a">The arguments, followed by readable words up to <see cref="CallState.MaxArguments"/>.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ulong Invoke(ulong* a) => !_isManagedAndShort ? InvokeWithAll(a)
        : _instance is null
            ? ((delegate*<ulong, ulong, ulong, ulong, ulong, ulong, ulong>)_address)(a[0], a[1], a[2], a[3], a[4], a[5])
            : ((delegate*<object, ulong, ulong, ulong, ulong, ulong, ulong, ulong>)_address)(
                _instance, a[0], a[1], a[2], a[3], a[4], a[5]);

    // The ABI copies a large struct to the stack, exactly where the arguments after the sixth would be.
    [MethodImpl(MethodImplOptions.NoInlining)]
    private ulong InvokeWithAll(ulong* a)
    {
        var rest = (LaterArguments*)(a + FewArguments);
        return Code.Signature.Convention switch
        {
            Convention.Native =>
                ((delegate* unmanaged<ulong, ulong, ulong, ulong, ulong, ulong, LaterArguments, ulong>)_address)(
                    a[0], a[1], a[2], a[3], a[4], a[5], *rest),
            Convention.Static => ((delegate*<ulong, ulong, ulong, ulong, ulong, ulong, LaterArguments, ulong>)_address)(
                a[0], a[1], a[2], a[3], a[4], a[5], *rest),
            _ => ((delegate*<object, ulong, ulong, ulong, ulong, ulong, ulong, LaterArguments, ulong>)_address)(
                _instance!, a[0], a[1], a[2], a[3], a[4], a[5], *rest),
        };
    }

    private struct LaterArguments
    {
        public fixed ulong Words[CallState.MaxArguments - FewArguments];
    }
}
