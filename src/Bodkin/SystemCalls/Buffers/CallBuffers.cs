using System.Runtime.InteropServices;
using Bodkin.Machine;

namespace Bodkin.SystemCalls;

/// <summary>
/// The memory that one system call reads and writes, for the engine and for tools. The other files of this folder are
/// its tables. Describing a call allocates nothing, once the lists have grown.
/// </summary>
internal sealed partial class CallBuffers
{
    // No system call takes a larger structure, so a larger size means that the call fails.
    private const ulong LargestStructure = 1 << 24;

    private readonly List<CallBuffer> _inputs = [];
    private readonly List<CallBuffer> _outputs = [];
    private Request _call;

    /// <summary>False if the call may write more than is known.</summary>
    public bool IsComplete { get; private set; }

    /// <summary>All that the call may write before it returns. A buffer at address zero stands for none.</summary>
    public ReadOnlySpan<CallBuffer> MayWrite => CollectionsMarshal.AsSpan(_outputs);

    /// <summary>Whether a call overwrites a buffer's capacity, so that it must be described beforehand.</summary>
    public static bool OverwritesCapacity(SystemCall call) => call
        is SystemCall.Accept or SystemCall.Accept4 or SystemCall.Getsockname or SystemCall.Getpeername
        or SystemCall.Getsockopt or SystemCall.Recvfrom or SystemCall.Recvmsg or SystemCall.Recvmmsg;

    public void Describe(Request call)
    {
        _inputs.Clear();
        _outputs.Clear();
        _call = call;
        IsComplete = call.Call is (>= SystemCall.Read and <= SystemCall.FutexRequeue) or SystemCall.Mseal;
        DescribeInputs(call);
        DescribeOutputs(call);
        DescribeCounted(call);
        DescribeWaits(call);
        DescribeMessages(call);
        DescribeCommands(call);
    }

    /// <param name="result">Null before the call.</param>
    public List<(ulong Address, ulong Length)> Reads(Result? result) =>
    [
        .. from address in Strings(_call)
           let length = LengthOfString(address)
           where length > 0
           select (address, length),
        .. from input in Touched(_inputs, result)
           let length = Readable(input.Address, input.Length)
           where length > 0
           select (input.Address, length),
    ];

    /// <param name="result">Null before the call.</param>
    public List<(ulong Address, ulong Length)> Writes(Result? result) =>
        [.. Touched(_outputs, result), .. Touched(Completions(_call, result?.Value ?? 0), result)];

    private static IEnumerable<(ulong Address, ulong Length)> Touched(List<CallBuffer> buffers, Result? result)
    {
        long? outcome = result is { Error: Errno.EINTR or Errno.ERESTARTSYS } ? CallBuffer.Interrupted
            : result is { Failed: true } ? CallBuffer.Failed
            : result?.Value;
        return from buffer in buffers
               let length = outcome is long known ? buffer.LengthAfter(known) : buffer.Capacity
               where buffer.Address != 0 && length > 0
               select (buffer.Address, length);
    }

    private static ulong LengthOfString(ulong address) =>
        address != 0 && GuestMemory.TryReadString(address, stackalloc byte[Files.MaxPath], out ReadOnlySpan<byte> text)
            ? (ulong)text.Length + 1
            : 0;

    private static ulong Readable(ulong address, ulong length)
    {
        ulong reached = 0;
        while (reached < length && GuestMemory.TryRead(address + reached, out byte _))
        {
            reached += Page.Size - ((address + reached) % Page.Size);
        }

        return Math.Min(reached, length);
    }

    private static T Load<T>(ulong address)
        where T : unmanaged => GuestMemory.TryRead(address, out T value) ? value : default;

    // A structure is read even by a call that then fails.
    private void Read(ulong address, ulong size) =>
        _inputs.Add(new(address, size <= LargestStructure ? size : 0) { LeastResult = CallBuffer.Failed });

    private void Write(ulong address, ulong size, long leastResult = 0) =>
        _outputs.Add(new(address, size) { LeastResult = leastResult });

    private void Update(ulong address, ulong size, long leastResult = 0)
    {
        Read(address, size);
        Write(address, size, leastResult);
    }
}
