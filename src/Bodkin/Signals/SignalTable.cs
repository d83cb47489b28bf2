using Bodkin.Machine;

namespace Bodkin.Signals;

/// <summary>
/// The program's signal actions. The kernel is given the engine's handler for each signal that the program handles or
/// would die of, and the program's own choice for the rest.
/// </summary>
internal sealed class SignalTable
{
    private const ActionOptions KernelsOptions =
        ActionOptions.Restart | ActionOptions.NoChildStop | ActionOptions.NoChildWait;

    private readonly Lock _lock = new();
    private readonly SignalAction _engines;
    private readonly SignalAction[] _actions;
    private bool _catchesIgnored;

    /// <summary>Adopts the actions that this process inherited as the program's. Signals must be blocked.</summary>
    public SignalTable(ulong handler, ISignalWatcher watcher)
    {
        Watcher = watcher;
        const ActionOptions Options =
            ActionOptions.WithInfo | ActionOptions.OnAlternateStack | ActionOptions.HasRestorer;
        Stub restorer = Stub.Install(a => Snippets.CallKernel(a, SystemCall.RtSigreturn));
        _engines = new SignalAction(handler, Options, restorer.Address, SignalSet.All);
        _actions = new SignalAction[(int)Signal.Last + 1];
        for (Signal signal = (Signal)1; signal <= Signal.Last; signal++)
        {
            _actions[(int)signal] = Kernel.GetSignalAction(signal);
            if (IsCaught(signal))
            {
                Install(signal);
            }
        }
    }

    private SignalTable(SignalTable original) =>
        (_engines, _actions, _catchesIgnored, Watcher) =
            (original._engines, [.. original._actions], original._catchesIgnored, original.Watcher);

    public ISignalWatcher Watcher { get; }

    /// <summary>The action by which the engine catches a signal.</summary>
    public SignalAction EnginesAction => _engines;

    /// <summary>
    /// The signals that the engine catches, and never has the kernel block, whatever the program wants.
    /// </summary>
    public SignalSet AlwaysCaught => SignalSet.Faults | Watcher.Intercepted;

    /// <summary>Whether the engine catches the signals that are fatal by default even while they are ignored.</summary>
    public bool CatchesIgnored
    {
        get => _catchesIgnored;
        set
        {
            _catchesIgnored = value;
            foreach (Signal signal in Ignored(SignalSet.All))
            {
                Install(signal);
            }
        }
    }

    /// <summary>The signals that the program ignores and the engine may catch all the same.</summary>
    public SignalSet IgnoredButCaught => Ignored(Watcher.IsSupervising ? SignalSet.All : AlwaysCaught);

    /// <summary>The signals of faults that the program ignores, should anyone send them.</summary>
    public SignalSet IgnoredFaults => Ignored(SignalSet.Faults - Watcher.Intercepted);

    public SignalAction this[Signal signal]
    {
        get
        {
            lock (_lock)
            {
                return _actions[(int)signal];
            }
        }
    }

    /// <summary>The signals that the program has a handler for.</summary>
    public SignalSet Handled => Select(SignalSet.All, static action => action.HasHandler);

    public static bool IsFatalByDefault(Signal signal) =>
        !(SignalSet.IgnoredByDefault | SignalSet.StoppingByDefault).Contains(signal);

    /// <summary>The signals of a set that the program ignores.</summary>
    private SignalSet Ignored(SignalSet among) => Select(among, static action => action.IsIgnored);

    private SignalSet Select(SignalSet among, Func<SignalAction, bool> test)
    {
        SignalSet selected = default;
        for (Signal signal = (Signal)1; signal <= Signal.Last; signal++)
        {
            selected |= among.Contains(signal) && test(this[signal]) ? SignalSet.Of(signal) : default;
        }

        return selected;
    }

    public SignalTable Copy()
    {
        lock (_lock)
        {
            return new SignalTable(this);
        }
    }

    /// <summary>Returns the action that was there before.</summary>
    public SignalAction Exchange(Signal signal, SignalAction action)
    {
        lock (_lock)
        {
            (SignalAction previous, _actions[(int)signal]) = (_actions[(int)signal], action);
            Install(signal);
            return previous;
        }
    }

    /// <summary>The action for a signal that is being delivered, which uses up a one-shot handler.</summary>
    public SignalAction Take(Signal signal)
    {
        lock (_lock)
        {
            SignalAction action = _actions[(int)signal];
            return action.HasHandler && action.Options.HasFlag(ActionOptions.OneShot)
                ? Exchange(signal, action with { Handler = 0 })
                : action;
        }
    }

    public void ResetHandlers()
    {
        for (Signal signal = (Signal)1; signal <= Signal.Last; signal++)
        {
            Exchange(signal, this[signal].IsIgnored ? SignalAction.Ignore : default);
        }
    }

    /// <summary>Gives the kernel the right action for a signal, whatever it has now.</summary>
    public void Install(Signal signal)
    {
        lock (_lock)
        {
            SignalAction action = _actions[(int)signal];
            ActionOptions options = (action.Options & KernelsOptions) | (action.HasHandler ? 0 : ActionOptions.Restart);
            Kernel.SetSignalAction(
                signal, IsCaught(signal) ? _engines with { Options = _engines.Options | options } : action);
        }
    }

    /// <summary>Gives the kernel the program's own actions, for good.</summary>
    public void Uninstall()
    {
        for (Signal signal = (Signal)1; signal <= Signal.Last; signal++)
        {
            if (IsCaught(signal))
            {
                Kernel.SetSignalAction(signal, this[signal]);
            }
        }
    }

    private bool IsCaught(Signal signal) =>
        AlwaysCaught.Contains(signal) || _actions[(int)signal].HasHandler
        || (signal == Nudge.Usual && Watcher.IsSupervising)
        || ((_actions[(int)signal].IsDefault || _catchesIgnored) && IsFatalByDefault(signal) && signal != Signal.Kill);
}
