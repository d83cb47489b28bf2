using System.IO.Enumeration;
using Bodkin.Provenance;

namespace Bodkin.Tools.Tracking;

/// <summary>The options that say what is watched.</summary>
internal sealed class WatchList
{
    private static readonly string[] s_systemFolders = ["/proc/", "/lib/", "/usr/lib/", "/etc/", "/usr/share/"];

    private readonly Tool _tool;
    private readonly IReadOnlyList<string> _watched;
    private readonly IReadOnlyList<string> _ignored;

    public WatchList(Tool tool)
    {
        _tool = tool;
        Standard =
        [
            Switch("-stdin", "Mark what is read from standard input", 0),
            Switch("-stdout", "Report what is written to standard output", 1),
            Switch("-stderr", "Report what is written to standard error", 0),
        ];
        _watched = tool.Options<string>("--watch GLOB", "Take as sources only the files that match, wherever they are");
        _ignored = tool.Options<string>("--ignore GLOB", "Neither mark nor report the files that match");

        bool Switch(string name, string help, int byDefault)
        {
            int value = tool.Option($"{name} 0|1", help, byDefault);
            if (value is not (0 or 1))
            {
                tool.RejectOptions($"{name} takes 0 or 1, not {value}");
            }

            return value == 1;
        }
    }

    /// <summary>Whether each of the first process's standard streams is watched.</summary>
    public bool[] Standard { get; }

    /// <summary>Whether a file is left out, even if it is written.</summary>
    public bool Excludes(RawPath path) => Matches(_ignored, path) || (IsSystem(path.Text) && !Matches(_watched, path));

    /// <summary>Whether a file that is not left out is watched even if it is only read.</summary>
    public bool IsSource(RawPath path) => _watched.Count == 0 || Matches(_watched, path);

    private static bool IsSystem(string path) =>
        path.EndsWith(".so", StringComparison.Ordinal)
        || Path.GetFileName(path).Contains(".so.", StringComparison.Ordinal)
        || Array.Exists(s_systemFolders, folder => path.StartsWith(folder, StringComparison.Ordinal));

    // A glob without a slash is for the last name of a path. Any other is for all of it, from where Bodkin started.
    private bool Matches(IReadOnlyList<string> globs, RawPath path) => globs.Any(glob =>
        FileSystemName.MatchesSimpleExpression(
            !glob.Contains('/') || glob.StartsWith('*') ? glob : Path.GetFullPath(glob, _tool.StartFolder),
            glob.Contains('/') ? path.Label : Path.GetFileName(path.Label),
            ignoreCase: false));
}
