// Compiled into the command, and into each tool that it builds.
using System.Runtime.CompilerServices;

file static class Startup
{
    [ModuleInitializer]
    public static void OfferDebugging() => global::Bodkin.Debugger.DebugServer.OfferToEveryTool();
}
