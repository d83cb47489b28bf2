using System.Buffers;
using Bodkin.Linux;
using Microsoft.Win32.SafeHandles;

namespace Bodkin.Binaries;

/// <summary>
/// The bytes of a file, mapped or in an array. A mapping holds no descriptor, and stays for the life of the process
/// unless it is discarded: spans of it are handed to any thread.
/// </summary>
internal sealed unsafe class FileContent
{
    private readonly byte[]? array;
    private readonly nint mapping;

    public FileContent(byte[] bytes) => (array, Length) = (bytes, (ulong)bytes.Length);

    private FileContent(nint mapping, ulong length) => (this.mapping, Length) = (mapping, length);

    public ulong Length { get; }

    /// <summary>Returns null, and the reason, if the file cannot be mapped.</summary>
    public static FileContent? Map(string path, out string problem)
    {
        // Opening a FIFO must not wait for a writer.
        Result opened = Files.Open(OsString.FromText(path), OpenOptions.Read | OpenOptions.NonBlocking);
        if (opened.Failed)
        {
            problem = opened.Message;
            return null;
        }

        using var owner = new SafeFileHandle((nint)opened.Value, ownsHandle: true);
        return Map(owner.Descriptor(), out problem);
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

        Result mapped = Kernel.MapAnywhere((ulong)length, Protection.Read, MapOptions.Private, descriptor);
        problem = mapped.Failed ? mapped.Message : "";
        return mapped.Failed ? null : new FileContent((nint)mapped.Address, (ulong)length);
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
            Kernel.Unmap(AddressRange.At((ulong)mapping, Length));
        }
    }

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
