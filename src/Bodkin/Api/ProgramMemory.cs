using System.Text;
using Bodkin.Machine;
using Bodkin.Memory;
using Bodkin.Tooling;

namespace Bodkin;

/// <summary>
/// Reads and writes the program's memory, once it has started. A bad address is a failure, never a crash.
/// </summary>
public static class ProgramMemory
{
    /// <summary>This class is static, so it is handed the process's one address space at the start.</summary>
    internal static AddressSpace Space { get => field ?? throw Session.NotStarted(); set; }

    /// <summary>Returns how many bytes could be read.</summary>
    public static int Read(ulong address, Span<byte> bytes) => GuestMemory.Read(address, bytes);

    /// <summary>Reads a value, if all of it can be read.</summary>
    public static bool TryRead<T>(ulong address, out T value)
        where T : unmanaged => GuestMemory.TryRead(address, out value);

    /// <summary>
    /// Writes bytes, wherever the program itself could. If this fails, some of them may have been written.
    /// </summary>
    public static bool TryWrite(ulong address, ReadOnlySpan<byte> bytes) =>
        Space.TryWriteBytes(address, bytes);

    /// <summary>Writes a value, wherever the program itself could.</summary>
    public static bool TryWrite<T>(ulong address, in T value)
        where T : unmanaged => Space.TryWrite(address, value);

    /// <summary>
    /// Writes bytes as a debugger does: even to code, or other private memory that the program can only read.
    /// </summary>
    public static bool TryPatch(ulong address, ReadOnlySpan<byte> bytes)
    {
        var range = AddressRange.At(address, (ulong)bytes.Length);
        lock (Space.Lock)
        {
            if (address >= Page.UserLimit || !Space.Map.FirstGap(range).IsEmpty)
            {
                return false;
            }

            Space.Watch.Discard(range);
            return GuestMemory.TryWriteBytes(address, bytes) || Files.TryWriteOwnMemory(address, bytes);
        }
    }

    /// <summary>Whether an address is in one of the program's mappings, as opposed to Bodkin's or none.</summary>
    public static bool IsMapped(ulong address)
    {
        lock (Space.Lock)
        {
            return address < Page.UserLimit && !Space.Map.Find(address).Range.IsEmpty;
        }
    }

    /// <summary>Reads a C string as UTF-8, cut short at a length. Null if its memory cannot be read.</summary>
    public static string? ReadString(ulong address, int maxBytes = 4096)
    {
        byte[] bytes = new byte[maxBytes];
        int read = Read(address, bytes);
        int end = Array.IndexOf(bytes, (byte)0, 0, read);
        return end >= 0 || read == maxBytes ? Encoding.UTF8.GetString(bytes, 0, end >= 0 ? end : read) : null;
    }
}
