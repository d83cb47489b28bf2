using Bodkin.Formats;
using Bodkin.Linux;

namespace Bodkin.Tools;

/// <summary><c>coverage</c>: writes which source lines ran, for genhtml, or which blocks, for Lighthouse.</summary>
internal static class Coverage
{
    private enum Format
    {
        Lcov,
        Drcov,
    }

    public static void SetUp(Tool tool)
    {
        Format format = tool.Format("Source lines with their counts, or blocks without", Format.Lcov);
        bool keepsMissing = tool.Flag("--missing-sources", "In lcov, include source files that do not exist");
        if (format == Format.Lcov)
        {
            LineCoverage.SetUp(tool, keepsMissing);
        }
        else
        {
            RecordBlocks(tool);
        }
    }

    private static void RecordBlocks(Tool tool)
    {
        // Viewers know a module by its name, so a library that is loaded twice gets one row.
        var modules = new Dictionary<string, DrcovModule>();
        tool.OnBlockReached(block =>
        {
            if (block.Image is not Image image)
            {
                return;
            }

            // drcov2lcov takes only modules of whole pages.
            (ulong start, ulong end) = (Page.Floor(image.LowAddress), Page.Ceiling(image.HighAddress));
            lock (modules)
            {
                if (!modules.TryGetValue(image.Path, out DrcovModule? module))
                {
                    ulong linkedAt = start - (ulong)image.LoadOffset;
                    module = new DrcovModule(image.Path, start, end, image.EntryAddress, linkedAt);
                    modules.Add(image.Path, module);
                }

                module.AddBlock((uint)(block.Address - start), (ushort)block.Size);
            }
        });
        tool.OnExit(_ => Drcov.Write(tool.OutputStream, [.. modules.Values]));
    }
}
