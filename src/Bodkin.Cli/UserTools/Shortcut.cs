using System.Runtime;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Bodkin.Cli.UserTools;

/// <summary>
/// Lets <c>bodkin FILE.cs</c> become a tool from the cache before .NET starts, which would take a millisecond or two.
/// A shortcut is a link in the cache, named after the bytes of the source and of the SDK's identity. Where there is
/// none, the command goes on as usual, and adds one. All but <see cref="Add"/> is <see cref="Bare"/>.
/// </summary>
[SkipLocalsInit]
internal static unsafe class Shortcut
{
    public const string Extension = ".shortcut";

    private const int MaxFileSize = 64 << 10;

    /// <summary>Makes the next start of this source quick, if the cache can be written to.</summary>
    public static void Add(ReadOnlySpan<byte> source, string executable)
    {
        string link = Path.Join(ToolCache.Folder, $"{Hash(ToolSdk.Identity):x16}{Hash(source):x16}{Extension}");
        try
        {
            File.CreateSymbolicLink(link, Path.GetFileName(executable));
        }
        catch (Exception problem) when (problem is IOException or UnauthorizedAccessException)
        {
            // It is there already, or else the tool starts a little later.
        }
    }

    [RuntimeExport("__wrap_main")]
    private static int BeforeRuntime(int count, byte** vectors)
    {
        if (count > 1 && Text(vectors[1]).EndsWith(".cs"u8))
        {
            Take(vectors + 1, environment: vectors + count + 1);
        }

        return Bare.RealMain(count, vectors);
    }

    // This repeats how ToolSdk, ToolCache and UserTool find their folders and the tool's name, since bare code cannot
    // call them.
    private static void Take(byte** command, byte** environment)
    {
        CPath identity = new(stackalloc byte[CPath.Size]), link = new(stackalloc byte[CPath.Size]);
        identity.Append("/proc/self/exe"u8);
        identity.BecomeFolderOfTarget();
        identity.Append("sdk/identity"u8);

        ReadOnlySpan<byte> caches = Variable(environment, "XDG_CACHE_HOME="u8);
        ReadOnlySpan<byte> home = caches.IsEmpty ? Variable(environment, "HOME="u8) : caches;
        link.Append(home);
        link.Append(caches.IsEmpty ? "/.cache/bodkin/"u8 : "/bodkin/"u8);

        byte* source = *command;
        ReadOnlySpan<byte> stem = Text(source)[(Text(source).LastIndexOf((byte)'/') + 1)..^".cs".Length];
        if (home.StartsWith((byte)'/') && !stem.IsEmpty
            && AppendHashOf(identity.Start, ref link) && AppendHashOf(source, ref link))
        {
            CPath name = new(stackalloc byte[CPath.Size]);
            name.Append(stem);
            link.Append(".shortcut"u8);
            *command = name.Start;
            _ = Bare.Call(SystemCall.Execve, (ulong)link.Start, (ulong)command, (ulong)environment);
            *command = source;
        }
    }

    private static bool AppendHashOf(byte* path, ref CPath link)
    {
        byte* content = stackalloc byte[MaxFileSize];
        long file = Bare.Call(SystemCall.Open, (ulong)path, (ulong)(OpenOptions.Read | OpenOptions.NonBlocking));
        long size = Bare.Call(SystemCall.Pread, (ulong)file, (ulong)content, MaxFileSize);
        _ = Bare.Call(SystemCall.Close, (ulong)file);
        if (size is <= 0 or MaxFileSize)
        {
            return false;
        }

        ulong hash = Hash(new ReadOnlySpan<byte>(content, (int)size));
        for (int shift = 60; shift >= 0; shift -= 4)
        {
            link.Append("0123456789abcdef"u8.Slice((int)(hash >> shift) & 0xF, 1));
        }

        return true;
    }

    // FNV-1a. The class library's hashes use static data, which is not set up before the runtime starts.
    private static ulong Hash(ReadOnlySpan<byte> bytes)
    {
        const ulong Basis = 0xCBF29CE484222325, Prime = 0x100000001B3;
        ulong hash = Basis;
        foreach (byte next in bytes)
        {
            hash = (hash ^ next) * Prime;
        }

        return hash;
    }

    private static ReadOnlySpan<byte> Variable(byte** environment, ReadOnlySpan<byte> start)
    {
        for (; *environment != null; environment++)
        {
            if (Text(*environment).StartsWith(start))
            {
                return Text(*environment + start.Length);
            }
        }

        return default;
    }

    private static ReadOnlySpan<byte> Text(byte* start) => MemoryMarshal.CreateReadOnlySpanFromNullTerminated(start);

    /// <summary>
    /// A C string on the stack. Text that does not fit is cut off, at a length that the kernel still rejects.
    /// </summary>
    private ref struct CPath(Span<byte> buffer)
    {
        public const int Size = Files.MaxPath + 1;

        private readonly Span<byte> _buffer = buffer;
        private int _length;

        public readonly byte* Start => (byte*)Unsafe.AsPointer(ref _buffer[0]);

        public void Append(ReadOnlySpan<byte> text)
        {
            for (int i = 0; i < text.Length && _length < Size - 1; i++)
            {
                _buffer[_length++] = text[i];
            }

            _buffer[_length] = 0;
        }

        /// <summary>Replaces the path of a link with the folder of what it leads to, slash included.</summary>
        public void BecomeFolderOfTarget()
        {
            long length = Bare.Call(SystemCall.Readlink, (ulong)Start, (ulong)Start, Size - 1);
            _length = length < 0 ? _length : _buffer[..(int)length].LastIndexOf((byte)'/') + 1;
        }
    }
}
