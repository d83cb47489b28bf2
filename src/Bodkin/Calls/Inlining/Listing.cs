using System.Runtime.InteropServices;
using Bodkin.Cache;
using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Calls;

/// <summary>
/// The code for one inlined call, kept until its registers are known. A label is a step's index, or one of the two
/// exits.
/// </summary>
internal sealed class Listing
{
    /// <summary>The exit for a condition that holds.</summary>
    public const int Yes = BodyReader.MaxInline;

    /// <summary>The exit for a condition that fails, and for a routine that is no condition.</summary>
    public const int No = Yes + 1;

    private readonly List<Line> _lines = [];
    private readonly (ForwardJumps Jumps, ulong Address)[] _labels = new (ForwardJumps, ulong)[No + 1];

    private enum LineKind
    {
        Instruction,
        Jump,
        Label,
    }

    public int Length => _lines.Count;

    public bool ChangesFlags => ChangeFlags(Lines);

    /// <summary>The only instruction, if there is just one and it runs straight through.</summary>
    public X86Instruction? Only =>
        Lines is [{ Kind: LineKind.Instruction } only, { Kind: LineKind.Jump, Label: No }] ? only.Instruction : null;

    /// <summary>Whether it ends by adding a constant to a word of memory, and nothing else changes flags.</summary>
    public bool EndsInLoneIncrement =>
        Lines is [.. var before, { Kind: LineKind.Instruction } last, { Kind: LineKind.Jump, Label: No }]
        && Forms.IncrementOf(last.Instruction) is not null && !ChangeFlags(before);

    private Span<Line> Lines => CollectionsMarshal.AsSpan(_lines);

    public void Clear() => _lines.Clear();

    public void Add(X86Instruction instruction)
    {
        //   mov  r, x       =>    rorx r, x, 5
        //   rorx r, r, 5
        if (instruction.Code == Code.VEX_Rorx_r64_rm64_imm8 && instruction.Op0Register == instruction.Op1Register
            && Last(1) is { Code: Code.Mov_r64_rm64, Op1Kind: OpKind.Register } move
            && move.Op0Register == instruction.Op0Register)
        {
            instruction.Op1Register = move.Op1Register;
            _lines.RemoveAt(_lines.Count - 1);
        }

        _lines.Add(new Line(LineKind.Instruction, instruction, default, 0));
    }

    //   lea r, [b + 8]    =>    add [b + 24], x   add [r + 16], x  <summary>Folds the last instruction into the next
    // one's address. The base register must be dead afterwards.</summary>
    public void FoldAddress(ref X86Instruction next)
    {
        X86Instruction last = Last(1);
        X86Operand address = last switch
        {
            { Code: Code.Lea_r64_m } when !last.HasNarrowAddress() => last.Address(),
            { Code: Code.Mov_r64_rm64, Op1Kind: OpKind.Register } => new X86Operand(last.Op1Register),
            _ => default,
        };
        long displacement = address.Displacement + (long)next.MemoryDisplacement64;
        if (address.Base.IsGPR64() && last.Op0Register == next.MemoryBase && next.MemoryIndex == Register.None
            && next.SegmentPrefix == Register.None && displacement == (int)displacement)
        {
            next.SetAddress(address.Base, address.Index, address.Scale, displacement);
            _lines.RemoveAt(_lines.Count - 1);
        }
    }

    //   add [m], 5    =>    mov spare, [m]
    //                       lea spare, [spare + 5]
    //                       mov [m], spare
    /// <summary>Makes a listing that <see cref="EndsInLoneIncrement"/> leave the flags alone.</summary>
    public void SplitIncrement(Register spare)
    {
        X86Instruction add = Last(2);
        _lines.RemoveRange(_lines.Count - 2, 2);
        Add(X86Instruction.Create(Code.Mov_r64_rm64, spare, add.Address()));
        Add(X86Instruction.Create(Code.Lea_r64_m, spare, new X86Operand(spare, Forms.IncrementOf(add)!.Value)));
        Add(X86Instruction.Create(Code.Mov_rm64_r64, add.Address(), spare));
        Jump(No);
    }

