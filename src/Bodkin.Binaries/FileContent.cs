using System.Buffers;
using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace Bodkin.Binaries;

/// <summary>
/// The bytes of a file, mapped or in an array. A mapping holds no descriptor, and stays for the life of the process
/// unless it is discarded: spans of it are handed to any thread.
/// </summary>
internal sealed unsafe partial class FileContent
{
    private const int OpenNonBlocking = 0x800;
    private const int OpenCloseOnExec = 0x80000;
    private const int ProtectRead = 1;
    private const int MapPrivate = 2;
    private const nint MapFailed = -1;

    private readonly byte[]? array;
    private readonly nint mapping;

    public FileContent(byte[] bytes) => (array, Length) = (bytes, (ulong)bytes.Length);

    private FileContent(nint mapping, ulong length) => (this.mapping, Length) = (mapping, length);

    public ulong Length { get; }

    /// <summary>Returns null, and the reason, if the file cannot be mapped.</summary>
    public static FileContent? Map(string path, out string problem)
    {
        // Opening a FIFO must not wait for a writer.
        int descriptor = Open(path, OpenNonBlocking | OpenCloseOnExec);
        if (descriptor < 0)
        {
            problem = Marshal.GetLastPInvokeErrorMessage();
            return null;
        }

        using var owner = new SafeFileHandle(descriptor, ownsHandle: true);
        return Map(descriptor, out problem);
    }

    /// <inheritdoc cref="Map(string, out string)"/>
    public static FileContent? Map(int descriptor, out string problem)
    {
        long length;
        try
        {
            using var handle = new SafeFileHandle(descriptor, ownsHandle: false);
            length = RandomAccess.GetLength(handle);
        }
        catch (Exception e) when (
            e is IOException or NotSupportedException or UnauthorizedAccessException or ArgumentException)
        {
            problem = "not a regular file";
            return null;
        }

        if (length == 0)
        {
            problem = "";
            return new FileContent([]);
        }

        nint mapping = MapMemory(0, (nuint)length, ProtectRead, MapPrivate, descriptor, 0);
        problem = mapping == MapFailed ? Marshal.GetLastPInvokeErrorMessage() : "";
        return mapping == MapFailed ? null : new FileContent(mapping, (ulong)length);
    }

    public ReadOnlySpan<byte> Span(ulong offset, ulong size)
    {
        Check(offset, size);
        return array is null ? new((byte*)mapping + offset, (int)size) : array.AsSpan((int)offset, (int)size);
    }

    public ReadOnlyMemory<byte> Memory(ulong offset, ulong size)
    {
        Check(offset, size);
        return array?.AsMemory((int)offset, (int)size) ?? new Window((byte*)mapping + offset, (int)size).Memory;
    }

    /// <summary>A <see cref="ReadAt"/>.</summary>
    public int Read(ulong offset, Span<byte> buffer)
    {
        offset = Math.Min(offset, Length);
        ReadOnlySpan<byte> bytes = Span(offset, Math.Min((ulong)buffer.Length, Length - offset));
        bytes.CopyTo(buffer);
        return bytes.Length;
    }

    /// <summary>Unmaps a file that turned out to be of no use. Nothing may refer to its bytes.</summary>
    public void Discard()
    {
        if (array is null)
        {
            _ = UnmapMemory(mapping, (nuint)Length);
        }
    }

    [LibraryImport("libc", EntryPoint = "open", SetLastError = true, StringMarshalling = StringMarshalling.Utf8)]
    private static partial int Open(string path, int flags);

    [LibraryImport("libc", EntryPoint = "mmap64", SetLastError = true)]
    private static partial nint MapMemory(nint address, nuint length, int access, int flags, int file, long offset);

    [LibraryImport("libc", EntryPoint = "munmap")]
    private static partial int UnmapMemory(nint address, nuint length);

    private void Check(ulong offset, ulong size)
    {
        Damage.Unless(offset <= Length && size <= Length - offset, "a section lies outside the file");
        Damage.Unless(size <= int.MaxValue, "a section is larger than 2 GiB");
    }

    private sealed class Window(byte* start, int length) : MemoryManager<byte>
    {
        public override Span<byte> GetSpan() => new(start, length);

        public override MemoryHandle Pin(int elementIndex = 0) => new(start + elementIndex);

        public override void Unpin()
        {
        }

        protected override void Dispose(bool disposing)
        {
        }
    }
}
