using System.Runtime.InteropServices;

namespace Bodkin.Attach;

/// <summary>A thread as the injector found it. Its vector registers stay in the processor.</summary>
internal readonly record struct ThreadState(TracedRegisters Registers, SignalSet Mask, SequenceRegistration Sequences);

/// <summary>The registers with which a thread enters the engine.</summary>
internal readonly record struct ThreadEntry(ulong Rip, ulong Rsp, ulong Argument, ulong FsBase, ulong GsBase);

/// <summary>The descriptors that the injector has put into the process. The last two may be -1.</summary>
internal readonly record struct GivenFiles(int Socket, int Executable, int StandardError, int Report);

/// <summary>What the injector writes into a process for the engine, which is the same executable.</summary>
/// <param name="Folder">Where the command was started.</param>
/// <param name="Maps">The process's mappings, before any of the engine's.</param>
/// <param name="Arguments">Its <c>cmdline</c>.</param>
/// <param name="Auxiliary">Its auxiliary vector.</param>
/// <param name="Threads">Its threads, in the order of their starting.</param>
/// <param name="Files">The engine's descriptors.</param>
internal sealed record InjectionArguments(
    OsString Folder, OsString Maps, OsString Arguments, AuxiliaryEntry[] Auxiliary, ThreadState[] Threads,
    GivenFiles Files)
{
    public OsString[] Command => Array.ConvertAll(Arguments.Raw.TrimEnd('\0').Split('\0'), word => new OsString(word));

    public static unsafe InjectionArguments At(ulong address)
    {
        return new InjectionArguments(
            OsString.FromBytes(Next<byte>()),
            OsString.FromBytes(Next<byte>()),
            OsString.FromBytes(Next<byte>()),
            Next<AuxiliaryEntry>(),
            Next<ThreadState>(),
            Next<GivenFiles>()[0]);

        T[] Next<T>()
            where T : unmanaged
        {
            var items = new ReadOnlySpan<T>((int*)address + 1, *(int*)address);
            address += (ulong)(sizeof(int) + (items.Length * sizeof(T)));
            return [.. items];
        }
    }

    public byte[] ToBytes() =>
    [
        .. Counted<byte>(Folder.ToBytes()), .. Counted<byte>(Maps.ToBytes()), .. Counted<byte>(Arguments.ToBytes()),
        .. Counted<AuxiliaryEntry>(Auxiliary), .. Counted<ThreadState>(Threads), .. Counted([Files]),
    ];

    private static byte[] Counted<T>(ReadOnlySpan<T> items)
        where T : unmanaged => [.. BitConverter.GetBytes(items.Length), .. MemoryMarshal.AsBytes(items)];
}
