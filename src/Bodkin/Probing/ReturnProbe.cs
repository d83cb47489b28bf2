using System.Runtime.InteropServices;
using Bodkin.Calls;
using Bodkin.Execution;
using Bodkin.Machine;
using Bodkin.Tooling;
using Iced.Intel;

namespace Bodkin.Probing;

/// <summary>
/// Sees a routine return in probe mode. Each place that it returns to gets a detour, and the entry swaps the return
/// address for that. Nothing is kept for a call, so <c>longjmp</c>, coroutines and tail calls need no care.
/// </summary>
internal sealed unsafe class ReturnProbe
{
    private const int CacheSize = 64;

    // The return address behind each detour, which after a tail call is another detour.
    private static readonly Dictionary<ulong, (ulong Next, ReturnProbe Owner)> s_behind = [];

    private readonly StubWriter _stubs;
    private readonly Dictionary<ulong, nint> _detours = [];
    private readonly Detour** _cache = (Detour**)NativeMemory.AllocZeroed(CacheSize, (nuint)sizeof(Detour*));

    public ReturnProbe(StubWriter stubs, CallSite entry)
    {
        _stubs = stubs;
        Plan.Changed = _ =>
        {
            _detours.Clear();
            NativeMemory.Clear(_cache, CacheSize * (nuint)sizeof(Detour*));
        };

        // It comes last, so that the tool's calls see the real return address.
        var returnAddress = new RefArg<ulong>(ArgumentKind.StackReference, 0);
        entry.WithOrder(int.MaxValue).If(IsNew, _cache, returnAddress).Call(Divert, returnAddress);
    }

    /// <summary>What the tool wants done at the exit.</summary>
    public CallPlan Plan { get; } = new(maxInstructions: 1);

    private static Lock EngineLock => Session.Instance.Engine.Space.Lock;

    /// <summary>Where in the program a return address leads, past any detours.</summary>
    public static ulong Behind(ulong address)
    {
        lock (EngineLock)
        {
            return s_behind.TryGetValue(address, out var detour) ? Behind(detour.Next) : address;
        }
    }

    [Unmanaged]
    private static bool IsNew(Detour** cache, ref ulong returnAddress)
    {
        Detour* known = cache[returnAddress % CacheSize];
        if (known == null || known->From != returnAddress)
        {
            return true;
        }

        returnAddress = known->To;
        return false;
    }

    // Some routines are jumped to with other things on the stack, as the loader's resolver is.
    private static bool IsReturnAddress(ulong address)
    {
        const int ShortestCall = 2, LongestCall = 9;
        X86Instruction next = GuestMemory.Decode(address);
        bool endsHandler = next is { Mnemonic: Mnemonic.Mov, Op1Kind: OpKind.Immediate32 or OpKind.Immediate32to64 }
            && next.GetImmediate(1) == (ulong)SystemCall.RtSigreturn;
        return s_behind.ContainsKey(address) || address == NestedCall.ReturnAddress || endsHandler
            || Enumerable.Range(ShortestCall, LongestCall - ShortestCall + 1)
                .Select(length => DecodeUnpatched(address - (ulong)length))
                .Any(call => call.Mnemonic == Mnemonic.Call && call.NextIP == address);
    }

    private static X86Instruction DecodeUnpatched(ulong address) => Session.Instance.Images.Find(address) is Image image
        ? Session.Instance.RoutineCalls.Probes!.CodeOf(image).Decode(address, GuestMemory.MaxInstructionLength)
            .FirstOrDefault()
        : GuestMemory.Decode(address);

    private void Divert(ref ulong returnAddress)
    {
        lock (EngineLock)
        {
            if (!_detours.TryGetValue(returnAddress, out nint detour))
            {
                if (!IsReturnAddress(returnAddress))
                {
                    return;
                }

                // Another thread may be reading one, so none is ever freed.
                _detours[returnAddress] = detour = (nint)NativeMemory.Alloc((nuint)sizeof(Detour));
                *(Detour*)detour = new Detour { From = returnAddress, To = Write(returnAddress) };
            }

            _cache[returnAddress % CacheSize] = (Detour*)detour;
            returnAddress = ((Detour*)detour)->To;
        }
    }

    private ulong Write(ulong returnAddress)
    {
        // A routine that has come back to its entry by jumps still returns only once.
        for (ulong address = returnAddress; s_behind.TryGetValue(address, out var earlier); address = earlier.Next)
        {
            if (earlier.Owner == this)
            {
                return returnAddress;
            }
        }

        ulong stub = _stubs.WriteDetour(returnAddress, [Plan]);
        s_behind[stub] = (returnAddress, this);
        return stub;
    }

    private struct Detour
    {
        public ulong From;
        public ulong To;
    }
}
