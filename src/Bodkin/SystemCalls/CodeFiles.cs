using Bodkin.Machine;
using Bodkin.Memory;
using Bodkin.Processes;

namespace Bodkin.SystemCalls;

/// <summary>
/// Notices code that can be changed through a file. Even a private mapping shows what is written to its file, so one
/// whose file the program has open for writing counts as shared. <c>/proc/self/mem</c> can write anywhere.
/// </summary>
internal sealed class CodeFiles(AddressSpace space)
{
    // Entries go stale when descriptors are closed, and are checked before they are believed.
    private readonly Dictionary<int, FileId> _writers = [];
    private readonly HashSet<FileId> _memoryFiles = [];

    public bool HasMemoryFile { get; private set; }

    /// <summary>Completes the description of a new mapping of a file. This needs the engine's lock.</summary>
    public Region Describe(Region region, int descriptor)
    {
        FileId file = Files.Status(descriptor).Id;
        bool isWritten = Files.Options(descriptor).AllowWriting();
        foreach ((int writer, FileId written) in _writers)
        {
            isWritten |= written == file && Files.Status(writer).Id == file && Files.Options(writer).AllowWriting();
        }

        return region with
        {
            File = file,
            Kind = isWritten && region.Kind == RegionKind.Private ? RegionKind.Aliased : region.Kind,
        };
    }

    public void NoteOpenedForWriting(int descriptor, bool isOwnMemory)
    {
        FileId file = Files.Status(descriptor).Id;
        lock (space.Lock)
        {
            if (isOwnMemory)
            {
                _memoryFiles.Add(file);
                HasMemoryFile = true;
            }

            _writers[descriptor] = file;
            for (int i = space.Map.All.Length - 1; i >= 0; i = Math.Min(i, space.Map.All.Length) - 1)
            {
                if (space.Map.All[i] is { Kind: RegionKind.Private } region && region.File == file)
                {
                    space.Watch.Discard(region.Range);
                    space.Map.Change(region.Range, same => same with { Kind = RegionKind.Aliased });
                }
            }
        }
    }

    public Result Write(GuestThread thread, Request request)
    {
        Result result = KernelCalls.Pass(thread, request);
        int descriptor = (int)request.A;
        FileId file = result.Value > 0 ? Files.Status(descriptor).Id : default;
        lock (space.Lock)
        {
            if (_memoryFiles.Contains(file))
            {
                bool hasOffset = request.Call is not (SystemCall.Write or SystemCall.Writev) && (long)request.D != -1;
                ulong offset = hasOffset ? request.D : Files.Position(descriptor).Address - result.Address;
                space.Watch.Discard(AddressRange.At(offset, result.Address));
            }
        }

        return result;
    }
}
