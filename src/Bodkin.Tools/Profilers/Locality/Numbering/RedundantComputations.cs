using Bodkin.Contexts;
using Bodkin.Profiles;
using X86Instruction = Iced.Intel.Instruction;

namespace Bodkin.Tools.Profilers.Locality;

/// <summary>
/// <c>rvn</c>: finds redundant computations by run-time value numbering. One is redundant if it has the operation and
/// the inputs' numbers of the latest that some instruction has made on its thread.
/// </summary>
internal sealed class RedundantComputations
{
    private readonly Tool _tool;
    private readonly CallingContexts _contexts;
    private readonly ShadowMemory<ulong> _memory;
    private readonly ThreadStates<Numbering> _threads;
    private readonly Tallies _pairs;

    // An instruction that is translated again keeps its index.
    private readonly Dictionary<(ulong Address, X86Instruction), int> _indexes = [];
    private Effect[] _effects = [];
    private int _window;

    private RedundantComputations(Profiler profiler)
    {
        (_tool, _contexts) = (profiler.Tool, profiler.Contexts);
        (_memory, _pairs) = (_tool.ShadowMemory<ulong>(), new Tallies(_tool));
        _threads = new(_tool, _ => new Numbering(), numbering => numbering.Live = null);

        // Code that is not counted still changes values.
        _tool.Unnarrowed(() =>
        {
            profiler.OnInstruction(Instrument);
            _tool.OnSystemCallReturn(ForgetWritten);
        });
        _tool.OnSignal(ForgetInterrupted);
        _tool.OnSignalReturn(ForgetInterrupted);
        profiler.Sampling.Resuming += () =>
        {
            _memory.Clear();
            _window++;
        };
        profiler.Report(builder => _tool.Summary = Report(builder));
    }

    public static void SetUp(Tool tool) => _ = new RedundantComputations(new Profiler(tool, InstructionFilters.All));

    private void Instrument(Instruction instruction, uint slot)
    {
        int index = IndexOf(instruction);
        if (_effects[index].IsEmpty && !instruction.WritesMemory)
        {
            return;
        }

        (Argument loaded, Argument stored) = (0UL, 0UL);
        if (!Operands.ArePiecemeal(instruction))
        {
            foreach (MemoryOperand operand in instruction.MemoryOperands)
            {
                loaded = operand.IsRead ? operand.Address : loaded;
                stored = operand.IsWritten ? operand.Address : stored;
            }
        }
        else if (instruction.WritesMemory)
        {
            instruction.Before.Call(ForgetElements, instruction.MemoryAccesses);
        }

        CallSite site = instruction.IsRepeated ? instruction.Predicated : instruction.Before;
        if (_effects[index].IsComputation && _tool.IsShown(instruction.Address))
        {
            site.Call(Compute, _threads.Index, index, loaded, stored, _contexts.Path, slot);
        }
        else
        {
            site.Call(Follow, _threads.Index, index, loaded, stored);
        }
    }

    private int IndexOf(Instruction instruction)
    {
        if (!_indexes.TryGetValue((instruction.Address, instruction.Decoded), out int index))
        {
            _indexes[(instruction.Address, instruction.Decoded)] = index = _indexes.Count;
            if (index == _effects.Length)
            {
                Array.Resize(ref _effects, 2 * (index + 1));
            }

            _effects[index] = EffectBuilder.Of(instruction);
        }

        return index;
    }

    private void Follow(int thread, int instruction, ulong loaded, ulong stored) =>
        StateOf(thread).Numbers.Apply(_effects[instruction], loaded, stored);

    private void Compute(int thread, int instruction, ulong loaded, ulong stored, ref ThreadPath path, uint slot)
    {
        State state = StateOf(thread);
        ulong value = state.Numbers.Apply(_effects[instruction], loaded, stored);
        ref Tally tally = ref _pairs.Own;
        tally.Whole++;
        if (state.Results.Note(instruction, value, path.Handle(slot)) is not 0 and uint earlier)
        {
            tally.Add(earlier, path.Handle(slot), 1);
        }
    }

    private State StateOf(int thread) => _threads[thread].Live is State live && live.Window == _window
        ? live
        : _threads[thread].Live = new State(_window, new ValueNumbers(_memory), new LatestResults());

    private void ForgetElements(MemoryAccesses elements)
    {
        foreach (MemoryAccess element in elements)
        {
            _memory.Clear(element.Address, element is { IsActive: true, IsWritten: true } ? (ulong)element.Size : 0);
        }
    }

    private void ForgetWritten(SystemCallEvent call)
    {
        foreach ((ulong address, ulong length) in call.Writes)
        {
            _memory.Clear(address, length);
        }
    }

    private void ForgetInterrupted(SignalEvent signal)
    {
        _threads.Current.Live?.Numbers.ForgetRegisters();
        _memory.Clear(signal.FrameAddress, (ulong)signal.FrameSize);
    }

    private string Report(ProfileBuilder builder)
    {
        const string All = "computations", Redundant = "redundant computations";
        long redundant = _pairs.AddTo(builder, new Findings("Redundant computations", Redundant)
        {
            FirstRole = "Computed first",
            SecondRole = "Computed again",
        });
        builder.Profile.Totals.Add(new Total(All, _pairs.Whole));
        builder.Profile.Totals.Add(new Total(Redundant, redundant) { Whole = All });
        return $"{Charges.Share(redundant, _pairs.Whole)} of the computations are redundant";
    }

    /// <summary>What a thread knows in one window of sampling.</summary>
    private sealed record State(int Window, ValueNumbers Numbers, LatestResults Results);

    private sealed class Numbering
    {
        public State? Live { get; set; }
    }
}
