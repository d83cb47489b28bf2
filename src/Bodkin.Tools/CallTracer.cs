using Bodkin.Formats;

namespace Bodkin.Tools;

/// <summary><c>calltrace</c>: writes the name of the routine that each call goes to.</summary>
internal static class CallTracer
{
    public static void SetUp(Tool tool)
    {
        bool showsArgument = tool.Flag("--arguments", "Show the first argument of each call, as Pin's -a does");
        tool.OnInstruction(instruction =>
        {
            if (instruction.IsCall)
            {
                instruction.Before.Call(Write, instruction.BranchTarget, Arg.CallSiteArgument(0));
            }
        });
        tool.OnExit(_ => tool.Output.WriteLine("# eof"));

        // Nothing is buffered: by the time that a record was read, its library could be gone.
        void Write(ulong target, ulong argument)
        {
            string name = Escaping.Escape(tool.FindRoutine(target)?.Name ?? "invalid_rtn", "#(");
            Span<char> rest = stackalloc char[32];
            int length = 0;
            if (showsArgument)
            {
                rest.TryWrite($"({(argument == 0 ? "" : "0x")}{argument:x},...)", out length);
            }

            lock (tool)
            {
                tool.Output.Write(name);
                tool.Output.WriteLine(rest[..length]);
            }
        }
    }
}
