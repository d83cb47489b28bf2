using Bodkin.Formats;

namespace Bodkin.Tools;

/// <summary><c>coverage --format lcov</c>: counts blocks, and at exit works out the counts of source lines.</summary>
internal static class LineCoverage
{
    public static void SetUp(Tool tool, bool keepsMissing)
    {
        // A library that is loaded again counts as its first load.
        var firstLoads = new Dictionary<string, Image>();
        var counters = new Counters<Code>(tool);
        tool.OnBlock(block =>
        {
            if (block.Image is Image image)
            {
                Image first;
                lock (firstLoads)
                {
                    first = firstLoads.GetValueOrDefault(image.Path) ?? (firstLoads[image.Path] = image);
                }

                ulong start = block.Address - image.LowAddress + first.LowAddress;
                counters.Count(block.Anywhere, new Code(first, start, start + (ulong)block.Size));
            }
        });

        tool.OnExit(_ =>
        {
            var profiles = new Dictionary<Image, Profile>();
            counters.ForEach((code, count) =>
                (profiles.GetValueOrDefault(code.Image) ?? (profiles[code.Image] = new Profile())).Add(code, count));
            List<(Image Image, string Reason)> leftOut = [];
            foreach (var (image, profile) in profiles)
            {
                if (Write(tool, image, profile, keepsMissing) is string reason)
                {
                    leftOut.Add((image, reason));
                }
            }

            // Most libraries have no lines, which is worth saying only if nothing else explains an empty report.
            bool namesAll = leftOut.Count == profiles.Count && !leftOut.Exists(each => each.Image.IsMainExecutable);
            foreach (var (image, reason) in leftOut.Where(each => namesAll || each.Image.IsMainExecutable))
            {
                tool.WarnAboutReport($"{image.Name} is left out, because {reason}");
            }
        });
    }

    /// <summary>Returns why it has written nothing, or null.</summary>
    private static string? Write(Tool tool, Image image, Profile profile, bool keepsMissing)
    {
        var files = new Dictionary<string, LcovFile?>();
        profile.Complete();
        foreach (var (start, end, line) in image.SourceLines)
        {
            FileOf(line)?.AddLine(line.Line, profile.Highest(start, end));
        }

        foreach (Routine routine in image.Routines)
        {
            if (!routine.IsPart && image.FindSourceLine(routine.Address) is SourceLine line)
            {
                FileOf(line)?.AddFunction(
                    routine.Name, line.Line, profile.Highest(routine.Address, routine.Address + 1));
            }
        }

        foreach (LcovFile? file in files.Values)
        {
            file?.Write(tool.Output);
        }

        return files.Count == 0 ? "it has no source lines: build it with -g, or use --format drcov"
            : files.Values.All(file => file is null) ? "its source files are not found; --missing-sources keeps them"
            : null;

        LcovFile? FileOf(SourceLine line)
        {
            if (!files.TryGetValue(line.File, out LcovFile? file))
            {
                // genhtml stops at a source that it cannot read, and system libraries name hundreds.
                bool isWanted = keepsMissing || File.Exists(Path.Combine(tool.StartFolder, line.File));
                files[line.File] = file = isWanted ? new LcovFile(line.File) : null;
            }

            return line.Line > 0 ? file : null;
        }
    }

    private sealed record Code(Image Image, ulong Start, ulong End);

    /// <summary>How often each byte of an image ran: the sum of the blocks that hold it, which may overlap.</summary>
    private sealed class Profile
    {
        private readonly Dictionary<ulong, long> _changes = [];
        private readonly List<ulong> _starts = [];
        private readonly List<long> _counts = [];

        public void Add(Code code, long count)
        {
            _changes[code.Start] = _changes.GetValueOrDefault(code.Start) + count;
            _changes[code.End] = _changes.GetValueOrDefault(code.End) - count;
        }

        public void Complete()
        {
            _starts.AddRange(_changes.Keys);
            _starts.Sort();
            long count = 0;
            _starts.ForEach(start => _counts.Add(count += _changes[start]));
        }

        public long Highest(ulong start, ulong end)
        {
            int found = _starts.BinarySearch(start);
            long highest = 0;
            for (int i = found >= 0 ? found : Math.Max(~found - 1, 0); i < _starts.Count && _starts[i] < end; i++)
            {
                highest = Math.Max(highest, _counts[i]);
            }

            return highest;
        }
    }
}
