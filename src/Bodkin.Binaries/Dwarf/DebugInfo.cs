using Bodkin.Binaries.Elf;

namespace Bodkin.Binaries.Dwarf;

/// <summary>DWARF is not read yet, so no address has a line.</summary>
internal sealed class DebugInfo(ElfFile file, DebugFiles debugFiles, Action<string> report)
{
    public IEnumerable<(ulong Start, ulong End, BinaryLine Line)> Lines { get; } = [];

    public BinaryLine? LineAt(ulong address) => (file, debugFiles, report, address) is var _ ? null : null;

    public List<BinaryFrame> FramesAt(ulong address) => LineAt(address) is null ? [] : [];
}
