using System.Runtime.CompilerServices;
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
            if (frame->Routine == 0)
            {
                EmptyFullBuffers(context);
                return;
            }

            StolenRegisters.Restore(ref *context);
            context->Calls.IsRedirected = false;
            context->Calls.Result = AnalysisRoutine.FromHandle(frame->Routine).Invoke(&frame->FirstArgument);
            if (context->Calls.IsRedirected)
            {
                frame->ReturnAddress = RedirectGate(context);
            }
        }
        catch (UnwindingException)
        {
            frame->ReturnAddress = RedirectGate(context);
        }
        catch (Exception problem)
        {
            Report(problem, context, site: frame->Routine == 0 ? context->Calls.RetryAddress : frame->ReturnAddress);
        }

        if (frame->Routine != 0)
        {
            StolenRegisters.Spill(ref *context);
        }
    }

    // The rare cases are separate methods, since every call would pay for their stack frames.
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static ulong RedirectGate(ThreadContext* context) =>
        GuestThread.FromHandle(context->Owner).Engine.BackEnd.RedirectGate;

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void EmptyFullBuffers(ThreadContext* context)
    {
        // The store that found a buffer full is made again, so its register must follow the cursor.
        X86Instruction store = GuestMemory.Decode(context->Calls.RetryAddress);
        ref ulong cursor = ref context->Guest.Registers[store.MemoryBase];
        context->Calls.Cursor = cursor;
        GuestThread.Current!.Engine.Tool.EmptyFullBuffers(GuestThread.Current);
        cursor = context->Calls.Cursor;
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void Report(Exception problem, ThreadContext* context, ulong site)
    {
        Engine engine = GuestThread.FromHandle(context->Owner).Engine;
        lock (engine.Space.Lock)
        {
            context->Calls.Result = 0;
            Crash.ReportOrRescue(
                problem as ToolException ?? new ToolException(problem), engine.Space.Cache.Locate(site)?.Guest);
        }
    }
}
