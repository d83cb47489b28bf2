using System.Buffers.Binary;
using System.Text;
using Bodkin.Debugger.Target;
using Bodkin.Linux;
using Microsoft.Win32.SafeHandles;

namespace Bodkin.Debugger.Protocol;

/// <summary>
/// The <c>vFile</c> packets, by which a debugger reads the program, its libraries and <c>/proc</c>. A file is open only
/// while it is read, so the debugger takes none of the program's descriptors.
/// </summary>
internal sealed class HostFiles(Tool tool, int processId)
{
    private const string NoSuchFile = "F-1,2", BadDescriptor = "F-1,9", NotAllowed = "F-1,d", Invalid = "F-1,16";
    private const int MostFiles = 1 << 16;
    private const int MostBytes = PacketReader.MaxSize / 4;

    // The protocol's struct stat, whose numbers are big-endian.
    private const int StatusSize = 64, ModeOffset = 8, SizeOffset = 28;
    private const uint ReadableFile = 0b1_000_000_100_100_100;

    private readonly Dictionary<int, (byte[] Path, byte[]? Content)> _open = [];
    private int _lastNumber;

    public string Answer(Fields request)
    {
        try
        {
            return request.Take("setfs:") ? "F0"
                : request.Take("open:") ? Open(request.Bytes(), request.After(",").Number())
                : request.Take("close:") ? (_open.Remove(request.Integer()) ? "F0" : BadDescriptor)
                : request.Take("pread:")
                    ? Read(request.Integer(), request.After(",").Integer(), request.After(",").Number())
                : request.Take("fstat:") ? Status(request.Integer())
                : request.Take("readlink:") ? ReadLink(Encoding.UTF8.GetString(request.Bytes()))
                : Packets.Unsupported;
        }
        catch (KeyNotFoundException)
        {
            return BadDescriptor;
        }
        catch (FileNotFoundException)
        {
            return NoSuchFile;
        }
        catch (Exception problem)
            when (problem is IOException or UnauthorizedAccessException or NotSupportedException or ArgumentException)
        {
            return Invalid;
        }
    }

    private static string Data(ReadOnlySpan<byte> bytes) => $"F{bytes.Length:x};{Packets.Binary(bytes)}";

    private static SafeFileHandle OpenNow(byte[] path)
    {
        Result opened = Files.Open(OsString.FromBytes(path), OpenOptions.Read | OpenOptions.NonBlocking);
        return opened.Failed
            ? throw new FileNotFoundException(opened.Message)
            : new SafeFileHandle((nint)opened.Value, ownsHandle: true);
    }

    private string Open(byte[] path, ulong writeOptions)
    {
        if (writeOptions != 0 || _open.Count == MostFiles)
        {
            return NotAllowed;
        }

        OpenNow(path).Dispose();
        string name = Encoding.UTF8.GetString(path);
        byte[]? content = IsOwn(name, "maps") || IsOwn(name, "smaps")
            ? Encoding.UTF8.GetBytes(string.Join('\n', TargetMemory.FilterMaps(File.ReadAllLines(name))) + '\n')
            : null;
        _open[++_lastNumber] = (path, content);
        return $"F{_lastNumber:x}";
    }

    private string Read(int number, int count, ulong offset)
    {
        (byte[] path, byte[]? content) = _open[number];
        byte[] buffer = new byte[Math.Min(count, MostBytes)];
        if (content is not null)
        {
            return Data([.. content.Skip((int)Math.Min(offset, int.MaxValue)).Take(buffer.Length)]);
        }

        using SafeFileHandle file = OpenNow(path);
        return Data(buffer.AsSpan(0, RandomAccess.Read(file, buffer, (long)offset)));
    }

    private string Status(int number)
    {
        using SafeFileHandle file = OpenNow(_open[number].Path);
        Span<byte> status = new byte[StatusSize];
        BinaryPrimitives.WriteUInt32BigEndian(status[ModeOffset..], ReadableFile);
        BinaryPrimitives.WriteInt64BigEndian(status[SizeOffset..], RandomAccess.GetLength(file));
        return Data(status);
    }

    private string ReadLink(string path) =>
        (IsOwn(path, "exe") ? Documents.ProgramPath(tool) : new FileInfo(path).LinkTarget) is string target
            ? Data(Encoding.UTF8.GetBytes(target))
            : Invalid;

    private bool IsOwn(string path, string entry) =>
        path.StartsWith($"/proc/{processId}/", StringComparison.Ordinal) && Path.GetFileName(path) == entry;
}
