using System.Globalization;

namespace Bodkin.Debugger.Shell;

/// <summary>A command is the shell's, but has a mistake. The message is the reply.</summary>
internal sealed class ShellException(string message) : Exception(message);

/// <summary>The numbers and registers in commands.</summary>
internal static class Words
{
    private const int Octal = 8;

    public static IEnumerable<Reg> Registers =>
        Enumerable.Range((int)Reg.Rax, Reg.R15 - Reg.Rax + 1).Select(number => (Reg)number);

    public static string[] Split(string text) => text.Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries);

    public static string NameOf(Reg register) => $"${register.ToString().ToLowerInvariant()}";

    /// <exception cref="ShellException">It is none.</exception>
    public static Reg Register(string word) =>
        word is ['$' or '%', .. string name] && Registers.FirstOrDefault(
            register => name.Equals(register.ToString(), StringComparison.OrdinalIgnoreCase))
            is not Reg.None and var found
            ? found
            : throw new ShellException($"Invalid register {word} (see \"help registers\")");

    /// <summary>A number as C writes it, with no sign.</summary>
    public static ulong? Number(string word) => word switch
    {
        _ when !word.All(char.IsAsciiLetterOrDigit) => null,
        ['0', 'x' or 'X', .. string digits] =>
            ulong.TryParse(digits, NumberStyles.AllowHexSpecifier, null, out ulong number) ? number : null,
        ['0', .. string digits] => digits.Aggregate<char, ulong?>(0, (sum, digit) =>
            digit is >= '0' and < (char)('0' + Octal) && sum <= ulong.MaxValue / Octal
                ? (sum * Octal) + (uint)(digit - '0')
                : null),
        _ => ulong.TryParse(word, NumberStyles.None, null, out ulong number) ? number : null,
    };
}
