using System.Runtime.InteropServices;
using static Bodkin.Taint.Kernel.OutputTable;

namespace Bodkin.Taint.Kernel;

/// <summary>The system calls whose outputs are found through vectors, message headers and stored lengths.</summary>
internal static class SocketOutputs
{
    private const ulong MaxVectors = 1024;
    private const ulong VectorSize = 16;

    public static void Describe(SystemCallEvent call, Outputs outputs)
    {
        switch ((Call)call.Number)
        {
            case Call.Readv or Call.Preadv or Call.Preadv2 or Call.ProcessVmReadv:
            case Call.Vmsplice when ProcFiles.IsReadOnly((int)call[0]):
                AddVectors(outputs, call[1], call[2], new Output { Unit = 1 });
                break;
            case Call.Accept or Call.Accept4 or Call.Getsockname or Call.Getpeername:
                AddWithLength(outputs, call[1], call[2], default);
                break;
            case Call.Getsockopt:
                AddWithLength(outputs, call[3], call[4], default);
                break;
            case Call.Recvfrom:
                AddWithLength(outputs, call[4], call[5], default);
                break;
            case Call.Recvmsg:
                AddMessage(outputs, call[1], new Output { Unit = 1 });
                break;
            case Call.Recvmmsg or Call.Sendmmsg:
                AddMessages(outputs, call);
                break;
        }
    }

    /// <summary>Each buffer of a vector is an output like the pattern, and gets what the earlier ones leave.</summary>
    public static void AddVectors(Outputs outputs, ulong vector, ulong count, Output pattern)
    {
        for (ulong i = 0; i < Math.Min(count, MaxVectors); i++)
        {
            ulong length = Read<ulong>(vector + (i * VectorSize) + sizeof(ulong));
            outputs.Add(pattern with { Address = Read<ulong>(vector + (i * VectorSize)), Capacity = length });
            pattern = pattern with { Skipped = pattern.Skipped + length };
        }
    }

    private static void AddWithLength(Outputs outputs, ulong buffer, ulong length, Output pattern)
    {
        if (buffer != 0 && length != 0)
        {
            outputs.Add(pattern with { Address = buffer, Capacity = Read<uint>(length), LengthAt = length });
            outputs.Add(pattern with { Address = length, Capacity = sizeof(uint) });
        }
    }

    private static void AddMessage(Outputs outputs, ulong address, Output data)
    {
        MessageHeader header = Read<MessageHeader>(address);
        var pattern = new Output { LeastResult = data.LeastResult };
        AddVectors(outputs, header.Vector, header.VectorLength, data);
        AddWithLength(outputs, header.Name, address + MessageHeader.NameLengthOffset, pattern);
        AddWithLength(outputs, header.Control, address + MessageHeader.ControlLengthOffset, pattern);
        outputs.Add(pattern with { Address = address + MessageHeader.ControlLengthOffset, Capacity = 12 });
    }

    // The result counts the messages, and each is followed by its length.
    private static void AddMessages(Outputs outputs, SystemCallEvent call)
    {
        const ulong Timespec = 16;
        bool receives = (Call)call.Number == Call.Recvmmsg;
        for (uint i = 0; i < Math.Min((uint)call[2], MaxVectors); i++)
        {
            ulong message = call[1] + (i * (MessageHeader.Size + sizeof(ulong))), length = message + MessageHeader.Size;
            outputs.Add(new Output(length, sizeof(uint)) { LeastResult = i + 1 });
            if (receives)
            {
                AddMessage(outputs, message, new Output { LeastResult = i + 1, LengthAt = length });
            }
        }

        outputs.Add(new Output(receives ? call[4] : 0, Timespec));
    }

    /// <summary>The start of <c>struct msghdr</c>. The length of the control data, and the flags, follow.</summary>
    [StructLayout(LayoutKind.Sequential)]
    private readonly record struct MessageHeader(
        ulong Name, ulong NameLength, ulong Vector, ulong VectorLength, ulong Control)
    {
        public const ulong NameLengthOffset = 8;
        public const ulong ControlLengthOffset = 40;
        public const ulong Size = 56;
    }
}
