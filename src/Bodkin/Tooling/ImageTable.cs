using Bodkin.Binaries;
using Bodkin.Host;
using Bodkin.Loading;
using Bodkin.Machine;

namespace Bodkin.Tooling;

/// <summary>The images in the program's memory. It changes under the engine's lock, and can be read without.</summary>
internal sealed class ImageTable(Session session)
{
    // A file's mapping and symbols are kept, since a library may be loaded and unloaded again and again.
    private readonly Dictionary<(FileId, ulong Size, Timestamp Modified), BinaryFile?> _files = [];
    private volatile Image[] _all = [];
    private volatile Image[] _byAddress = [];
    private int _lastId;

    public IReadOnlyList<Image> All => _all;

    /// <summary>Is told of each image before the tool is.</summary>
    public Action<Image>? Added { get; set; }

    public Image? Find(ulong address)
    {
        Image[] images = _byAddress;
        (int low, int high) = (0, images.Length);
        while (low < high)
        {
            int middle = (low + high) / 2;
            (low, high) = images[middle].LowAddress > address ? (low, middle) : (middle + 1, high);
        }

        return low > 0 && address < images[low - 1].HighAddress ? images[low - 1] : null;
    }

    /// <summary>Adds the images that are there before the program's first instruction.</summary>
    public void AddInitial(Executable executable, LoadedProgram program)
    {
        Add(Open(executable.Main.Descriptor, out string path), path, program.Bias, ImageRole.MainExecutable);
        if (executable.Interpreter is ElfFile interpreter)
        {
            Add(Open(interpreter.Descriptor, out path), path, program.InterpreterBias, ImageRole.Interpreter);
        }

        AddVdso();
    }

    public void AddVdso()
    {
        const string VdsoName = "[vdso]";
        const int LargestVdso = 64 << 10;
        ulong vdso = Invocation.Find(AuxiliaryType.Vdso);
        if (vdso != 0 && GuestMemory.TryRead(vdso, out ElfHeader header))
        {
            ulong size = header.SectionsOffset + (ulong)(header.SectionCount * header.SectionSize);
            byte[] bytes = new byte[Math.Min(LargestVdso, size)];
            GuestMemory.Read(vdso, bytes);
            BinaryFile? file = BinaryFile.FromBytes(bytes, VdsoName, Image.Warn);
            Add(file, VdsoName, vdso - (file?.Program.LowAddress ?? 0), ImageRole.Vdso);
        }
    }

    /// <summary>Adds and returns an image, if a new executable mapping is the first code of one.</summary>
    public Image? AddMapping(int descriptor, ulong address, ulong offset, ImageRole role = ImageRole.Library)
    {
        Span<byte> magic = stackalloc byte[ElfProgram.Magic.Length];
        if (Find(address) is not null || !magic[..Files.Read(descriptor, 0, magic)].SequenceEqual(ElfProgram.Magic)
            || Open(descriptor, out string path) is not BinaryFile file)
        {
            return null;
        }

        int index = file.Program.Segments.FindIndex(
            s => s.Access.HasFlag(SegmentAccess.Execute) && Page.Floor(s.Offset) == offset);
        return index < 0
            ? null
            : Add(file, path, address - Page.Floor(file.Program.Segments[index].Address), role);
    }

    /// <summary>Removes and returns the images that a range holds all of, or all the code of.</summary>
    public Image[] Remove(AddressRange range)
    {
        Image[] gone = Array.FindAll(_all, image =>
            range.Overlaps(new AddressRange(image.LowAddress, image.HighAddress))
            && image.Regions.All(
                region => !region.IsExecutable || (range.Contains(region.Start) && range.Contains(region.End - 1))));
        if (gone.Length > 0)
        {
            Publish([.. _all.Except(gone)]);
        }

        return gone;
    }

    private Image? Add(BinaryFile? file, string path, ulong loadOffset, ImageRole role)
    {
        Image? image = file is null ? null : new Image(++_lastId, path, file, loadOffset, role) { Session = session };
        if (image is not null)
        {
            Publish([.. _all, image]);
            Added?.Invoke(image);
        }

        return image;
    }

    private void Publish(Image[] images)
    {
        Image[] sorted = [.. images];
        Array.Sort(sorted, (a, b) => a.LowAddress.CompareTo(b.LowAddress));
        (_all, _byAddress) = (images, sorted);
    }

    private BinaryFile? Open(int descriptor, out string path)
    {
        path = Files.ReadLink(Files.PathTo(descriptor)).Text;
        FileStatus status = Files.Status(descriptor);
        var key = (status.Id, status.Size, status.Modified);
        return _files.TryGetValue(key, out BinaryFile? file)
            ? file
            : _files[key] = BinaryFile.FromDescriptor(descriptor, path, Image.Warn);
    }
}
