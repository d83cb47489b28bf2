using Bodkin.Machine;
using static Bodkin.SystemCall;

namespace Bodkin.SystemCalls;

// The buffers that are found through vectors, message headers and stored lengths.
internal sealed partial class CallBuffers
{
    // An event of asynchronous I/O points at its request, and has the number of bytes that were read.
    private static List<CallBuffer> Completions(Request call, long count)
    {
        const ulong RequestOffset = 8, ResultOffset = 16, OperationOffset = 16, BufferOffset = 24, CountOffset = 32;
        const ushort Reads = 0, ReadsVectors = 7;
        List<CallBuffer> filled = [];
        for (long i = 0; call.Call is IoGetevents or IoPgetevents && i < count; i++)
        {
            ulong ioEvent = call.D + ((ulong)i * Size.IoEvent), request = Load<ulong>(ioEvent + RequestOffset);
            (ulong buffer, ulong length) = (Load<ulong>(request + BufferOffset), Load<ulong>(request + CountOffset));
            var pattern = new CallBuffer { LengthAt = ioEvent + ResultOffset };
            switch (Load<long>(pattern.LengthAt) > 0 ? Load<ushort>(request + OperationOffset) : -1)
            {
                case Reads:
                    filled.Add(pattern with { Address = buffer, Capacity = length });
                    break;
                case ReadsVectors:
                    Scatter(filled, buffer, length, pattern);
                    break;
            }
        }

        return filled;
    }

    // Each buffer of a vector is like the pattern, and gets what the earlier ones leave.
    private static void Scatter(List<CallBuffer> buffers, ulong vectors, ulong count, CallBuffer pattern)
    {
        for (ulong i = 0; i < count && count <= IoVector.MaxCount; i++)
        {
            IoVector vector = Load<IoVector>(vectors + (i * Size.Vector));
            buffers.Add(pattern with { Address = vector.Address, Capacity = vector.Size });
            pattern = pattern with { Skipped = pattern.Skipped + vector.Size };
        }
    }

    private void DescribeMessages(Request call)
    {
        var counted = new CallBuffer { Unit = 1 };
        switch (call.Call)
        {
            case Readv or Preadv or Preadv2 or ProcessVmReadv:
            case Vmsplice when !Files.Options((int)call.A).AllowWriting():
                AddVectors(call.B, call.C, counted, isReceived: true);
                break;
            case ProcessVmWritev when Kernel.IsOwnThread((int)call.A):
                AddVectors(call.D, call.E, counted, isReceived: true);
                goto case Writev;
            case Writev:
            case Pwritev or Pwritev2 or ProcessVmWritev or Vmsplice:
                AddVectors(call.B, call.C, counted, isReceived: false);
                break;
            case Accept or Accept4 or Getsockname or Getpeername:
                AddWithLength(call.B, call.C);
                break;
            case Getsockopt:
                AddWithLength(call.D, call.E);
                break;
            case Recvfrom:
                AddWithLength(call.E, call.F);
                break;
            case Sendmsg or Recvmsg:
                AddMessage(call.B, counted, isReceived: call.Call == Recvmsg);
                break;
            case Sendmmsg or Recvmmsg:
                AddMessages(call.B, Math.Min((uint)call.C, IoVector.MaxCount), isReceived: call.Call == Recvmmsg);
                Update(call.Call == Recvmmsg ? call.E : 0, Size.Time);
                break;
        }
    }

    private void AddVectors(ulong vectors, ulong count, CallBuffer pattern, bool isReceived)
    {
        Read(vectors, count <= IoVector.MaxCount ? count * Size.Vector : 0);
        Scatter(isReceived ? _outputs : _inputs, vectors, count, pattern);
    }

    // The kernel reads the buffer's capacity from a word, and writes the length back to it.
    private void AddWithLength(ulong buffer, ulong length)
    {
        if (buffer != 0 && length != 0)
        {
            Update(length, Size.Int);
            _outputs.Add(new(buffer, Load<uint>(length)) { LengthAt = length });
        }
    }

    private void AddMessage(ulong address, CallBuffer data, bool isReceived)
    {
        MessageHeader header = Load<MessageHeader>(address);
        Read(address, MessageHeader.Size);
        AddVectors(header.Vectors, header.VectorCount, data, isReceived);
        if (!isReceived)
        {
            Read(header.Name, header.NameLength);
            Read(header.Control, header.ControlLength);
            return;
        }

        ulong nameLength = address + MessageHeader.NameLengthOffset;
        ulong controlLength = address + MessageHeader.ControlLengthOffset;
        _outputs.Add(new(header.Name, header.NameLength) { LeastResult = data.LeastResult, LengthAt = nameLength });
        _outputs.Add(
            new(header.Control, header.ControlLength) { LeastResult = data.LeastResult, LengthAt = controlLength });
        Write(header.Name == 0 ? 0 : nameLength, Size.Int, data.LeastResult);
        Write(controlLength, Size.Long + Size.Int, data.LeastResult);
    }

    // The result counts the messages, and each is followed by its length.
    private void AddMessages(ulong first, ulong count, bool isReceived)
    {
        for (uint i = 0; i < count; i++)
        {
            ulong message = first + (i * (MessageHeader.Size + Size.Long)), length = message + MessageHeader.Size;
            AddMessage(message, new CallBuffer { LeastResult = i + 1, LengthAt = length }, isReceived);
            Write(length, Size.Int, leastResult: i + 1);
        }
    }
}
