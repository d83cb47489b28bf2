namespace Bodkin.Profiles;

/// <summary>Prints paths as CCTLib does, in lines of <c>handle:address:instruction:function:file:line</c>.</summary>
internal sealed class PathText(ContextTree contexts, TextWriter output)
{
    /// <summary>
    /// Prints each step of a path. The first step whose source is known also gets the text of its line.
    /// </summary>
    public void Print(uint handle, int depth = int.MaxValue, SourceExcerpts? sources = null)
    {
        foreach (int context in contexts.PathAt(contexts.IndexOf(handle)))
        {
            if (depth-- == 0)
            {
                output.WriteLine("0:0x0::Truncated call path (due to deep call chain)::0");
                return;
            }

            Location location = contexts.LocationAt(context);
            string instruction = location.Disassembly;
            foreach (var (function, file, line) in location.Frames())
            {
                output.Write($"{contexts.HandleAt(context)}:0x{location.Address:x}:");
                output.WriteLine($"{instruction}:{function}:{file}:{line}".Escaped());
                instruction = "(inlined call)";
                if (sources?.Find(new SourceFile(location.Function.Module, file), line) is string text)
                {
                    output.WriteLine($"{line,8} | {Printable(text.Trim())}");

                    // A line in a system header, such as the body of memset, is rarely the one to change, so its
                    // caller's is shown too.
                    sources = file.StartsWith("/usr/", StringComparison.Ordinal) ? sources : null;
                }
            }
        }
    }

    // Source is full of backslashes, which would be unreadable if escaped.
    private static string Printable(string text) =>
        string.Concat(text.Select(next => char.IsControl(next) || next is '\u2028' or '\u2029' ? ' ' : next));
}
