using Bodkin.Calls;
using Bodkin.Machine;
using Bodkin.Rewriting;
using Iced.Intel;

namespace Bodkin.Instrumentation;

/// <summary>
/// Spreads a per-thread counter over a few words. With one word, each block's addition would wait for the last one's to
/// come back from memory. The value is the sum of the words, and any other use of it first folds them into the first.
/// </summary>
internal sealed class Counters(TraceOutput output)
{
    public const int Stripes = 8;

    // Whether each counter is spread. Its first use decides, since code that does not fold may be cached by then.
    private readonly Dictionary<int, bool> _isSpread = [];
    private int _turn;

    /// <summary>Per-thread values of these types have room for the other words.</summary>
    public static bool CanSpread(Type type) => type == typeof(long) || type == typeof(ulong);

    public static void Fold(Span<ulong> words)
    {
        for (int i = 1; i < Stripes; i++)
        {
            (words[0], words[i]) = (words[0] + words[i], 0);
        }
    }

    /// <summary>The word that the next addition to a per-thread word should go to.</summary>
    public Slot ForIncrement(Slot word, ReadOnlySpan<CallArgument> arguments)
    {
        foreach (CallArgument argument in arguments)
        {
            if (IsCounter(argument) && (int)argument.Value == word.Offset && Decide(word.Offset, spread: true))
            {
                return word + (_turn++ % Stripes * sizeof(ulong));
            }
        }

        return word;
    }

    public bool NeedFolding(ReadOnlySpan<CallArgument> arguments)
    {
        bool isAny = false;
        foreach (CallArgument argument in arguments)
        {
            isAny |= IsCounter(argument) && Decide((int)argument.Value, spread: false);
        }

        return isAny;
    }

    /// <summary>Emits the folding of the arguments that are spread counters. Returns whether there were any.</summary>
    public bool WriteFolds(ReadOnlySpan<CallArgument> arguments)
    {
        foreach (CallArgument argument in arguments)
        {
            if (NeedFolding([argument]))
            {
                WriteFold(new Slot((int)argument.Value));
            }
        }

        return NeedFolding(arguments);
    }

    private static bool IsCounter(in CallArgument argument) =>
        argument.Kind is ArgumentKind.ThreadData or ArgumentKind.ThreadValue
        && (int)argument.Value >= Slot.ToolData.Offset
        && CanSpread(argument.Type);

    private void WriteFold(Slot counter)
    {
        (Emitter code, Register sum, Register part) = (output.Code, Register.R11, Register.R10);
        output.Registers.Reserve(RegisterSet.Of(sum) + part);
        code.Load(sum, counter);
        for (int i = 1; i < Stripes; i++)
        {
            Slot stripe = counter + (i * sizeof(ulong));
            code.Load(part, stripe);
            code.Emit(X86Instruction.Create(Code.Lea_r64_m, sum, new X86Operand(sum, part)));
            code.Emit(X86Instruction.Create(Code.Mov_rm64_imm32, stripe.Operand, 0));
        }

        code.Store(counter, sum);
    }

    private bool Decide(int offset, bool spread) => _isSpread.TryAdd(offset, spread) ? spread : _isSpread[offset];
}
