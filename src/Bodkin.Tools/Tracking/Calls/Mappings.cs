using Bodkin.Linux;
using Bodkin.Provenance;

namespace Bodkin.Tools.Tracking;

/// <summary>Follows the system calls that map and unmap files, and decides when stores to them are recorded.</summary>
internal sealed class Mappings(Tracker tracker)
{
    // Looking for stores takes a pass over the tags, which only small mappings get at every system call.
    private const long LargestCheckedAlways = 256 << 10;
    private const long LargestAnonymous = 64 << 20;

    private readonly List<FileMapping> _all = [];

    public void Entered(SystemCallEvent call)
    {
        long budget = LargestCheckedAlways;
        foreach (FileMapping mapping in _all)
        {
            if (mapping is { IsShared: true, OpenFile.CanWrite: true } && mapping.Length <= budget)
            {
                budget -= mapping.Length;
                mapping.Flush(0, long.MaxValue);
            }
        }

        Refresh();
        switch (call.Number)
        {
            case SystemCall.Munmap or SystemCall.Msync:
            case SystemCall.Madvise when Discards(call):
            case SystemCall.Mmap when Has(call, MapOptions.Fixed):
                Flush(call[0], call[1]);
                break;
            case SystemCall.Mremap:
                Flush(call[0], call[1]);
                Flush(call[4], Has(call, RemapOptions.Fixed) ? call[2] : 0);
                break;
        }
    }

    public void Succeeded(SystemCallEvent call, Descriptors descriptors)
    {
        ulong address = (ulong)call.Result;
        switch (call.Number)
        {
            case SystemCall.Mmap:
                Remove(address, call[1]);
                Map(call, address, (long)Page.Ceiling(call[1]), descriptors);
                break;
            case SystemCall.Munmap:
                Remove(call[0], call[1]);
                break;
            case SystemCall.Mremap:
                Remap(call[0], Page.Ceiling(call[1]), address, Page.Ceiling(call[2]), Has(call, RemapOptions.KeepOld));
                break;
            case SystemCall.Madvise when Discards(call):
                MarkAgain(call[0], call[1]);
                break;
        }
    }

    /// <summary>
    /// Takes on the files that were mapped before an attach, but for private mappings that may have been changed.
    /// </summary>
    public void Adopt(Tool tool, Descriptors descriptors)
    {
        foreach (Mapping found in Mapping.ReadOwn())
        {
            (ulong address, bool isWritable) = (found.Range.Start, found.Protection.HasFlag(Protection.Write));
            if (found.Name.IsAbsolute && (found.IsShared || !isWritable) && tool.FindImage(address) is null
                && ProgramMemory.IsMapped(address)
                && Reopen(found, isWritable ? OpenOptions.ReadWrite : OpenOptions.Read) is int descriptor)
            {
                MapFile(descriptors, descriptor, address, (long)found.Offset, (long)found.Range.Size, found.IsShared);
                descriptors.Close(descriptor);
                Files.Close(descriptor);
            }
        }
    }

    public void Refresh() => _all.ForEach(static mapping => mapping.Refresh());

    /// <summary>Records the stores to part of a file, before that is read or written in another way.</summary>
    public void Flush(Entry file, long offset, long length)
    {
        foreach (FileMapping mapping in _all)
        {
            if (mapping.OpenFile.Entry == file)
            {
                mapping.Flush(offset, offset + length);
            }
        }
    }

    public void FlushAll() => _all.ForEach(static mapping => mapping.Flush(0, long.MaxValue));

    /// <summary>The mappings stay, since an exec may fail, and get new ufds if they need them.</summary>
    public void CloseAll() => _all.ForEach(mapping => tracker.Recorder.Close(mapping.OpenFile));

    /// <summary>In a forked child: the ufds so far are the parent's.</summary>
    public void ForgetUfds() =>
        _all.ForEach(static mapping => (mapping.OpenFile.Ufd, mapping.OpenFile.View) = (0, default));

    private static bool Discards(SystemCallEvent call) =>
        (MemoryAdvice)call[2] is MemoryAdvice.DontNeed or MemoryAdvice.DontNeedLocked;

    private static bool Has(SystemCallEvent call, MapOptions option) => ((MapOptions)call[3]).HasFlag(option);

