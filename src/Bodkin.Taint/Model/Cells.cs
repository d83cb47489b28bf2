using Iced.Intel;

namespace Bodkin.Taint.Model;

/// <summary>
/// The tags of consecutive bytes. Registers and an instruction's memory operands are numbered in one space of cells,
/// eight to a <i>word</i>. What has no tags, such as an immediate, is empty.
/// </summary>
/// <param name="Start">The first cell.</param>
/// <param name="Length">How many there are.</param>
/// <param name="Period">If not zero, they are this many cells over and over: a broadcast.</param>
internal readonly record struct Cells(int Start, int Length, int Period = 0)
{
    public const int PerWord = 8;
    public const int PerVector = 64;
    public const int PerX87 = 10;

    public const int StackPointerWord = Register.RSP - Register.RAX;
    public const int MaskWords = 16;
    public const int X87Words = MaskWords + 8;
    public const int VectorWords = X87Words + (8 * 2);

    /// <summary>The first word after the registers. An instruction may gather a union here, and then read it.</summary>
    public const int SumWord = VectorWords + (32 * PerVector / PerWord);

    public const int TemporaryWords = SumWord + 1;
    public const int MemoryWords = TemporaryWords + 87;

    /// <summary>Enough for the largest operand, which is an area of <c>xsave</c>.</summary>
    public const int TotalWords = 2048;

    public static Cells None => default;

    public static Cells Sum => new(SumWord * PerWord, 1);

    public bool IsMemory => Start >= MemoryWords * PerWord;

    /// <summary>One byte; none if that is outside.</summary>
    public Cells this[int index] => Slice(index, 1);

    public static Cells Of(Register register) => register switch
    {
        >= Register.AH and <= Register.BH => Of(register.GetFullRegister())[1],
        _ when register.IsGPR() => Word(register.GetFullRegister() - Register.RAX, register.GetSize()),
        _ when register.IsVectorRegister() => Vector(register.GetNumber()).Low(register.GetSize()),
        _ when register.IsK() => Word(MaskWords + register.GetNumber(), PerWord),
        _ when register.IsST() => X87(register.GetNumber()),
        _ when register.IsMM() => X87(register.GetNumber()).Low(PerWord),
        _ => None,
    };

    public static Cells Vector(int number) => Word(VectorWords + (number * PerVector / PerWord), PerVector);

    /// <summary>
    /// An x87 register, by its depth in the stack. A push or a pop therefore moves the tags of all of them.
    /// </summary>
    public static Cells X87(int depth) => Word(X87Words + (2 * (depth & 7)), PerX87);

    public static Cells Word(int word, int length) => new(word * PerWord, length);

    public static Cells Between(int firstWord, int endWord) => Word(firstWord, (endWord - firstWord) * PerWord);

    /// <summary>As much of a part as there is.</summary>
    public Cells Slice(int start, int length)
    {
        length = Math.Min(length, Length - start);
        return start < 0 || length <= 0 ? None
            : Period == 0 ? new Cells(Start + start, length)
            : (start % Period) + length <= Period ? new Cells(Start + (start % Period), length)
            : this with { Length = length };
    }

    public Cells Low(int length) => Slice(0, length);

    public Cells From(int start) => Slice(start, Length);

    public Cells Element(int index, int size) => Slice(index * size, size);
}
