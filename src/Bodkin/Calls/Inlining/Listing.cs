using System.Runtime.InteropServices;
using Bodkin.Cache;
using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Calls.Inlining;

/// <summary>
/// The code for one inlined call, kept until it is known which registers it needs. A label is a step's index, or one of
/// the two ways out.
/// </summary>
internal sealed class Listing
{
    /// <summary>The way out for a condition that holds.</summary>
    public const int Yes = BodyReader.MaxInline;

    /// <summary>The way out for any other routine.</summary>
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

    public bool ChangesFlags
    {
        get
        {
            bool changes = false;
            foreach (ref Line line in Lines)
            {
                changes |= line.Instruction.RflagsModified != RflagsBits.None && line.Kind == LineKind.Instruction;
            }

            return changes;
        }
    }

    /// <summary>The only instruction, if there is just one and it runs straight through.</summary>
    public X86Instruction? Only =>
        Lines is [{ Kind: LineKind.Instruction } only, { Kind: LineKind.Jump, Label: No }] ? only.Instruction : null;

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

    public void Jump(int label, ConditionCode condition = ConditionCode.None) =>
        _lines.Add(new Line(LineKind.Jump, default, condition, label));

    public void Place(int label) => _lines.Add(new Line(LineKind.Label, default, default, label));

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

    /// <summary>Emits the code so that it runs into one way out, and returns its jumps to the other.</summary>
    public ForwardJumps Emit(Emitter code, int fallsTo)
    {
        Place(fallsTo);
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
                _labels[line.Label].Jumps.Land(code);
                _labels[line.Label].Address = code.Position;
            }
            else if (line.Condition != ConditionCode.None && lines[i + 1] is { Kind: LineKind.Jump, Condition: 0 }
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

    private readonly record struct Line(LineKind Kind, X86Instruction Instruction, ConditionCode Condition, int Label);
}
