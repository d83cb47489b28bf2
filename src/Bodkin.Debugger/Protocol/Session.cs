using System.Text;
using Bodkin.Debugger.Target;
using Bodkin.Debugger.Transport;

namespace Bodkin.Debugger.Protocol;

/// <summary>The session with one debugger: it answers packets, and reports when the program stops.</summary>
/// <param name="connection">The debugger's.</param>
/// <param name="debuggee">The program.</param>
/// <param name="ownsProgram">Whether the debugger should kill the program as it quits, rather than detach.</param>
internal sealed partial class Session(Connection connection, Debuggee debuggee, bool ownsProgram)
{
    private const int OutputBytesPerPacket = 1024;

    private readonly PacketReader _reader = new();
    private readonly byte[] _input = new byte[PacketReader.MaxSize];
    private byte[] _lastSent = [];
    private bool _acknowledges = true;

    // The thread whose stop was reported last, and the one whose registers are meant.
    private DebugThread _stopped = null!;
    private DebugThread _focus = null!;

    public enum Phase
    {
        /// <summary>The program is being stopped for a debugger that has just connected.</summary>
        Joining,
        Stopped,
        Running,
        Detached,
        Killed,
    }

    public Connection Connection => connection;

    public Phase State { get; private set; }

    /// <summary>The first packets are left unread until the program has stopped.</summary>
    public bool IsListening => State != Phase.Joining;

    public DebuggerKind Debugger { get; private set; }

    /// <summary>Answers whatever has arrived.</summary>
    /// <exception cref="ConnectionException">The conversation cannot go on.</exception>
    public void Receive()
    {
        foreach (byte next in connection.Receive(_input))
        {
            switch (State is Phase.Detached or Phase.Killed ? PacketEvent.Nothing : _reader.Read(next))
            {
                case PacketEvent.Packet:
                    Acknowledge();
                    Answer(_reader.Packet);
                    break;
                case PacketEvent.Interrupt when State == Phase.Running:
                    debuggee.Interrupt();
                    break;
                case PacketEvent.Repeat when _acknowledges:
                    connection.Send(_lastSent);
                    break;
                case PacketEvent.BadChecksum:
                    debuggee.Tool.Warn("the debugger has sent a damaged packet");
                    connection.Send(_acknowledges ? "-"u8 : Packets.Frame(Packets.Invalid));
                    break;
                case PacketEvent.Oversized:
                    debuggee.Tool.Warn($"the debugger has sent a packet of more than {PacketReader.MaxSize} bytes");
                    Acknowledge();
                    Send(Packets.Invalid);
                    break;
                case PacketEvent.Stray:
                    throw new ConnectionException("does not speak GDB's remote protocol");
            }
        }
    }

    /// <summary>Reports a stop, if the program has come to one.</summary>
    public void Advance()
    {
        DebugThread? thread = State switch
        {
            Phase.Joining => debuggee.TryTakeFirstStop(),
            Phase.Running => debuggee.TryTakeStop(_stopped),
            _ => null,
        };
        if (thread is null)
        {
            return;
        }

        (bool isAwaited, State, _stopped, _focus) = (State == Phase.Running, Phase.Stopped, thread, thread);
        if (thread.Reported is StopCause.ToolBreak(string message))
        {
            Print(message + '\n');
        }

        if (isAwaited)
        {
            Send(StopReply(thread, thread.Reported));
        }
    }

    /// <summary>Tells a debugger that is waiting for a stop of the program's end.</summary>
    public void Report(ProgramExit exit)
    {
        if (State == Phase.Running && exit.IsExec)
        {
            Print("The program is executing another. If it succeeds, the connection closes.\n");
        }
        else if (State == Phase.Running)
        {
            string ending = exit.Signal is int signal ? $"X{GdbSignals.FromLinux(signal):x2}" : $"W{exit.Status:x2}";
            Send(_namesProcess ? $"{ending};process:{ShownProcessId:x}" : ending);
        }
    }

    private void Acknowledge() => connection.Send(_acknowledges ? "+"u8 : []);

    private void Send(string reply) => connection.Send(_lastSent = Packets.Frame(reply));

    private void Print(string text)
    {
        foreach (byte[] part in Encoding.UTF8.GetBytes(text).Chunk(OutputBytesPerPacket))
        {
            Send('O' + Packets.Hex(part));
        }
    }

    private void Answer(string packet)
    {
        try
        {
            if ((State == Phase.Running && packet != "k" ? Packets.Busy : Handle(packet)) is string reply)
            {
                Send(reply);
            }
        }
        catch (RequestException refusal)
        {
            Send(refusal.Message);
        }
    }

    private string? Resume(List<Resumption> resumptions)
    {
        debuggee.Resume(resumptions);
        State = Phase.Running;
        return null;
    }

    private string StopReply(DebugThread thread, StopCause? cause)
    {
        int signal = cause switch
        {
            StopCause.Signal(int number) => GdbSignals.FromLinux(number),
            StopCause.Interrupt => GdbSignals.Interrupt,

            // If it were told of a trap here, GDB would take it for the end of one of its own single steps, and step
            // on.
            StopCause.ToolBreak when thread.IsStepped && Debugger != DebuggerKind.Lldb => GdbSignals.None,
            null or StopCause.Pause => GdbSignals.None,
            _ => GdbSignals.Trap,
        };
        string reason = cause switch
        {
            StopCause.Watch({ SeesLoads: bool loads, SeesStores: bool stores }, ulong address, _) =>
                $"{(!loads ? "" : stores ? "a" : "r")}watch:{address:x};",
            StopCause.Breakpoint when _explainsBreakpoints => "swbreak:;",
            StopCause.ToolBreak(string message) when Debugger == DebuggerKind.Lldb =>
                $"reason:exception;description:{Packets.Hex(message.Split('\n')[0])};",
            _ => "",
        };
        IEnumerable<string> expedited = Registers.Index().Where(each => each.Item.Name is "rbp" or "rsp" or "rip")
            .Select(each => $"{each.Index:x2}:{Packets.Hex(each.Item.Read(thread))};");
        return $"T{signal:x2}{reason}thread:{IdOf(thread)};{string.Concat(expedited)}";
    }
}
