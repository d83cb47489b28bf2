using System.Runtime.InteropServices;
using Bodkin.Cache;
using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Memory;

/// <summary>The program's memory and the translations made from it, which change together under one lock.</summary>
internal sealed class AddressSpace
{
    public AddressSpace(MemoryMap map, CodeCache cache)
    {
        (Map, Cache) = (map, cache);
        Watch = new CodeWatch(map, cache);
    }

    /// <summary>
    /// The engine's lock. A thread in the cache, or blocked in the program's system call, never holds it.
    /// </summary>
    public Lock Lock { get; } = new();

    public MemoryMap Map { get; }

    public CodeCache Cache { get; }

    public CodeWatch Watch { get; }

    /// <summary>
    /// Gets a range ready for a write that is not the program's own store. False if nothing had to be done.
    /// </summary>
    public bool Unprotect(AddressRange range)
    {
        if (!Watch.MayProtect(range))
        {
            return false;
        }

        lock (Lock)
        {
            return Watch.Release(range);
        }
    }

    /// <summary>
    /// Waits for the pages of an instruction, if a <c>userfaultfd</c> supplies them. The translator must not wait for
    /// them, since it holds the lock that the supplying thread needs.
    /// </summary>
    public void AwaitInstruction(ulong address)
    {
        if (!Watch.HasUserFaults)
        {
            return;
        }

        ulong nextPage = Page.Around(address).End;
        byte[] bytes = new byte[Math.Min(GuestMemory.MaxInstructionLength, nextPage - address)];
        if (IsExecutable(address) && GuestMemory.Read(address, bytes) == bytes.Length)
        {
            var decoder = Decoder.Create(64, bytes, address, Cpu.DecoderOptions);
            decoder.Decode();
            if (decoder.LastError == DecoderError.NoMoreBytes && IsExecutable(nextPage))
            {
                GuestMemory.TryRead(nextPage, out byte _);
            }
        }
    }

    public bool IsExecutable(ulong address)
    {
        lock (Lock)
        {
            return address < Page.UserLimit && Map.Find(address).IsExecutable;
        }
    }

    /// <summary>Discards the translations of a range, or all.</summary>
    public void Retranslate(AddressRange? range = null)
    {
        lock (Lock)
        {
            if (range is null)
            {
                Cache.Flush();
            }
            else
            {
                Cache.Invalidate(range.Value);
            }
        }
    }

    /// <summary>In a forked child: forgets the memory that the program has asked the kernel not to pass on.</summary>
    public void ForgetWhatForkLeftOut()
    {
        Region[] affected = Array.FindAll(Map.All.ToArray(), each => each.IsDroppedByFork || each.IsWipedByFork);
        foreach (Region region in affected)
        {
            Watch.Discard(region.Range);
            Map.Wipe(region.Range);
            Map.Remove(region.IsDroppedByFork ? region.Range : default);
        }
    }

    /// <summary>Writes on the program's behalf, wherever the program itself could.</summary>
    public bool TryWriteBytes(ulong address, ReadOnlySpan<byte> bytes) =>
        GuestMemory.TryWriteBytes(address, bytes)
        || (Unprotect(AddressRange.At(address, (ulong)bytes.Length)) && GuestMemory.TryWriteBytes(address, bytes));

    public bool TryWrite<T>(ulong address, in T value)
        where T : unmanaged =>
        TryWriteBytes(address, MemoryMarshal.AsBytes(new ReadOnlySpan<T>(in value)));

    /// <summary>Stores a system call's output, if the program has given a place for it.</summary>
    public Result Output<T>(ulong address, in T value)
        where T : unmanaged =>
        address == 0 || TryWrite(address, value) ? Result.Success : Errno.EFAULT;
}
