using System.IO.Enumeration;
using Bodkin.Decoding;

namespace Bodkin.Tooling;

/// <summary>Hides from the tool the code that <c>--only-image</c> and <c>--only-routine</c> do not name.</summary>
internal sealed class CodeFilter(
    ImageTable images, IReadOnlyList<string> imagePatterns, IReadOnlyList<string> routinePatterns)
{
    private readonly Globs _images = new("--only-image", imagePatterns);
    private readonly Globs _routines = new("--only-routine", routinePatterns);

    public bool IsActive => !(_images.IsEmpty && _routines.IsEmpty);

    /// <summary>Each option, with its glob, that has matched no code that ran.</summary>
    public List<string> Unmatched() =>
        _images.IsEmpty || _images.HasMatched ? [.. _images.Unmatched, .. _routines.Unmatched] : [.. _images.Unmatched];

    public bool Includes(Image image) => _images.IsEmpty || _images.Match(image.Name, image.Path, isRunning: false);

    public bool Includes(ulong address)
    {
        Image? image = IsActive ? images.Find(address) : null;
        return (_images.IsEmpty || (image is not null && _images.Match(image.Name, image.Path, isRunning: true)))
            && (_routines.IsEmpty || (image?.FindRoutine(address) is Routine routine
                && (Includes(routine) || (routine.Function != routine && Includes(routine.Function)))));
    }

    /// <summary>A trace is shown or hidden whole, so it must not run on into another routine.</summary>
    public TraceLimit Limit(ulong address, TraceLimit limit) =>
        _routines.IsEmpty ? limit
        : images.Find(address)?.FindRoutine(address) is Routine routine
            ? limit with { Bytes = (int)Math.Clamp(routine.Address + routine.Size - address, 1, (ulong)limit.Bytes) }
            : limit;

    private bool Includes(Routine routine) =>
        _routines.Match(routine.Name, routine.NameWithoutParameters, isRunning: true);

    /// <summary>The globs of one option, and which of them have matched code that ran.</summary>
    private sealed class Globs(string option, IReadOnlyList<string> globs)
    {
        private readonly bool[] _hasMatched = new bool[globs.Count];

        public bool IsEmpty => globs.Count == 0;

        public bool HasMatched => _hasMatched.Contains(true);

        public IEnumerable<string> Unmatched =>
            globs.Where((_, index) => !_hasMatched[index]).Select(glob => $"{option} '{glob}'");

        public bool Match(string name, string otherName, bool isRunning)
        {
            bool isAnyMatch = false;
            for (int i = 0; i < globs.Count; i++)
            {
                if (FileSystemName.MatchesSimpleExpression(globs[i], name, ignoreCase: false)
                    || FileSystemName.MatchesSimpleExpression(globs[i], otherName, ignoreCase: false))
                {
                    isAnyMatch = true;
                    _hasMatched[i] |= isRunning;
                }
            }

            return isAnyMatch;
        }
    }
}
