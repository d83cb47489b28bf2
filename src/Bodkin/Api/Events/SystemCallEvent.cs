using System.Runtime.InteropServices;
using Bodkin.Machine;

namespace Bodkin;

/// <summary>
/// A system call of the program's. Each thread has one, which is valid during the callbacks before and after.
/// </summary>
public sealed class SystemCallEvent
{
    private const int ArgumentCount = 6;

    private Request _request;

    internal SystemCallEvent(ProgramThread thread) => Thread = thread;

    /// <summary>The thread that makes it.</summary>
    public ProgramThread Thread { get; }

    /// <summary>The address of the <c>syscall</c> instruction.</summary>
    public ulong Address { get; private set; }

    /// <summary>
    /// The call's number. Set before the call, it makes another; the program's registers stay as they are.
    /// </summary>
    public int Number { get => (int)_request.Call; set => _request.Call = (SystemCall)value; }

    /// <summary>After the call: what it returns to the program, which for an error is minus its number.</summary>
    public long Result { get; set; }

    /// <summary>
    /// After the call: whether a signal has put it off, so that it has no result and will be made again.
    /// </summary>
    public bool WillRestart { get; internal set; }

    internal bool IsSkipped { get; private set; }

    internal Request Request => _request;

    /// <summary>One of the six arguments. Set before the call, it is what the kernel gets.</summary>
    public ulong this[int index] { get => Arguments[index]; set => Arguments[index] = value; }

    private Span<ulong> Arguments =>
        MemoryMarshal.Cast<Request, ulong>(new Span<Request>(ref _request))[^ArgumentCount..];

    /// <summary>Before the call: leaves it out, and gives the program a result in its place.</summary>
    public void Skip(long result) => (IsSkipped, Result) = (true, result);

    internal void Begin(ulong address, Request request) =>
        (Address, _request, IsSkipped, Result, WillRestart) = (address, request, false, 0, false);
}
