using System.IO.Enumeration;
using Bodkin.Decoding;

namespace Bodkin.Tooling;

/// <summary>Hides from the tool the code that <c>--only-image</c> and <c>--only-routine</c> do not name.</summary>
internal sealed class CodeFilter(
    ImageTable images, IReadOnlyList<string> imagePatterns, IReadOnlyList<string> routinePatterns)
{
    private bool _hasFoundImage;
    private bool _hasFoundRoutine;

    public bool IsActive => imagePatterns.Count + routinePatterns.Count > 0;

    /// <summary>The option that has matched no code that ran, if there is one.</summary>
    public string? Unmatched => imagePatterns.Count > 0 && !_hasFoundImage ? "--only-image"
        : routinePatterns.Count > 0 && !_hasFoundRoutine ? "--only-routine"
        : null;

    public bool Includes(Image? image) => imagePatterns.Count == 0
        || (image is not null && (Matches(imagePatterns, image.Name) || Matches(imagePatterns, image.Path)));

    public bool Includes(ulong address)
    {
        Image? image = IsActive ? images.Find(address) : null;
        if (!Includes(image))
        {
            return false;
        }

        bool isIncluded = routinePatterns.Count == 0 || (image?.FindRoutine(address) is Routine routine
            && (Matches(routinePatterns, routine.Name) || Matches(routinePatterns, routine.NameWithoutParameters)));
        (_hasFoundImage, _hasFoundRoutine) = (true, _hasFoundRoutine || isIncluded);
        return isIncluded;
    }

    /// <summary>A trace is shown or hidden whole, so it must not run on into another routine.</summary>
    public TraceLimit Limit(ulong address, TraceLimit limit) =>
        routinePatterns.Count == 0 ? limit
        : images.Find(address)?.FindRoutine(address) is Routine routine
            ? limit with { Bytes = (int)Math.Clamp(routine.Address + routine.Size - address, 1, (ulong)limit.Bytes) }
            : limit;

    private static bool Matches(IReadOnlyList<string> patterns, string name) =>
        patterns.Any(pattern => FileSystemName.MatchesSimpleExpression(pattern, name, ignoreCase: false));
}
