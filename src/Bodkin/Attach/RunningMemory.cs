using Bodkin.Host;
using Bodkin.Loading;
using Bodkin.Memory;

namespace Bodkin.Attach;

/// <summary>A file whose code a running program has mapped. Whoever gets it closes the descriptor.</summary>
internal readonly record struct RunningImage(int Descriptor, Mapping Code, ImageRole Role);

/// <summary>Learns from the kernel what the engine would know if it had seen the program map its memory.</summary>
internal sealed class RunningMemory
{
    private const ulong LargestStackTracked = 1UL << 30;

    public RunningMemory(InjectionArguments arguments)
    {
        List<Mapping> mappings = Mapping.ParseAll(arguments.Maps);
        OsString main = NameAt(AuxiliaryType.Entry), interpreter = NameAt(AuxiliaryType.InterpreterBase);
        foreach (Mapping mapping in mappings)
        {
            ImageRole role = mapping.Name == main ? ImageRole.MainExecutable
                : mapping.Name == interpreter ? ImageRole.Interpreter
                : ImageRole.Library;
            Result file = mapping is { IsExecutable: true, Name.IsAbsolute: true } ? Open(mapping, role) : Errno.ENOENT;
            Add(mapping, file.Failed ? default : Files.Status((int)file.Value).Id);
            Images.AddRange(file.Failed ? [] : [new RunningImage((int)file.Value, mapping, role)]);
        }

        // Sort into the order of loading: each library is mapped below the one before.
        Images = [.. Images.OrderBy(image => image.Role == ImageRole.Library ? int.MaxValue : (int)image.Role)
            .ThenByDescending(image => image.Code.Range.Start)];

        OsString NameAt(AuxiliaryType type)
        {
            ulong address = Array.Find(arguments.Auxiliary, entry => entry.Type == type).Value;
            return mappings.Find(mapping => address != 0 && mapping.Range.Contains(address)).Name;
        }
    }

    public MemoryMap Map { get; } = new();

    public List<RunningImage> Images { get; } = [];

    // A file that has been deleted or replaced since has no path. Only a privileged process can open it even so.
    private static Result Open(Mapping code, ImageRole role)
    {
        OsString[] paths =
        [
            new($"/proc/self/map_files/{code.Range.Start:x}-{code.Range.End:x}"),
            role == ImageRole.MainExecutable ? ProcFolder.Own["exe"] : code.Name,
        ];
        foreach (OsString path in paths)
        {
            if (!Files.Status(path, out FileStatus status).Failed && status.IsRegular
                && Files.Open(path, OpenOptions.Read) is { Failed: false } file)
            {
                return file;
            }
        }

        if (!code.IsShared && !code.Name.Raw.StartsWith("/memfd:", StringComparison.Ordinal))
        {
            Failure.Say($"warning: cannot read symbols from {code.Name}: the process cannot open it");
        }

        return Errno.ENOENT;
    }

    private void Add(Mapping mapping, FileId file)
    {
        var region = new Region(
            mapping.Range, mapping.Protection, mapping.IsShared ? RegionKind.Shared : RegionKind.Private, file);
        if (mapping.Name.Raw == "[stack]")
        {
            ulong size = Page.Floor(Math.Min(Kernel.GetLimit(Resource.Stack).Soft, LargestStackTracked));
            ulong floor = Math.Max(mapping.Range.End - size, Map.All is [.., Region below] ? below.Range.End : 0);
            AddressRange range = mapping.Range with { Start = Math.Min(floor, mapping.Range.Start) };
            region = region with { Range = range, Kind = RegionKind.Stack };
        }

        Map.Add(region);
    }
}
