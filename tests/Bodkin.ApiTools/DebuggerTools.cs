using System.Runtime.CompilerServices;
using Bodkin.Debugger;

namespace Bodkin.ApiTools;

/// <summary>The tool's side of debugging.</summary>
internal static class DebuggerTools
{
    /// <summary>This is what the command compiles into a user's tool.</summary>
    [ModuleInitializer]
    internal static void OfferDebugging() => DebugServer.OfferToEveryTool();

    /// <summary>Stops at the third call of <c>square</c>, with another argument.</summary>
    public static void BreakInSquare(Tool tool)
    {
        bool waits = tool.Flag("--wait", "Wait for a debugger.");
        var server = DebugServer.Of(tool);
        tool.Say(server.Status);
        tool.In("square", routine => routine.Entry.If((ulong n) => (int)n == 3, Arg.FunctionArgument(0))
            .Call((Context context) =>
            {
                tool.Say(server.Status, server.Debugger);
                context[Reg.Rdi] = 10;
                server.Break(context, "Three is now ten.", waits);
            }, Arg.Context));
    }

    public static void BreakInReplacement(Tool tool)
    {
        var server = DebugServer.Of(tool);
        bool hasStopped = false;
        tool.In("fill", routine => routine.Replace((Context context) =>
        {
            if (!hasStopped)
            {
                hasStopped = true;
                server.Break(context, "In place of fill.");
            }
        }, Arg.Context));
    }

    public static void Interpreters(Tool tool)
    {
        var server = DebugServer.Of(tool);
        var shown = tool.PerThread<ulong>();
        server.AddInterpreter(Once);
        server.AddInterpreter(command =>
        {
            Context context = command.Context;
            context[Reg.Rdi] += command.Text == "bump" ? 1UL : 0;
            return command.Text == "nobody" ? null : $"second: {command.Text}, thread {command.Thread.Index}\n";
        });
        server.AddRegister("shown", thread => shown[thread], (thread, value) => shown[thread] = 2 * value);

        string? Once(DebugCommand command)
        {
            if (command.Text != "first")
            {
                return null;
            }

            server.RemoveInterpreter(Once);
            return "first, once\n";
        }
    }

    /// <summary>Hides the breakpoints at which <c>rdi</c> is odd, and every other step.</summary>
    public static void InterceptEvents(Tool tool)
    {
        var server = DebugServer.Of(tool);
        int steps = 0;
        server.Intercept(DebugEvent.Breakpoint, context =>
            tool.FindRoutine(context.InstructionPointer)?.Name != "square" || context[Reg.Rdi] % 2 == 0);
        server.AddInterpreter(command =>
        {
            server.Intercept(DebugEvent.SingleStep, command.Text == "on" ? _ => ++steps % 2 == 0 : null);
            server.Intercept(DebugEvent.AsyncBreak, context =>
            {
                tool.Say("async", context.Thread.Index);
                return false;
            });
            return "";
        });
    }

    public static void ShellSettings(Tool tool)
    {
        var server = DebugServer.Of(tool);
        var shell = new DebugShell(tool);
        shell.Enable(new ShellOptions { OrderBefore = CallOrder.Last, OrderAfter = CallOrder.First });
        tool.Try("again", () => shell.Enable());
        tool.Try("register", () => server.AddRegister("a\"b", _ => 0, (_, _) => { }));
        tool.At("constant", instruction =>
        {
            instruction.Before.Call(() => tool.Say("before"));
            instruction.After.Call(() => tool.Say("after"));
        });
        tool.OnExit(_ => tool.Try("port", () => server.Port = 1));
    }
}
