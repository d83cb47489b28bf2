namespace Bodkin.Debugger.Target;

/// <summary>Something that watches the program by instrumenting it, while it has anything to watch.</summary>
internal interface IWatcher
{
    bool IsActive { get; }

    void Instrument(Trace trace);
}

internal sealed record ToolRegister(string Name, Func<ProgramThread, ulong> Read, Action<ProgramThread, ulong> Write);

/// <summary>All that the tool has added to the debugger.</summary>
internal sealed class ToolHooks(Tool tool)
{
    public Func<DebugCommand, string?>[] Interpreters { get; set; } = [];

    /// <summary>One for each <see cref="DebugEvent"/>.</summary>
    public Func<Context, bool>?[] Interceptors { get; } = new Func<Context, bool>?[(int)DebugEvent.AsyncBreak + 1];

    public List<ToolRegister> Registers { get; } = [];

    public List<IWatcher> Watchers { get; } = [];

    public StackGuard Stacks { get; } = new(tool);

    /// <summary>Whether the debugger is to be told of an event.</summary>
    public bool Forwards(DebugEvent kind, Context context)
    {
        ulong address = context.InstructionPointer;
        bool forwards = Interceptors[(int)kind]?.Invoke(context) ?? true;
        return forwards && kind != DebugEvent.AsyncBreak && context.InstructionPointer != address
            ? throw new InvalidOperationException($"An interceptor that forwards a {kind} must not move the thread.")
            : forwards;
    }

    public string Interpret(DebugCommand command)
    {
        // Pin reserves the commands that start with "pin", so a tool that was ported from it does not expect them.
        bool isReserved = command.Text is ['p', 'i', 'n', ' ' or ':', ..];
        return (isReserved ? [] : Interpreters).Select(interpret => interpret(command))
            .OfType<string>().FirstOrDefault()
            ?? $"Unknown command '{command.Text}' (see \"monitor help\")\n";
    }
}
