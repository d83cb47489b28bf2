namespace Bodkin.Gpu.Spirv;

/// <summary>Walks an operation's operands by the grammar, to tell the ids among them from the literals.</summary>
internal sealed class OperandScanner(Operation operation, SpirvModule module)
{
    private const OperandKind Quantifiers = OperandKind.Optional | OperandKind.Repeated;

    private readonly List<int> _ids = [];
    private int _position;

    // An enumerant that is newer than the grammar may have parameters. They are taken to be of this kind.
    private OperandKind? _unknownParameters;

    private bool IsAtEnd => _position == operation.Operands.Length;

    /// <summary>Returns the positions of the ids.</summary>
    /// <exception cref="KernelException">The operands do not fit the instruction.</exception>
    public static int[] FindIds(Operation operation, SpirvModule module) =>
        new OperandScanner(operation, module).FindIds();

    private int[] FindIds()
    {
        TakeAll(Grammar.Forms[operation.Op].Operands);
        while (!IsAtEnd)
        {
            Take(_unknownParameters ?? throw operation.Malformed("has too many operands"));
        }

        return [.. _ids];
    }

    private void TakeAll(ReadOnlySpan<OperandKind> operands, bool areOptional = false)
    {
        foreach (OperandKind operand in operands)
        {
            bool isRepeated = (operand & OperandKind.Repeated) != 0;
            if (IsAtEnd && (areOptional || (operand & Quantifiers) != 0))
            {
                continue;
            }

            do
            {
                Take(operand & ~Quantifiers);
            }
            while (isRepeated && !IsAtEnd);
        }
    }

    private void Take(OperandKind kind)
    {
        uint word = operation[_position];
        switch (Grammar.CategoryOf(kind))
        {
            case OperandCategory.Id:
                _ids.Add(_position++);
                break;
            case OperandCategory.Literal:
                TakeLiteral(kind, word);
                break;
            case OperandCategory.Composite:
                // A case of a switch is as wide as the selector.
                _position += operation.Op == Op.Switch && HasWideSelector() ? 1 : 0;
                TakeAll(Grammar.PartsOf(kind));
                break;
            default:
                TakeEnumerant(kind, word);
                break;
        }
    }

    private void TakeLiteral(OperandKind kind, uint word)
    {
        _position += kind switch
        {
            OperandKind.LiteralString => operation.WordsOfTextAt(_position),
            OperandKind.LiteralContextDependentNumber => operation.Operands.Length - _position,
            _ => 1,
        };

        // These two are opcodes, and the operands of that instruction follow.
        if (kind == OperandKind.LiteralSpecConstantOpInteger)
        {
            TakeAll((Op)word != Op.SpecConstantOp && Grammar.Forms.TryGetValue((Op)word, out Form? inner)
                ? inner.Operands
                : throw operation.Malformed($"has the unknown opcode {word}"));
        }
        else if (kind == OperandKind.LiteralExtInstInteger)
        {
            TakeAll(module.AsOpenCl(operation) is OpenClOp op ? Grammar.OperandsOf(op) : []);
            TakeAll([OperandKind.IdRef | OperandKind.Repeated]);
        }
    }

    // Whether the parameters are all there is left to spirv-val, since a few have a length that the grammar cannot say.
    private void TakeEnumerant(OperandKind kind, uint value)
    {
        _position++;
        if (!Grammar.HasParameters(kind))
        {
            return;
        }

        _unknownParameters = kind == OperandKind.ImageOperands || operation.Op is Op.DecorateId or Op.ExecutionModeId
            ? OperandKind.IdRef
            : OperandKind.LiteralInteger;
        if (Grammar.CategoryOf(kind) == OperandCategory.ValueEnum)
        {
            TakeAll(Grammar.ParametersOf(kind, value), areOptional: true);
            return;
        }

        for (uint bit = 1; bit != 0 && bit <= value; bit <<= 1)
        {
            TakeAll(Grammar.ParametersOf(kind, value & bit), areOptional: true);
        }
    }

    private bool HasWideSelector() => module.TypeOf(operation[0], operation) is { Op: Op.TypeInt, Operands: [64, ..] };
}
