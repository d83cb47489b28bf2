using System.Runtime.CompilerServices;
using Bodkin.Formats;

namespace Bodkin.Tools;

/// <summary><c>strace</c>: writes each system call with its arguments and result.</summary>
internal static class SystemCallTracer
{
    private const int ArgumentCount = 6;

    public static void SetUp(Tool tool)
    {
        // A call is written when it is over, so that other threads' calls cannot break into its line.
        PerThread<Call> current = tool.PerThread<Call>();
        LineWriter? lines = null;

        tool.OnSystemCall(entered =>
        {
            ref Call call = ref current[entered.Thread];
            Finish(ref call, result: null);
            call = new Call { IsPending = true, Address = entered.Address, Number = (long)entered.Number };
            for (int i = 0; i < ArgumentCount; i++)
            {
                call.Arguments[i] = entered[i];
            }
        });
        tool.OnSystemCallReturn(returned => Finish(ref current[returned.Thread], returned.Result));

        // The call stays pending: if an exec fails, this line is taken back and the thread goes on.
        tool.OnThreadEnd(thread => Write(current[thread], result: null));
        tool.OnExit(_ => tool.OutputStream.Write("#eof\n"u8));

        void Finish(ref Call call, long? result)
        {
            Write(call, result);
            call.IsPending = false;
        }

        void Write(in Call call, long? result)
        {
            if (!call.IsPending)
            {
                return;
            }

            lock (tool)
            {
                lines ??= new LineWriter(tool.OutputStream);
                lines.Hex(call.Address).Text(": "u8).Decimal(call.Number);
                for (int i = 0; i < ArgumentCount; i++)
                {
                    lines.Text(i == 0 ? "("u8 : ", "u8).Hex(call.Arguments[i]);
                }

                lines.Text(")"u8);
                if (result is long value)
                {
                    lines.Text("returns: "u8).Hex((ulong)value);
                }

                lines.EndLine().Flush();
            }
        }
    }

    private struct Call
    {
        public bool IsPending;
        public ulong Address;
        public long Number;
        public Arguments Arguments;
    }

    [InlineArray(ArgumentCount)]
    private struct Arguments
    {
        private ulong _first;
    }
}