    public void Jump(int label, ConditionCode condition = ConditionCode.None) =>
        _lines.Add(new Line(LineKind.Jump, default, condition, label));

    public void Bind(int label) => _lines.Add(new Line(LineKind.Label, default, default, label));

    //   setcc r8         =>    jcc yes
    //   movzx r32, r8          jmp no
    //   (return r)
    public void LeaveBy(Register result)
    {
        X86Instruction extend = Last(1), set = Last(2);
        if (extend is { Code: Code.Movzx_r32_rm8, Op1Kind: OpKind.Register }
            && extend.Op0Register.GetFullRegister() == result
            && set is { Code: >= Code.Seto_rm8 and <= Code.Setg_rm8 } && set.Op0Register == extend.Op1Register)
        {
            _lines.RemoveRange(_lines.Count - 2, 2);
            Jump(Yes, set.ConditionCode);
        }
        else
        {
            Add(X86Instruction.Create(Code.Test_rm8_r8, result.Part(sizeof(bool)), result.Part(sizeof(bool))));
            Jump(Yes, ConditionCode.ne);
        }

        Jump(No);
    }

    /// <summary>Emits the code so that it falls through to one exit, and returns its jumps to the other.</summary>
    public ForwardJumps Emit(Emitter code, int fallsTo)
    {
        ShortenJumps();
        Bind(fallsTo);
        Span<Line> lines = Lines;
        _labels[Yes] = _labels[No] = default;
        foreach (ref Line line in lines)
        {
            _labels[line.Label] = default;
        }

        for (int i = 0; i < lines.Length; i++)
        {
            ref Line line = ref lines[i];
            if (line.Kind == LineKind.Instruction)
            {
                code.Emit(line.Instruction);
            }
            else if (line.Kind == LineKind.Label)
            {
                _labels[line.Label].Jumps.Bind(code);
                _labels[line.Label].Address = code.Position;
            }
            else if (line.Condition != ConditionCode.None && lines[i + 1].IsPlainJump
                && StartsWith(lines[(i + 2)..], line.Label))
            {
                EmitJump(code, line.Condition.Opposite(), lines[++i].Label);
            }
            else if (!StartsWith(lines[(i + 1)..], line.Label))
            {
                EmitJump(code, line.Condition, line.Label);
            }
        }

        return _labels[fallsTo == Yes ? No : Yes].Jumps;
    }

    private static bool ChangeFlags(Span<Line> lines)
    {
        bool changes = false;
        foreach (ref Line line in lines)
        {
            changes |= line.Instruction.RflagsModified != RflagsBits.None && line.Kind == LineKind.Instruction;
        }

        return changes;
    }

    //        jne a        =>    jne yes
    //        ...                ...
    //        jmp no             jmp no
    //   a:   jmp yes
    private void ShortenJumps()
    {
        for (int i = _lines.Count - 3; i >= 0; i--)
        {
            if (Lines[i..] is [{ IsPlainJump: true }, { Kind: LineKind.Label } stop, { IsPlainJump: true } onward, ..]
                && onward.Label is Yes or No)
            {
                _lines.RemoveRange(i + 1, 2);
                foreach (ref Line line in Lines)
                {
                    line = line.Kind == LineKind.Jump && line.Label == stop.Label
                        ? line with { Label = onward.Label }
                        : line;
                }
            }
        }
    }

    private static bool StartsWith(Span<Line> lines, int label) =>
        lines is [{ Kind: LineKind.Label } first, ..] && (first.Label == label || StartsWith(lines[1..], label));

    private void EmitJump(Emitter code, ConditionCode condition, int label)
    {
        Snippet jump = condition == ConditionCode.None ? Snippets.Jump : Branches.Conditional(condition);
        if (_labels[label].Address != 0)
        {
            code.EmitRelative(jump, _labels[label].Address);
        }
        else
        {
            _labels[label].Jumps.Add(code, jump);
        }
    }

    private X86Instruction Last(int back) => _lines.Count >= back ? Lines[^back].Instruction : default;

    private readonly record struct Line(LineKind Kind, X86Instruction Instruction, ConditionCode Condition, int Label)
    {
        public bool IsPlainJump => Kind == LineKind.Jump && Condition == ConditionCode.None;
    }
}