    private static bool Has(SystemCallEvent call, RemapOptions option) => ((RemapOptions)call[3]).HasFlag(option);

    // A new descriptor, unless the path no longer leads to the regular file that is mapped.
    private static int? Reopen(Mapping found, OpenOptions options) =>
        Files.Examine(found.Name) is { Kind: FileKind.Regular } status && status.Inode == found.Inode
        && Files.Open(found.Name, options) is { Failed: false } opened
            ? (int)opened.Value
            : null;

    private void Map(SystemCallEvent call, ulong address, long length, Descriptors descriptors)
    {
        bool isShared = Has(call, MapOptions.Shared);
        if (Has(call, MapOptions.Anonymous))
        {
            if (isShared && length <= LargestAnonymous)
            {
                Add(new FileMapping(tracker, NewAnonymousFile(length), address, 0, length, isShared));
            }
        }
        else
        {
            MapFile(descriptors, (int)call[4], address, (long)call[5], length, isShared);
        }
    }

    private void MapFile(
        Descriptors descriptors, int descriptor, ulong address, long offset, long length, bool isShared)
    {
        if (descriptors.Find(descriptor) is { IsFile: true } file
            && descriptors.IsWatched(file, descriptor, forWriting: false))
        {
            var mapping = new FileMapping(tracker, file, address, offset, length, isShared);
            file.Entry.Shared.End = Math.Max(file.Entry.Shared.End, Files.Examine(descriptor)?.Size ?? 0);
            Flush(file.Entry, mapping.Offset, length);
            Add(mapping);
            mapping.Mark(0, long.MaxValue);
        }
    }

    // To the processes that inherit it, shared memory is a file without a name.
    private OpenFile NewAnonymousFile(long length)
    {
        int number = tracker.SharedTable.NextNumber();
        Entry entry = tracker.SharedTable[default(Key).With("memory"u8).With((ulong)number)];
        var path = RawPath.FromText($"memory:[{number}] (deleted)");
        var file = new OpenFile(entry, FileKind.Regular, path, OpenOptions.ReadWrite);
        tracker.Recorder.AssignUfd(file, Generation.Created);
        tracker.Recorder.Resize(entry, length);
        return file;
    }

    private void Remap(ulong from, ulong size, ulong to, ulong newSize, bool keepsOld)
    {
        FileMapping? old = _all.Find(mapping => mapping.Address <= from && from < mapping.EndAddress);
        FileMapping? moved = old?.Part(to, old.OffsetAt(from), (long)newSize);
        moved?.OpenFile.Holders += 1;
        Remove(from, keepsOld ? 0 : size);
        Remove(to, newSize);
        if (moved is not null)
        {
            _all.Add(moved);
            moved.Mark(moved.Offset + (long)size, long.MaxValue);
            MarkAgain(from, keepsOld ? size : 0);
        }
    }

    private void Add(FileMapping mapping)
    {
        _all.Add(mapping);
        mapping.OpenFile.Holders++;
    }

    private void Remove(ulong address, ulong size)
    {
        ulong end = address + Page.Ceiling(size);
        foreach (FileMapping old in Overlapping(address, size))
        {
            _all.Remove(old);
            if (old.Address < address)
            {
                Add(old.Part(old.Address, old.Offset, (long)(address - old.Address)));
            }

            if (end < old.EndAddress)
            {
                Add(old.Part(end, old.OffsetAt(end), (long)(old.EndAddress - end)));
            }

            if (--old.OpenFile.Holders == 0)
            {
                tracker.Recorder.Close(old.OpenFile);
            }
        }
    }

    private void Flush(ulong address, ulong size) => Overlapping(address, size)
        .ForEach(mapping => mapping.Flush(mapping.OffsetAt(address), mapping.OffsetAt(address + Page.Ceiling(size))));

    // The pages have been discarded, and show the file's contents again.
    private void MarkAgain(ulong address, ulong size) => Overlapping(address, size)
        .ForEach(mapping => mapping.Mark(mapping.OffsetAt(address), mapping.OffsetAt(address + Page.Ceiling(size))));

    private List<FileMapping> Overlapping(ulong address, ulong size) =>
        _all.FindAll(mapping => size > 0 && mapping.Address < address + size && address < mapping.EndAddress);
}
