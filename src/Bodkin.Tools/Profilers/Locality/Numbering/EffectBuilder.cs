using Bodkin.X86;
using Iced.Intel;
using X86Instruction = Iced.Intel.Instruction;

namespace Bodkin.Tools.Profilers.Locality;

/// <summary>
/// Works out an instruction's <see cref="Effect"/>. Whatever is not understood gets unknown results, so a redundancy
/// may be missed, but none is made up.
/// </summary>
internal sealed class EffectBuilder(X86Instruction instruction, Operands operands)
{
    private const int LegacyVectors = 16;

    private static ByteRange StackPointer => ByteRange.Of(Register.RSP)!.Value;

    private Mnemonic Name => instruction.Mnemonic;

    private ByteRange[] Flags => [.. ByteRange.Of(instruction.RflagsModified)];

    public static Effect Of(Instruction instruction)
    {
        var operands = new Operands(instruction);
        var builder = new EffectBuilder(instruction.Decoded, operands);
        Effect effect = builder.Transfer() ?? builder.Move() ?? builder.Computation()
            ?? new Effect { Unknowns = [.. operands.AllWritten] };
        var copies = effect.Copies.Where(copy => copy.To.Size > 0)
            .Select(copy => copy with { From = copy.From.Part(0, copy.To.Size) });
        return effect with { Constants = operands.Constants, Copies = [.. copies] };
    }

    /// <summary>Instructions that copy through the stack or a string, or that change what Iced does not list.</summary>
    private Effect? Transfer() => instruction.Code switch
    {
        Code.Push_r64 or Code.Push_rm64 or Code.Pushq_imm8 or Code.Pushq_imm32 =>
            new() { Copies = [new(operands.Source(0)!.Value, operands.Stored!.Value)], Unknowns = [StackPointer] },
        Code.Pop_r64 =>
            new() { Copies = [new(operands.Loaded!.Value, operands.Target(0)!.Value)], Unknowns = [StackPointer] },
        _ when instruction is { IsStringInstruction: true, IsPrivileged: false }
            && operands.Stored is ByteRange stored =>
            new()
            {
                Copies = [new(operands.Loaded ?? ByteRange.Of(Register.RAX)!.Value, stored)],
                Unknowns = [.. operands.AllWritten.Except([stored])],
            },
        Code.VEX_Vzeroupper => new()
        {
            Copies = [.. Enumerable.Range(0, LegacyVectors).Select(number => ClearAbove(Register.XMM0 + number))],
        },
        Code.Ldmxcsr_m32 or Code.VEX_Vldmxcsr_m32 => new() { Copies = [new(operands.Loaded!.Value, ByteRange.Mode)] },
        Code.Syscall or Code.Int_imm8 =>
            new() { Unknowns = [ByteRange.Of(Register.RAX)!.Value, .. operands.AllWritten] },
        _ when instruction.IsSaveRestoreInstruction && operands.Stored is null =>
            new() { Unknowns = [ByteRange.ExtendedState] },
        _ => null,
    };

    /// <summary>Plain copies, and the instructions that only make a constant.</summary>
    private Effect? Move()
    {
        int most = Mnemonics.CopiedSize(Name);
        ByteRange? source = instruction switch
        {
            { OpMask: not Register.None } => null,
            { OpCount: 2 } when most > 0 => operands.Source(1),
            { Mnemonic: Mnemonic.Lea, MemoryIndex: Register.None, MemoryBase: Register.None or Register.RIP } =>
                operands.Constant(instruction.MemoryDisplacement64, sizeof(ulong)),
            _ => Mnemonics.CanClear(Name) && !operands.Read.Any() ? ByteRange.Zeroes : null,
        };
        if (source is not ByteRange from || operands.Target(0) is not ByteRange to)
        {
            return null;
        }

        int size = Math.Min(Math.Min(from.Size, to.Size), most > 0 ? most : int.MaxValue);
        bool keepsRest = Name is Mnemonic.Movss or Mnemonic.Movsd && from.Kind == RangeKind.Register;
        ByteRange cleared = to.Part(size, keepsRest ? size : to.Size);
        return new Effect
        {
            Copies = [new(from, to.Part(0, size)), new(ByteRange.Zeroes, cleared), ClearAbove(instruction.Op0Register)],
            Unknowns = Flags,
        };
    }

