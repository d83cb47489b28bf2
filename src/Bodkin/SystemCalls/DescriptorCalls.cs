using System.Buffers.Binary;
using Bodkin.Host;
using Bodkin.Machine;
using Bodkin.Processes;

namespace Bodkin.SystemCalls;

/// <summary>Makes the engine's descriptors look closed to the program.</summary>
internal static class DescriptorCalls
{
    /// <summary>Whether a call's first argument is a descriptor of the engine's.</summary>
    public static bool UsesEngineFile(Request request) =>
        request.Call is SystemCall.Read or SystemCall.Write or SystemCall.Close or SystemCall.Fstat or SystemCall.Lseek
            or SystemCall.Ioctl or SystemCall.Pread or SystemCall.Pwrite or SystemCall.Readv or SystemCall.Writev
            or SystemCall.Preadv or SystemCall.Pwritev or SystemCall.Preadv2 or SystemCall.Pwritev2 or SystemCall.Dup
            or SystemCall.Dup2 or SystemCall.Dup3 or SystemCall.Fcntl or SystemCall.Flock or SystemCall.Fsync
            or SystemCall.Ftruncate or SystemCall.Fstatfs or SystemCall.Newfstatat or SystemCall.Statx
        && EngineFile.Find((int)request.A) is not null;

    /// <summary>For <c>dup2</c>, <c>dup3</c> and <c>fcntl</c>, which can ask for a particular number.</summary>
    public static Result Duplicate(GuestThread thread, Request request)
    {
        int wanted = request.Call != SystemCall.Fcntl ? (int)request.B
            : (FileControl)request.B is FileControl.Duplicate or FileControl.DuplicateCloseOnExec ? (int)request.C
            : -1;
        if (EngineFile.Find(wanted) is EngineFile inTheWay
            && (ulong)wanted < thread.Process.Limits[Resource.OpenFiles].Soft)
        {
            // A child that shares its parent's memory would change the number for the parent too.
            if (thread.Process.BorrowsMemory || !TryRenumber(thread, inTheWay))
            {
                return Errno.EBUSY;
            }
        }

        return KernelCalls.Pass(thread, request);
    }

    public static Result CloseRange(Request request)
    {
        (uint first, uint last) = ((uint)request.A, (uint)request.B);
        if (first > last)
        {
            return Errno.EINVAL;
        }

        foreach (uint spared in EngineFile.All.ToArray().Select(file => (uint)file.Descriptor).Order())
        {
            if (spared >= first && spared <= last)
            {
                if (spared > first && Close(first, spared - 1) is { Failed: true } refused)
                {
                    return refused;
                }

                first = spared + 1;
            }
        }

        return first <= last ? Close(first, last) : Result.Success;

        Result Close(uint from, uint to) => Kernel.Call(SystemCall.CloseRange, (ulong)from, (ulong)to, request.C);
    }

    public static Result List(GuestThread thread, Request request)
    {
        while (true)
        {
            Result result = KernelCalls.Pass(thread, request);
            int directory = (int)request.A;
            if (result.Value <= 0 || !Files.IsInProc(directory)
                || !(ProcFiles.IsOwnEntry(directory, "fd") || ProcFiles.IsOwnEntry(directory, "fdinfo")))
            {
                return result;
            }

            byte[] entries = new byte[result.Value];
            GuestMemory.Read(request.B, entries);
            int length = RemoveEngineEntries(entries, hasTypeBeforeName: request.Call == SystemCall.Getdents64);

            // An empty result would mean the end of the folder.
            if (length > 0)
            {
                thread.Engine.Space.TryWriteBytes(request.B, entries.AsSpan(0, length));
                return new Result(length);
            }
        }
    }

    private static bool TryRenumber(GuestThread thread, EngineFile file)
    {
        thread.Engine.Safepoint.Stop(thread);
        bool isMoved = file.TryMove();
        Safepoint.Resume(thread);
        return isMoved;
    }

    private static int RemoveEngineEntries(Span<byte> entries, bool hasTypeBeforeName)
    {
        // An entry starts with its inode and its position.
        const int LengthOffset = 2 * sizeof(ulong);
        int nameOffset = LengthOffset + sizeof(ushort) + (hasTypeBeforeName ? 1 : 0);
        int kept = 0;
        for (Span<byte> rest = entries; !rest.IsEmpty;)
        {
            Span<byte> entry = rest[..BinaryPrimitives.ReadUInt16LittleEndian(rest[LengthOffset..])];
            rest = rest[entry.Length..];
            Span<byte> name = entry[nameOffset..];
            if (!int.TryParse(name[..name.IndexOf((byte)0)], out int descriptor) || EngineFile.Find(descriptor) is null)
            {
                entry.CopyTo(entries[kept..]);
                kept += entry.Length;
            }
        }

        return kept;
    }
}
