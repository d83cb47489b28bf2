using System.Diagnostics.CodeAnalysis;
using Bodkin.Formats;

namespace Bodkin.Tools;

/// <summary>
/// What the tools' reports have in common. When an exec fails, the engine takes back what the exit callbacks wrote and
/// later runs them again, so they change nothing.
/// </summary>
internal static class Reports
{
    private const int JsonVersion = 1;
    private const DynamicallyAccessedMemberTypes Fields =
        DynamicallyAccessedMemberTypes.PublicFields | DynamicallyAccessedMemberTypes.NonPublicFields;

    private enum Format
    {
        Text,
        Json,
    }

    /// <summary>Declares <c>--format</c>, and writes the summary at exit in the form that it chooses.</summary>
    public static void Summarize(this Tool tool, Action<TextWriter> text, Action<JsonWriter> json)
    {
        if (tool.Format("The form of the report", Format.Text) == Format.Text)
        {
            tool.OnExit(_ => text(tool.Output));
            return;
        }

        tool.OnExit(_ => JsonWriter.Write(
            tool.Output, writer => json(writer.Add("tool", tool.Name).Add("version", JsonVersion))));
    }

    /// <summary>Calls back whenever a report is new and empty: at the start, and in each forked child.</summary>
    public static void OnNewReport(this Tool tool, Action start)
    {
        bool hasStarted = false;
        tool.OnForkedChild(start);
        tool.OnThreadStart(_ =>
        {
            if (!hasStarted)
            {
                hasStarted = true;
                start();
            }
        });
    }

    /// <summary>Writes a line that other threads' lines cannot break into.</summary>
    public static void WriteLine(this Tool tool, ReadOnlySpan<char> line)
    {
        lock (tool)
        {
            tool.Output.WriteLine(line);
        }
    }

    /// <summary>Declares a buffer whose records become lines of the report, which ends with <c>#eof</c>.</summary>
    public static TraceBuffer<T> LineBuffer<[DynamicallyAccessedMembers(Fields)] T>(
        this Tool tool, Action<LineWriter, ReadOnlySpan<T>> format)
        where T : unmanaged
    {
        LineWriter? lines = null;
        tool.OnExit(_ => tool.OutputStream.Write("#eof\n"u8));
        return tool.TraceBuffer<T>(Buffers.Capacity, full =>
        {
            lock (tool)
            {
                format(lines ??= new LineWriter(tool.OutputStream), full.Records);
                lines.Flush();
            }
        });
    }
}
