using Bodkin.Host;
using Bodkin.Machine;

namespace Bodkin.Attach;

/// <summary>
/// Unmaps an engine that has detached. It cannot do so itself, since no thread knows when the others have left it.
/// </summary>
internal static class Unloader
{
    private const int Attempts = 12;

    /// <summary>The engine stays if a thread of the tool's own never leaves it, which harms nothing.</summary>
    /// <param name="id">The process.</param>
    /// <param name="signature">What is in its memory, unless it has become another program.</param>
    /// <param name="ranges">The engine's memory.</param>
    public static void Remove(int id, (ulong Address, ulong Value) signature, AddressRange[] ranges)
    {
        try
        {
            for (int attempt = 0; attempt < Attempts && ranges.Length > 0; attempt++)
            {
                Thread.Sleep(1 << attempt);
                using var process = new FrozenProcess(id, areCallsFresh: true);
                if (!process.Memory.TryRead(signature.Address, out ulong value) || value != signature.Value
                    || TryUnmap(process, ranges))
                {
                    return;
                }
            }
        }
        catch (FailureException)
        {
            // The process has ended, has been stopped or is being traced since. None of that is a failure to detach.
        }
    }

    private static bool TryUnmap(FrozenProcess process, AddressRange[] ranges)
    {
        if (process.Threads.Any(thread => IsEngines(thread.Registers.Rip) || IsEngines(thread.Registers.FsBase)))
        {
            return false;
        }

        Array.ForEach(ranges, range => process.Call(new Request(SystemCall.Munmap, range.Start, range.Size)));
        return true;

        bool IsEngines(ulong address) => Array.Exists(ranges, range => range.Contains(address));
    }
}
