using System.Text;

namespace Bodkin.Formats;

/// <summary>DynamoRIO's coverage format, version 3, which Lighthouse and drcov2lcov read.</summary>
internal static class Drcov
{
    public static void Write(Stream output, IReadOnlyList<DrcovModule> modules)
    {
        using var file = new MemoryStream();
        using var writer = new BinaryWriter(file);
        Line("DRCOV VERSION: 3");
        Line("DRCOV FLAVOR: drcov-64");
        Line($"Module Table: version 5, count {modules.Count}");
        Line("Columns: id, containing_id, start, end, entry, offset, preferred_base, path");
        for (int id = 0; id < modules.Count; id++)
        {
            var (path, start, end, entry, preferredBase) = modules[id];
            Line($"{id,3}, {id,3}, 0x{start:x16}, 0x{end:x16}, 0x{entry:x16}, {0:x16}, 0x{preferredBase:x16}, "
                + Escaping.Escape(path, ","));
        }

        Line($"BB Table: {modules.Sum(module => module.BlockCount)} bbs");
        for (int id = 0; id < modules.Count; id++)
        {
            modules[id].WriteBlocks(writer, checked((ushort)id));
        }

        file.WriteTo(output);

        void Line(string text) => writer.Write(Encoding.UTF8.GetBytes(text + "\n"));
    }
}
