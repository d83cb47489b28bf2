using Bodkin.Host;

namespace Bodkin.Reports;

/// <summary>
/// Zeroed memory that a whole tree of processes shares, and that costs nothing until it is touched. A fork keeps the
/// mapping, and an engine that follows an exec maps the descriptor again.
/// </summary>
internal sealed unsafe class SharedMemory
{
    private readonly EngineFile _file;

    private SharedMemory(EngineFile file)
    {
        ulong size = Files.Status(file.Descriptor).Size;
        Result mapped = Kernel.Map(
            EngineMemory.NextAddress(size), size, Protection.ReadWrite, MapOptions.Shared, file.Descriptor);
        (_file, Address) = (file, mapped.Failed ? throw CannotShare(mapped) : (nint)mapped.Address);
    }

    public nint Address { get; }

    public int Descriptor => _file.Descriptor;

    public static SharedMemory Create(long size)
    {
        using var moreFiles = new LiftedLimit(Resource.OpenFiles);
        using var longerFiles = new LiftedLimit(Resource.FileSize);
        fixed (byte* name = "bodkin\0"u8)
        {
            Result created = Kernel.Call(SystemCall.MemfdCreate, name);
            int descriptor = created.Failed ? throw CannotShare(created) : (int)created.Value;
            Result sized = Kernel.Call(SystemCall.Ftruncate, descriptor, size);
            EngineFile? file = EngineFile.CopyOf(descriptor);
            Files.Close(descriptor);
            return new SharedMemory(sized.Failed ? throw CannotShare(sized) : file ?? throw CannotShare(Errno.EMFILE));
        }
    }

    /// <summary>Takes over the memory from the engine that executed this one.</summary>
    public static SharedMemory Adopt(int descriptor) => new(EngineFile.Adopt(descriptor));

    private static FailureException CannotShare(Result reason) =>
        new($"cannot share memory between processes: {reason.Message}");
}
