using System.Text;
using Bodkin.Host;

namespace Bodkin.Tooling;

/// <summary>
/// Names each translation for Linux's <c>perf</c>, which looks in <c>/tmp/perf-PID.map</c> for code that no file holds.
/// A line has the address, the size and a name, and is written at once, so that <c>perf top</c> works too.
/// </summary>
internal sealed class PerfMap(ImageTable images)
{
    private const int CopyBufferSize = 64 << 10;

    private EngineFile? _file = TryCreate();

    public void Add(ulong guest, AddressRange translation)
    {
        Image? image = images.Find(guest);
        string name = image is null ? "[generated code]"
            : image.FindRoutine(guest) is Routine routine ? $"{routine.Name} [{image.Name}]"
            : $"{image.Name}+0x{guest - image.LoadOffset:x}";
        Write(Encoding.UTF8.GetBytes($"{translation.Start:x} {translation.Size:x} {OsString.FromText(name)}\n"));
    }

    /// <summary>A forked child has its parent's translations, under a process id of its own.</summary>
    public void BecomeChild()
    {
        if (_file is not EngineFile parents)
        {
            return;
        }

        _file = TryCreate();
        byte[] buffer = new byte[CopyBufferSize];
        for (ulong done = 0; Files.Read(parents.Descriptor, done, buffer) is > 0 and int read; done += (ulong)read)
        {
            Write(buffer.AsSpan(0, read));
        }

        parents.Close();
    }

    // Anyone may have put a link at a name in /tmp, so the file is always a new one.
    private static EngineFile? TryCreate()
    {
        var path = new OsString($"/tmp/perf-{Kernel.ProcessId}.map");
        Files.Remove(path);
        Result opened = Files.Open(path, OpenOptions.ReadWrite | OpenOptions.Create | OpenOptions.Exclusive);
        if (opened.Failed)
        {
            Failure.Say($"warning: cannot create {path}: {opened.Message}");
            return null;
        }

        EngineFile? file = EngineFile.CopyOf((int)opened.Value);
        Files.Close((int)opened.Value);
        return file;
    }

    private void Write(ReadOnlySpan<byte> bytes) => Files.WriteAll(_file?.Descriptor ?? -1, bytes);
}
