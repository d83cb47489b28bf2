using Bodkin.Linux;
using Mnemonic = Iced.Intel.Mnemonic;
using OpKind = Iced.Intel.OpKind;
using Register = Iced.Intel.Register;

namespace Bodkin.Debugger.Target;

/// <summary>
/// Leaves out the checks of pushes, calls and local variables while every stack is far from all watched memory. A stack
/// cannot grow that far in small steps, so it is enough to check the instructions that load a new stack pointer.
/// </summary>
internal sealed class StackGuard(Tool tool) : IWatcher
{
    private const ulong Far = 1UL << 38;

    private readonly List<AccessFilter> _filters = [];
    private AddressRange _near;
    private volatile bool _areStacksFar;
    private volatile bool _mayRunUnchecked;

    public bool IsActive => _near.Size > 0;

    /// <summary>Makes a filter that relies on this.</summary>
    public AccessFilter AddFilter(bool isForStores, Action<Context, AddressRange> found)
    {
        _filters.Add(new AccessFilter(this, isForStores, found));
        return _filters[^1];
    }

    /// <summary>
    /// Assumes again that all stacks are far away. Each thread must then call <see cref="Check"/> when it resumes.
    /// </summary>
    public void Reset()
    {
        AddressRange[] watched = [.. _filters.SelectMany(filter => filter.Cover)];
        AddressRange all = watched.Aggregate(watched.FirstOrDefault(), (sum, range) => sum.Join(range));
        _near = watched is [] ? default : AddressRange.At(all.End, Far) with { Start = Math.Max(all.Start, Far) - Far };
        _areStacksFar = _mayRunUnchecked = IsActive;
    }

    public bool NeedsNoCheck(Instruction instruction, MemoryOperand operand) =>
        _areStacksFar && operand is { Base: Reg.Rsp, Index: Reg.None }
        && instruction.Decoded.SegmentPrefix == Register.None
        && instruction.Decoded.Mnemonic is not (Mnemonic.Bt or Mnemonic.Btc or Mnemonic.Btr or Mnemonic.Bts);

    public void Check(Context context)
    {
        if (_mayRunUnchecked && _near.Contains(context.StackPointer))
        {
            _areStacksFar = false;
            tool.Reinstrument();
            _mayRunUnchecked = false;
        }
    }

    public void Instrument(Trace trace)
    {
        foreach (Instruction instruction in trace.Instructions)
        {
            if (_areStacksFar && SetsStackPointer(instruction.Decoded))
            {
                instruction.After.WithOrder(int.MaxValue)
                    .If(AccessFilter.IsWithin, Arg.StackPointer, _near.Start, _near.Size).Call(LeaveTrace, Arg.Context);
            }
        }
    }

    private static bool SetsStackPointer(in Iced.Intel.Instruction instruction) => instruction.Mnemonic switch
    {
        Mnemonic.Leave => true,
        Mnemonic.Add or Mnemonic.Sub when instruction.Op1Kind is not (OpKind.Register or OpKind.Memory) => false,
        Mnemonic.Xchg or Mnemonic.Xadd when instruction.Op1Register is Register.RSP or Register.ESP => true,
        _ => instruction.FlowControl == Iced.Intel.FlowControl.Next
            && instruction.Op0Register is Register.RSP or Register.ESP,
    };

    private void LeaveTrace(Context context)
    {
        Check(context);
        context.ExecuteAt(context.InstructionPointer);
    }
}
