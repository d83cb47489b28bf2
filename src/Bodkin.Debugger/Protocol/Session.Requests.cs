using Bodkin.Debugger.Target;
using Bodkin.Linux;

namespace Bodkin.Debugger.Protocol;

// The packets on registers, memory, breakpoints and running.
internal sealed partial class Session
{
    // The thread that the c and s packets apply to, as set by Hc.
    private int _resumed = Resumption.AllThreads;

    private enum PointType
    {
        Breakpoint,
        HardwareBreakpoint,
        Write,
        Read,
        Access,
    }

    private DebugRegister[] Registers =>
        field ??= RegisterFile.Describe(_focus.Context.Vector(0).Length, debuggee.Hooks.Registers);

    /// <summary>Returns the reply, or null if there is none before the next stop.</summary>
    private string? Handle(string packet)
    {
        var request = new Fields(packet is [] ? "" : packet[1..]);
        switch (packet)
        {
            case "?":
                return StopReply(_stopped, _stopped.Reported);
            case "g":
                return string.Concat(Registers.Select(register => Packets.Hex(register.Read(_focus))));
            case ['G', ..]:
                return WriteRegisters(Registers, request.Bytes());
            case ['p', ..]:
                return Packets.Hex(FindRegister(request).Read(_focus));
            case ['P', ..]:
                return WriteRegisters([FindRegister(request)], request.After("=").Bytes());
            case ['m', ..]:
                return ReadMemory(request.Range());
            case ['M', ..]:
                return WriteMemory(request.Range(), request.After(":").Bytes());
            case ['X', ..]:
                return WriteMemory(request.Range(), Packets.Unescape(request.After(":").Rest()));
            case ['Z' or 'z', ..]:
                return ChangePoint((PointType)request.Integer(), request.After(",").Range(), inserts: packet[0] == 'Z');
            case ['H', 'g', ..]:
                _focus = FindThread(request.After("g").Thread());
                return Packets.Ok;
            case ['H', 'c', ..]:
                _resumed = request.After("c").Thread();
                return Packets.Ok;
            case ['T', ..]:
                _ = FindThread(request.Thread());
                return Packets.Ok;
            case ['c' or 'C' or 's' or 'S', ..]:
                return ResumeOne(new Fields(packet));
            case ['D', ..]:
                State = Phase.Detached;
                return Packets.Ok;
            case "k":
                State = Phase.Killed;
                return Debugger == DebuggerKind.Lldb ? "X09" : null;
            default:
                return HandleNamed(new Fields(packet));
        }
    }

    private static string ReadMemory(AddressRange range) =>
        TargetMemory.Read(range.Start, (int)Math.Min(range.Size, PacketReader.MaxSize / 2)) is [_, ..] bytes
            ? Packets.Hex(bytes)
            : Packets.BadAddress;

    private static string WriteMemory(AddressRange range, byte[] bytes) =>
        range.Size != (ulong)bytes.Length ? Packets.Invalid
        : bytes.Length == 0 || ProgramMemory.TryPatch(range.Start, bytes) ? Packets.Ok
        : Packets.BadAddress;

    private DebugThread FindThread(int id) => id is Fields.AnyThread or Resumption.AllThreads
        ? _stopped
        : Array.Find(debuggee.Threads, thread => thread.Thread.Id == id)
            ?? throw new RequestException(Packets.NoSuchThread);

    private DebugRegister FindRegister(Fields request) =>
        Registers.ElementAtOrDefault(request.Integer()) ?? throw new RequestException();

    private string WriteRegisters(DebugRegister[] registers, byte[] bytes)
    {
        if (bytes.Length != registers.Sum(register => register.Size) || _focus.Stop is null)
        {
            return _focus.Stop is null ? Packets.Busy : Packets.Invalid;
        }

        int offset = 0;
        foreach (DebugRegister register in registers)
        {
            register.Write(_focus, bytes[offset..(offset += register.Size)]);
        }

        return Packets.Ok;
    }

    // The protocol requires these packets to be idempotent.
    private string ChangePoint(PointType type, AddressRange range, bool inserts)
    {
        switch (type)
        {
            case PointType.Breakpoint when inserts && !ProgramMemory.IsMapped(range.Start):
                return Packets.BadAddress;
            case PointType.Breakpoint or PointType.HardwareBreakpoint:
                Change(debuggee.Breakpoints, (range.Start, type == PointType.HardwareBreakpoint));
                return Packets.Ok;
            case PointType.Write or PointType.Read or PointType.Access:
                Change(debuggee.Watchpoints.Wanted, new(range, type != PointType.Write, type != PointType.Read));
                return Packets.Ok;
            default:
                return Packets.Unsupported;
        }

        void Change<T>(HashSet<T> points, T point) => _ = inserts ? points.Add(point) : points.Remove(point);
    }

    // The thread gets the action, and with c or C the others continue too, unless one thread has been chosen.
    private string? ResumeOne(Fields request)
    {
        Resumption action = request.Action();
        bool isChosen = _resumed is not (Fields.AnyThread or Resumption.AllThreads);
        DebugThread thread = isChosen ? FindThread(_resumed) : _focus;
        if (request.Take(";") || !request.IsAtEnd)
        {
            Context context = thread.Context;
            ulong address = request.Number();
            request.End();
            context.ExecuteAt(address);
        }

        Resumption own = action with { Thread = thread.Thread.Id };
        return Resume(isChosen || action.IsStep ? [own] : [own, new(Resumption.AllThreads, 0, IsStep: false)]);
    }
}
