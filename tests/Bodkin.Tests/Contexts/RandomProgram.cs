using CsCheck;

namespace Bodkin.Tests.Contexts;

internal enum Operation
{
    Store,
    Load,
    Toggle,
    Fill,
    Copy,
    CopyBackwards,
    ReadZeros,
    WriteAway,
    Call,
    TailCall,
}

/// <summary>One line of assembly, which works on the two arrays of a <see cref="RandomProgram"/>.</summary>
/// <param name="Operation">What it does.</param>
/// <param name="Offset">Where in the arrays.</param>
/// <param name="Size">The bytes of an operand or element.</param>
/// <param name="Count">The elements of a repeated instruction or system call.</param>
/// <param name="Other">A value's byte, a copy's source, or how much further on the function is that it calls.</param>
internal sealed record Statement(Operation Operation, int Offset, int Size, int Count, int Other)
{
    public byte Value => (byte)(Other % 2);

    public int Line { get; set; }

    public int InstructionCount { get; set; }
}

/// <summary>A program of functions that call later ones, and use a little memory in many ways.</summary>
internal sealed class RandomProgram(Statement[][] functions)
{
    public const int ArraySize = 64;
    private const int FunctionCount = 6;

    // Nothing reaches further than this from its offset.
    private const int Reach = 32;

    private static readonly Gen<Statement> AnyStatement =
        from operation in Gen.Frequency(
            (6, Gen.OneOfConst(Operation.Store, Operation.Store, Operation.Load, Operation.Call)),
            (4, Gen.Enum<Operation>()))
        from offset in Gen.OneOf(Gen.Int[0, ArraySize], Gen.Int[0, ArraySize / 8].Select(word => word * 8))
        from size in Gen.OneOfConst(1, 2, 4, 8, 16)
        from count in Gen.Int[0, 4]
        from other in Gen.Int[0, ArraySize]
        let largest = operation is Operation.Store or Operation.Load ? 16 : 8
        select new Statement(operation, Reach + offset, Math.Min(size, largest), count, other);

    public static Gen<RandomProgram> Any { get; } =
        AnyStatement.Array[8, 16].Array[FunctionCount].Select(functions => new RandomProgram(functions));

    public IReadOnlyList<Statement[]> Functions => functions;

    /// <summary>The function that a statement calls; null for one that does nothing, as there is none.</summary>
    public static int? Callee(int function, Statement call) =>
        function + 1 + (call.Other % 2) is < FunctionCount and var callee ? callee : null;

    /// <summary>The source, which gives each statement its line.</summary>
    public string Assemble()
    {
        List<string> lines =
        [
            "#include <asm/unistd.h>",
            ".intel_syntax noprefix; .section .note.GNU-stack, \"\", @progbits; .text; .globl _start",
            "_start: call f0; mov eax, __NR_exit_group; xor edi, edi; syscall",
        ];
        foreach (var (index, statements) in functions.Index())
        {
            lines.Add($".type f{index}, @function; f{index}:");
            foreach (var statement in statements)
            {
                lines.Add(Text(index, statement));
                (statement.Line, statement.InstructionCount) = (lines.Count, lines[^1].Split(';').Length);
            }

            lines.Add($"ret; .size f{index}, . - f{index}");
        }

        lines.Add(".bss");
        lines.AddRange(((string[])["low", "high"]).Select(name =>
            $".type {name}, @object; {name}: .zero {ArraySize}; .size {name}, {ArraySize}"));
        return string.Join('\n', lines) + "\n";
    }

    private static string Text(int function, Statement statement)
    {
        var (operation, offset, size, count, other) = statement;
        var (register, suffix) = size switch
        {
            1 => ("al", "b"),
            2 => ("ax", "w"),
            4 => ("eax", "d"),
            _ => ("rax", "q"),
        };
        var value = $"mov rax, {statement.Value * 0x0101010101010101}";
        var operand = $"[low + {offset}]";
        var copy = $"lea rdi, {operand}; lea rsi, [low + {Reach + other}]; mov ecx, {count}";
        var call = $"lea rsi, {operand}; mov edx, {size * count}; syscall";
        return operation switch
        {
            Operation.Store when size == 16 =>
                $"{value}; movq xmm0, rax; punpcklqdq xmm0, xmm0; movups {operand}, xmm0",
            Operation.Store => $"{value}; mov {operand}, {register}",
            Operation.Load => size == 16 ? $"movdqu xmm0, {operand}" : $"mov {register}, {operand}",
            Operation.Toggle => $"{value}; xor {operand}, {register}",
            Operation.Fill => $"{value}; lea rdi, {operand}; mov ecx, {count}; rep stos{suffix}",
            Operation.Copy => $"{copy}; rep movs{suffix}",
            Operation.CopyBackwards => $"{copy}; std; rep movs{suffix}; cld",
            Operation.ReadZeros => $"mov eax, __NR_read; mov edi, 0; {call}",
            Operation.WriteAway => $"mov eax, __NR_write; mov edi, 1; {call}",
            _ when Callee(function, statement) is not { } => "nop",
            _ => $"{(operation == Operation.Call ? "call" : "jmp")} f{Callee(function, statement)}",
        };
    }

    /// <summary>Where a copy reads.</summary>
    public static int SourceOf(Statement copy) => Reach + copy.Other;
}
