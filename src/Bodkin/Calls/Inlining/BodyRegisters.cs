using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Calls;

/// <summary>
/// Maps an inline body's registers to real ones, for one call. A known value is not loaded until an instruction needs
/// it. Only then does its register get a real one, which it may share with any that is never live with it.
/// </summary>
/// <param name="listing">Gets the loads, none of which changes the flags.</param>
/// <param name="choose">Picks the cheapest real register that is not in a set.</param>
internal sealed class BodyRegisters(Listing listing, Func<RegisterSet, Register> choose)
{
    private readonly Known[] _known = new Known[Registers.Count];
    private readonly Known[] _remembered = new Known[Registers.Count];
    private readonly Register[] _real = new Register[Registers.Count];
    private InlineBody _body = null!;
    private RegisterSet _reserved;
    private RegisterSet _loaded;

    /// <summary>The real registers that have been handed out.</summary>
    public RegisterSet Taken { get; private set; }

    public Known this[Register register]
    {
        get => register.IsGPR() ? _known[Registers.IndexOf(register)] : default;
        set => (_known[Registers.IndexOf(register)], _loaded) = (value, _loaded - register);
    }

    /// <summary>Gives the instructions that put a known value in a register.</summary>
    public static void Load<T>(Register register, Known value, T state, Action<T, X86Instruction> add)
    {
        add(state, value.Kind switch
        {
            Knowledge.Constant => Moves.Set(register, value.Value),
            Knowledge.ThreadData => X86Instruction.Create(Code.Mov_r64_rm64, register, Slot.Self.Operand),
            _ => X86Instruction.Create(Code.Mov_r64_rm64, register, (Register)value.Value),
        });
        if (value.Kind == Knowledge.ThreadData)
        {
            add(state, X86Instruction.Create(Code.Lea_r64_m, register, new X86Operand(register, (long)value.Value)));
        }
    }

    public void Start(InlineBody body, RegisterSet neededByArguments)
    {
        (_body, _reserved) = (body, neededByArguments | (body.Fixed + Register.RSP));
        _loaded = Taken = default;
        Array.Clear(_known);
        Array.Clear(_real);
    }

    /// <summary>The real register for one of the body's, without loading its value.</summary>
    public Register Real(Register register)
    {
        ref Register real = ref _real[Registers.IndexOf(register)];
        if (real == Register.None)
        {
            RegisterSet free = Taken - _reserved;
            foreach (Register other in _body.ConflictsOf(register))
            {
                free -= _real[Registers.IndexOf(other)];
            }

            real = _body.Fixed.Contains(register) ? register.GetFullRegister()
                : free.IsEmpty ? choose(_reserved | Taken)
                : free.First;
            Taken += real;
        }

        return real;
    }

    /// <summary>Takes one more real register, as scratch. Null if none is left.</summary>
    public Register? Extra()
    {
        if ((_reserved | Taken).Count == Registers.Count)
        {
            return null;
        }

        Register extra = choose(_reserved | Taken);
        Taken += extra;
        return extra;
    }

    /// <summary>The real register for one of the body's, with its value loaded.</summary>
    public Register Loaded(Register register)
    {
        if (this[register].Kind != Knowledge.None && !_loaded.Contains(register))
        {
            Load(Real(register), this[register], listing, static (listing, instruction) => listing.Add(instruction));
            _loaded += register;
        }

        return Real(register);
    }

    /// <summary>A register that holds the value, only to be read.</summary>
    public Register Source(Register register) =>
        this[register].Kind == Knowledge.GuestRegister ? (Register)this[register].Value : Loaded(register);

    /// <summary>Keeps what is known where the code first forks.</summary>
    public void Remember() => _known.CopyTo(_remembered, 0);

    /// <summary>At a join: restores what was known at the fork, but for the registers changed since.</summary>
    public void Recall(RegisterSet changed)
    {
        _remembered.CopyTo(_known, 0);
        _loaded = default;
        foreach (Register register in changed)
        {
            this[register] = default;
        }
    }
}
