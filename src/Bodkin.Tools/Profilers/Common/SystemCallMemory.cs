namespace Bodkin.Tools.Profilers;

/// <summary>
/// Finds the memory that a system call reads and writes. Before the call, that is the most that it may touch.
/// </summary>
/// <param name="call">The call.</param>
/// <param name="hasReturned">Whether it has its result.</param>
/// <param name="visit">Gets each range's address and length, and whether it is written. Reads come first.</param>
internal readonly partial struct SystemCallMemory(
    SystemCallEvent call, bool hasReturned, Action<ulong, ulong, bool> visit)
{
    private const int LongestPath = 4096;
    private const int MostVectors = 1024;

    // No structure of a call's is larger; a size that is comes from a call which fails.
    private const ulong LargestStructure = 1 << 24;

    private bool HasFailed => hasReturned && call.Result < 0;

    // How many items a call that returns their count has moved.
    private ulong Moved(ulong most) => hasReturned ? Math.Min((ulong)Math.Max(call.Result, 0), most) : most;

    private void Read(ulong address, ulong size)
    {
        if (address != 0 && size <= LargestStructure && AccessWatch.Reachable(address, size) is > 0 and ulong length)
        {
            visit(address, length, false);
        }
    }

    private void Write(ulong address, ulong size)
    {
        if (address != 0 && size > 0 && !HasFailed)
        {
            visit(address, size, true);
        }
    }

    private void Transfer(ulong address, ulong size, bool isWrite)
    {
        if (address != 0 && size > 0)
        {
            visit(address, size, isWrite);
        }
    }

    private void ReadString(ulong address)
    {
        Span<byte> text = stackalloc byte[LongestPath];
        Read(address, (ulong)(text[..ProgramMemory.Read(address, text)].IndexOf((byte)0) + 1));
    }

    private void Vectors(ulong address, ulong count, ulong total, bool isWrite)
    {
        count = count <= MostVectors ? count : 0;
        Read(address, count * IoVector.Size);
        for (ulong i = 0; i < count && ProgramMemory.TryRead(address + (i * IoVector.Size), out IoVector vector); i++)
        {
            ulong size = Math.Min(vector.Length, total);
            Transfer(vector.Start, size, isWrite);
            total -= size;
        }
    }

    private void Message(ulong address, ulong total, bool isReceived)
    {
        if (!ProgramMemory.TryRead(address, out MessageHeader header))
        {
            return;
        }

        Read(address, MessageHeader.Size);
        Vectors(header.Vectors, header.VectorCount, total, isReceived);
        if (isReceived)
        {
            Write(header.Name, header.NameLength);
            Write(header.Control, header.ControlLength);
        }
        else
        {
            Read(header.Name, header.NameLength);
            Read(header.Control, header.ControlLength);
        }
    }

    private void Messages(ulong address, ulong count, bool isReceived)
    {
        const ulong Stride = MessageHeader.Size + sizeof(ulong);
        for (ulong i = 0; i < Moved(Math.Min(count, MostVectors)); i++, address += Stride)
        {
            ProgramMemory.TryRead(address + MessageHeader.Size, out uint length);
            Message(address, hasReturned ? length : ulong.MaxValue, isReceived);
            Write(address + MessageHeader.Size, sizeof(uint));
        }
    }

    // The kernel reads the room that there is from a word, and writes back the length.
    private void WriteSized(ulong address, ulong lengthAddress)
    {
        if (address != 0 && ProgramMemory.TryRead(lengthAddress, out uint length))
        {
            Update(lengthAddress, sizeof(uint));
            Write(address, Math.Min(length, LargestStructure));
        }
    }

    private void Update(ulong address, ulong size)
    {
        Read(address, size);
        Write(address, size);
    }

    private void Poll(ulong address, uint count)
    {
        const ulong Stride = 8, Request = sizeof(int) + sizeof(short);
        for (ulong i = 0; i < count && !HasFailed && AccessWatch.Reachable(address, Stride) > 0; i++, address += Stride)
        {
            Read(address, Request);
            Write(address + Request, Stride - Request);
        }
    }

    private void Select()
    {
        ulong size = ((uint)call[0] + 63UL) / 64 * sizeof(ulong);
        Update(call[1], size);
        Update(call[2], size);
        Update(call[3], size);
        Read(call[4], TimeSize);
    }

    private readonly record struct IoVector(ulong Start, ulong Length)
    {
        public const ulong Size = 16;
    }

    private readonly record struct MessageHeader(
        ulong Name, uint NameLength, ulong Vectors, ulong VectorCount, ulong Control, ulong ControlLength, int Flags)
    {
        public const ulong Size = 56;
    }
}
