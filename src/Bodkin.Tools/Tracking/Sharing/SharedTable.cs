using System.Runtime.CompilerServices;

namespace Bodkin.Tools.Tracking;

/// <summary>What the processes of a tree know together about one file, or one direction of a stream.</summary>
internal struct FileState
{
    public Key Key;
    public int NextInBucket;

    /// <summary>Its number in the records.</summary>
    public int Number;

    /// <summary>The locks of <see cref="Turn"/>. A file's readers take the writers' too.</summary>
    public int Writer, Reader;

    /// <summary>A file's size, or the offset of a stream's next byte to be written.</summary>
    public long End;

    /// <summary>The offset of a stream's next byte to be read.</summary>
    public long Consumed;

    /// <summary>How often a file has changed, and where it last did.</summary>
    public long Changes, ChangeStart, ChangeEnd;

    /// <summary>The streams of a socket, once they are known.</summary>
    public Key In, Out;

    public bool IsInRecords, WasOpenedForReading, IsWrittenOrNamed;

    /// <summary>Whether it has been unlinked or replaced, so that a new file may get its inode.</summary>
    public bool MayBeGone;

    public void Change(long start, long end)
    {
        (ChangeStart, ChangeEnd) = (start, end);
        Interlocked.Increment(ref Changes);
    }
}

/// <summary>A <see cref="FileState"/> in shared memory, where it stays until the last process ends.</summary>
internal readonly unsafe record struct Entry(nint Address)
{
    public ref FileState Shared => ref *(FileState*)Address;
}

/// <summary>
/// The state of all files, in memory that the processes of a tree share. It is a hash table that only grows. It is
/// lock-free, so that a process which is killed cannot leave it locked.
/// </summary>
internal sealed unsafe class SharedTable(Tool tool)
{
    private const int BucketCount = 1 << 20;
    private const int Capacity = 16_000_000;

    private readonly byte* _memory = (byte*)tool.SharedMemory(
        sizeof(Header) + (BucketCount * sizeof(int)) + ((Capacity + 1L) * sizeof(FileState)));

    public ref Header Common => ref *(Header*)_memory;

    private int* Buckets => (int*)(_memory + sizeof(Header));

    private FileState* Accounts => (FileState*)(Buckets + BucketCount);

    /// <summary>Finds an entry, or adds it.</summary>
    public Entry this[Key key]
    {
        get
        {
            ref int bucket = ref Buckets[key.Value % BucketCount];
            for (int added = 0; ;)
            {
                int first = Volatile.Read(ref bucket);
                if (Find(key) is Entry found)
                {
                    return found;
                }

                added = added == 0 ? Allocate() : added;
                Accounts[added] = new FileState { Key = key, NextInBucket = first, Number = NextNumber() };
                Interlocked.CompareExchange(ref bucket, added, first);
            }
        }
    }

    public Entry? Find(Key key)
    {
        int index = Volatile.Read(ref Buckets[key.Value % BucketCount]);
        while (index != 0 && Accounts[index].Key != key)
        {
            index = Accounts[index].NextInBucket;
        }

        return index == 0 ? null : new Entry((nint)(Accounts + index));
    }

    public int NextNumber() => Interlocked.Increment(ref Common.LastNumber);

    public int NextUfd() => Interlocked.Increment(ref Common.LastUfd);

    private int Allocate()
    {
        int index = Interlocked.Increment(ref Common.LastIndex);
        if (index > Capacity)
        {
            tool.Fail($"cannot track more than {Capacity} files, pipes and sockets in one run");
        }

        return index;
    }

    public struct Header
    {
        public int LastIndex, LastNumber, LastUfd;

        /// <summary>The lock of <see cref="Turn"/> for creating, renaming and removing files.</summary>
        public int NameLock;

        /// <summary>What the first process had as its standard input, output and error.</summary>
        public StandardKeys Standard;

        public Key Report;
    }

    [InlineArray(3)]
    public struct StandardKeys
    {
        private Key _first;
    }
}
