using System.Runtime.InteropServices;
using Bodkin.Calls;
using Bodkin.Machine;
using Bodkin.Processes;

namespace Bodkin.Execution;

/// <summary>The managed end of a <see cref="FullCall"/>.</summary>
internal static unsafe class AnalysisCalls
{
    public static ulong Handler => (ulong)(delegate* unmanaged<ThreadContext*, FullCall.Frame*, void>)&Handle;

    [UnmanagedCallersOnly]
    private static void Handle(ThreadContext* context, FullCall.Frame* frame)
    {
        try
        {
            Routine.FromHandle(frame->Routine).Invoke(&frame->FirstArgument);
        }
        catch (Exception problem)
        {
            Engine engine = GuestThread.FromHandle(context->Owner).Engine;
            lock (engine.Space.Lock)
            {
                Crash.Report(new ToolException(problem), engine.Space.Cache.Locate(frame->ReturnAddress)?.Guest ?? 0);
            }
        }
    }
}
