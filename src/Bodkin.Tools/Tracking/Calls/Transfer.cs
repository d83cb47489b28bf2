using System.Runtime.CompilerServices;
using Bodkin.Linux;
using Bodkin.Taint;

namespace Bodkin.Tools.Tracking;

/// <summary>How a system call says where in memory its bytes are.</summary>
internal enum Layout
{
    None,
    Buffer,
    Vectors,
    Message,
    Messages,
}

/// <summary>The source or the destination of a transfer: a descriptor, and a position in it.</summary>
/// <param name="Descriptor">The descriptor.</param>
/// <param name="Offset">Where in a file; negative for at its position.</param>
/// <param name="OffsetAddress">If not zero, where the kernel keeps the offset instead.</param>
internal readonly record struct TransferEnd(int Descriptor, long Offset = -1, ulong OffsetAddress = 0);

/// <summary>
/// What a system call that moves bytes is asked to do. Where an end is null, that end is the program's memory.
/// </summary>
internal readonly record struct Transfer(TransferEnd? From, TransferEnd? To, Layout Layout = Layout.None)
{
    public MessageOptions Options { get; init; }

    /// <summary>Whether it writes at the end of the file, whatever its offset.</summary>
    public bool Appends { get; init; }

    /// <summary>For a clone, whose result is no count: its length, or zero for the rest of its source.</summary>
    public long? ClonedLength { get; init; }

    private bool HasHeaders => Layout is Layout.Message or Layout.Messages;

    public static Transfer? Of(SystemCallEvent call)
    {
        var first = new TransferEnd((int)call[0]);
        TransferEnd placed = first with { Offset = (long)call[3] };
        return call.Number switch
        {
            SystemCall.Read => new(first, null, Layout.Buffer),
            SystemCall.Write => new(null, first, Layout.Buffer),
            SystemCall.Pread => new(placed, null, Layout.Buffer),
            SystemCall.Pwrite => new(null, placed, Layout.Buffer),
            SystemCall.Readv => new(first, null, Layout.Vectors),
            SystemCall.Writev => new(null, first, Layout.Vectors),
            SystemCall.Preadv or SystemCall.Preadv2 => new(placed, null, Layout.Vectors),
            SystemCall.Pwritev => new(null, placed, Layout.Vectors),
            SystemCall.Pwritev2 => new(null, placed, Layout.Vectors)
            {
                Appends = ((WriteOptions)call[5]).HasFlag(WriteOptions.Append),
            },
            SystemCall.Recvfrom => new(first, null, Layout.Buffer) { Options = (MessageOptions)call[3] },
            SystemCall.Sendto => new(null, first, Layout.Buffer) { Options = (MessageOptions)call[3] },
            SystemCall.Recvmsg => new(first, null, Layout.Message) { Options = (MessageOptions)call[2] },
            SystemCall.Sendmsg => new(null, first, Layout.Message) { Options = (MessageOptions)call[2] },
            SystemCall.Recvmmsg => new(first, null, Layout.Messages) { Options = (MessageOptions)call[3] },
            SystemCall.Sendmmsg => new(null, first, Layout.Messages) { Options = (MessageOptions)call[3] },
            SystemCall.Vmsplice when !Files.Options(first.Descriptor).AllowWriting() =>
                new(first, null, Layout.Vectors),
            SystemCall.Vmsplice => new(null, first, Layout.Vectors),
            SystemCall.Sendfile => new(new TransferEnd((int)call[1], OffsetAddress: call[2]), first),
            SystemCall.Splice or SystemCall.CopyFileRange =>
                new(first with { OffsetAddress = call[1] }, new TransferEnd((int)call[2], OffsetAddress: call[3])),
            SystemCall.Tee => new(first, new TransferEnd((int)call[1])) { Options = MessageOptions.Peek },
            SystemCall.Ioctl when (DeviceControl)call[1] == DeviceControl.CloneFile =>
                new(new TransferEnd((int)call[2], 0), first with { Offset = 0 }) { ClonedLength = 0 },
            SystemCall.Ioctl when (DeviceControl)call[1] == DeviceControl.CloneRange
                && ProgramMemory.TryRead(call[2], out CloneRange part) =>
                new(new TransferEnd((int)part.Source, part.SourceOffset), first with { Offset = part.Offset })
                {
                    ClonedLength = part.Length,
                },
            _ => null,
        };
    }

    /// <summary>The address that one of its messages is sent to, if it has its own.</summary>
    public byte[] Destination(SystemCallEvent call, int index)
    {
        MessageHeader header = To is null ? default
            : call.Number == SystemCall.Sendto ? new() { Name = call[4], NameLength = (uint)call[5] }
            : HasHeaders ? Message(call, index).Header
            : default;
        byte[] address =
            header.Name == 0 ? [] : new byte[Math.Clamp((int)header.NameLength, 0, Sockets.MaxAddressSize)];
        ProgramMemory.Read(header.Name, address);
        return address;
    }

    /// <summary>After the call: how many bytes one of its messages had. All calls but two have just one.</summary>
    public long Length(SystemCallEvent call, int index) =>
        Layout == Layout.Messages ? Message(call, index).Length
        : ClonedLength is not long cloned ? call.Result
        : cloned > 0 ? cloned
        : Math.Max(0, (Files.Examine(From!.Value.Descriptor)?.Size ?? 0) - From.Value.Offset);

    /// <summary>Lists where in memory the first bytes of one of its messages are.</summary>
    public void FindPlaces(SystemCallEvent call, int index, long length, List<Place> places)
    {
        places.Clear();
        (ulong address, long count) = HasHeaders && Message(call, index).Header is var header
            ? (header.Vectors, (long)header.VectorCount)
            : (call[1], (long)call[2]);
        for (long i = 0; length > 0 && i < (Layout == Layout.Buffer ? 1 : count); i++)
        {
            IoVector vector = Layout == Layout.Buffer ? new(address, (ulong)count) : Element<IoVector>(address, i);
            ulong used = Math.Min(vector.Size, (ulong)length);
            places.Add(Place.Memory(vector.Address, used));
            length -= (long)used;
        }
    }

    private static T Element<T>(ulong array, long index)
        where T : unmanaged =>
        ProgramMemory.TryRead(array + (ulong)(index * Unsafe.SizeOf<T>()), out T element) ? element : default;

    private CountedMessage Message(SystemCallEvent call, int index) => Layout == Layout.Messages
        ? Element<CountedMessage>(call[1], index)
        : new CountedMessage(Element<MessageHeader>(call[1], 0), 0);
}
