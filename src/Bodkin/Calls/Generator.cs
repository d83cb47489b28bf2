using Bodkin.Memory;
using Iced.Intel;

namespace Bodkin.Calls;

/// <summary>The tool's writer of machine code for one insertion, which it knows by a number.</summary>
internal delegate void Generator(IGeneratedCode code, int piece);

/// <summary>Where a <see cref="Generator"/> writes. The public <c>InlineCode</c> describes each member.</summary>
internal interface IGeneratedCode
{
    bool AreFlagsFree { get; }

    bool IsKept(Register scratch);

    void TakeFlags();

    void ShowFlags();

    void ExpectFault();

    void Emit(in X86Instruction instruction);

    Register Read(Register register, Register spare);

    void FindCells(Shadow shadow, Register into, Register address, bool isMapped);

    void BeginOutOfLine(ConditionCode condition);

    void EndOutOfLine();

    void CallIf(ConditionCode condition, SharedCall call, nint value);
}
