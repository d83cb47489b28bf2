using System.Text;
using Bodkin.Debugger.Target;
using Bodkin.Linux;

namespace Bodkin.Debugger.Protocol;

// The packets that have names.
internal sealed partial class Session
{
    private const string Features = "QStartNoAckMode+;QPassSignals+;vContSupported+;swbreak+;hwbreak+;"
        + "qXfer:features:read+;qXfer:threads:read+;qXfer:auxv:read+;qXfer:exec-file:read+;qXfer:siginfo:read+";

    private const int BeyondAllProcessIds = 100_000_000;

    private readonly HostFiles _files = new(debuggee.Tool, debuggee.ProcessId);
    private bool _namesProcess;
    private bool _explainsBreakpoints;

    private static string Machine => $"triple:{Packets.Hex("x86_64-pc-linux-gnu")};ptrsize:8;endian:little;";

    // LLDB is shown a false process id. Given the real one, it would look the process up locally, and take Bodkin's
    // executable for the program.
    private int ShownProcessId => debuggee.ProcessId + (Debugger == DebuggerKind.Lldb ? BeyondAllProcessIds : 0);

    private string? HandleNamed(Fields request)
    {
        switch (request.Name())
        {
            case "vCont":
                return request.Take("?") ? "vCont;c;C;s;S;r" : Resume(request.Resumptions());
            case "vKill":
                State = Phase.Killed;
                return Packets.Ok;
            case "vFile":
                return _files.Answer(request.After(":"));
            case "qSupported":
                return Negotiate(request.Rest().Split(':', ';'));
            case "QStartNoAckMode":
                _acknowledges = false;
                return Packets.Ok;
            case "QPassSignals":
                debuggee.PassedSignals = [.. request.After(":").Rest().Split(';', StringSplitOptions.RemoveEmptyEntries)
                    .Select(signal => GdbSignals.ToLinux(new Fields(signal).Integer())).OfType<int>()];
                return Packets.Ok;
            case "qAttached":
                return ownsProgram ? "0" : "1";
            case "qC":
                return $"QC{IdOf(_stopped)}";
            case "qfThreadInfo":
                return 'm' + string.Join(',', debuggee.Threads.Select(IdOf));
            case "qsThreadInfo":
                return "l";
            case "qSymbol":
                return Packets.Ok;
            case "qXfer":
                return Transfer(request.After(":"));
            case "qGetTLSAddr":
                (DebugThread thread, ulong offset) =
                    (FindThread(request.After(":").Thread()), request.After(",").Number());
                return TargetMemory.FindThreadLocal(debuggee.Tool, thread, request.After(",").Number(), offset)
                    is ulong address ? $"{address:x}" : Packets.BadAddress;
            case "qRcmd":
                string text = Encoding.UTF8.GetString(request.After(",").Bytes());
                request.End();
                Print(debuggee.Hooks.Interpret(new DebugCommand(text, _focus.Thread)));
                return Packets.Ok;
            case var name:
                return HandleForLldb(name, request);
        }
    }

    private string HandleForLldb(string name, Fields request)
    {
        switch (name)
        {
            case "qHostInfo":
                Debugger = DebuggerKind.Lldb;
                return $"{Machine}watchpoint_exceptions_received:after;";
            case "qProcessInfo":
                return $"pid:{ShownProcessId:x};{Machine}";
            case "qMemoryRegionInfo":
                (AddressRange range, string permissions, string path) =
                    TargetMemory.FindMapping(request.After(":").Number());
                return $"start:{range.Start:x};size:{range.Size:x};"
                    + (permissions == "" ? "" : $"permissions:{permissions};")
                    + (path == "" ? "" : $"name:{Packets.Hex(path)};");
            case "qWatchpointSupportInfo":
                return $"num:{int.MaxValue};";
            case Fields.ThreadStopInfo:
                DebugThread thread = FindThread(request.Thread());
                return StopReply(thread, debuggee.Explain(thread));
            default:
                return Packets.Unsupported;
        }
    }

    private string Negotiate(string[] offered)
    {
        // Only GDB offers qRelocInsn.
        Debugger = offered.Contains("qRelocInsn+") ? DebuggerKind.Gdb : Debugger;
        (_namesProcess, _explainsBreakpoints) = (offered.Contains("multiprocess+"), offered.Contains("swbreak+"));

        // GDB reads the dynamic loader's lists itself, of all namespaces. LLDB would miss what dlopen adds.
        return $"PacketSize={PacketReader.MaxSize:x};{Features}{(_namesProcess ? ";multiprocess+" : "")}"
            + (Debugger == DebuggerKind.Gdb ? "" : ";qXfer:libraries-svr4:read+");
    }

    private string IdOf(DebugThread thread) =>
        _namesProcess ? $"p{ShownProcessId:x}.{thread.Thread.Id:x}" : $"{thread.Thread.Id:x}";

    private string Transfer(Fields request)
    {
        string document = request.UpTo(':');
        if (!request.Take(":read:"))
        {
            return Packets.Unsupported;
        }

        byte[]? bytes = (document, request.UpTo(':')) switch
        {
            ("features", "target.xml") => Encoding.UTF8.GetBytes(Documents.Target(Registers)),
            ("features", _) => throw new RequestException(),
            ("threads", _) => Encoding.UTF8.GetBytes(Documents.Threads(debuggee.Threads, IdOf)),
            ("libraries-svr4", _) => Encoding.UTF8.GetBytes(Documents.Libraries(debuggee.Tool)),
            ("auxv", _) => Documents.AuxiliaryVector(debuggee.Tool),
            ("exec-file", _) => Encoding.UTF8.GetBytes(Documents.ProgramPath(debuggee.Tool)),
            ("siginfo", _) => _focus.Stop?.SignalInfo.ToArray() ?? throw new RequestException(Packets.Busy),
            _ => null,
        };
        if (bytes is null)
        {
            return Packets.Unsupported;
        }

        // Escapes may double the size.
        AddressRange wanted = request.After(":").Range();
        int start = (int)Math.Min(wanted.Start, (ulong)bytes.Length);
        int size = (int)Math.Min(wanted.Size, (ulong)Math.Min(bytes.Length - start, PacketReader.MaxSize / 4));
        return (start + size < bytes.Length ? 'm' : 'l') + Packets.Binary(bytes.AsSpan(start, size));
    }
}