    private Effect? Computation()
    {
        bool isPure = instruction is
        {
            FlowControl: FlowControl.Next, IsPrivileged: false, HasLockPrefix: false, IsStackInstruction: false,
            IsStringInstruction: false, IsSaveRestoreInstruction: false,
        };
        if (!isPure || Mnemonics.HasHiddenInput(Name) || !operands.AreFollowed)
        {
            return null;
        }

        int? scalar = Mnemonics.IsScalar(instruction) ? instruction.MemorySize.GetSize() : null;
        ByteRange[] inputs = [.. NamedInputs(scalar), .. operands.ImplicitlyRead];
        ByteRange[] flagsRead = [.. ByteRange.Of(instruction.RflagsRead)];
        ByteRange[] results =
        [
            .. operands.Written.Select(operand => ScalarPart(operand, operands.Target(operand)!.Value, scalar)),
            .. operands.ImplicitlyWritten,
        ];
        if (inputs.Length + flagsRead.Length == 0 || results.Length + Flags.Length == 0)
        {
            return null;
        }

        bool mayKeepFlags = Mnemonics.IsShift(Name) && inputs is [.., { Kind: RangeKind.Register }];
        ulong operation = ((ulong)Name << 8) | ((ulong)instruction.RoundingControl << 1);
        return new Effect
        {
            Operation = inputs.Concat(results).Aggregate(
                operation | (instruction.ZeroingMasking ? 1u : 0),
                (hash, range) => Hashing.Mix(hash) + (ulong)range.Size),
            Inputs = [.. inputs, .. flagsRead, .. operands.HasVector ? [ByteRange.Mode] : (ByteRange[])[]],
            IsCommutative = Mnemonics.IsCommutative(Name) && inputs.Length == 2,
            Results = mayKeepFlags ? results : [.. results, .. Flags],
            Copies = [.. operands.Written.SelectMany(operand => RestOf(operand, scalar))],
            Unknowns = mayKeepFlags ? Flags : [],
            IsComputation = !Mnemonics.IsShuffle(Name) && !results.Contains(StackPointer),
        };
    }

    private IEnumerable<ByteRange> NamedInputs(int? scalar) => Name == Mnemonic.Lea
        ?
        [
            ByteRange.Of(instruction.MemoryBase) ?? operands.Constant(0, ByteRange.GeneralSize),
            ByteRange.Of(instruction.MemoryIndex) ?? operands.Constant(0, ByteRange.GeneralSize),
            operands.Constant((ulong)instruction.MemoryIndexScale, sizeof(byte)),
            operands.Constant(instruction.MemoryDisplacement64, sizeof(ulong)),
        ]
        : (Mnemonics.IsUnary(Name) && scalar is not null ? operands.Read.TakeLast(1) : operands.Read)
            .Select(operand => ScalarPart(operand, operands.Source(operand)!.Value, scalar));

    private ByteRange ScalarPart(int operand, ByteRange range, int? scalar) =>
        scalar is int size && instruction.GetOpRegister(operand).IsVectorRegister() ? range.Part(0, size) : range;

    /// <summary>
    /// What happens to the rest of a register that is written. For a scalar AVX instruction such as <c>vaddsd</c>, the
    /// rest of the low lane is copied from the second operand.
    /// </summary>
    private IEnumerable<Copy> RestOf(int operand, int? scalar)
    {
        Register register = instruction.GetOpRegister(operand);
        yield return ClearAbove(register);
        if (scalar is int size && register.IsVectorRegister() && !operands.Read.Contains(operand)
            && instruction.Encoding != EncodingKind.Legacy)
        {
            ByteRange from = operands.Source(1)!.Value, to = operands.Target(operand)!.Value;
            yield return new Copy(from.Part(size, ByteRange.LaneSize), to.Part(size, ByteRange.LaneSize));
        }
    }

    // The copy is empty if the rest of the register keeps its value.
    private Copy ClearAbove(Register register) =>
        register.IsZeroExtended(instruction.Encoding) && ByteRange.Of(register.GetFullRegister()) is ByteRange whole
            ? new Copy(ByteRange.Zeroes, whole.Part(register.GetSize(), whole.Size))
            : default;
}
