using System.Text;

namespace Bodkin.Gpu.Compiling;

/// <summary>
/// The options of <c>clBuildProgram</c>. A vendor's own, which do not change what code means, are dropped.
/// </summary>
internal sealed class BuildOptions
{
    private const string Standard = "-cl-std=";

    private static readonly string[] Arithmetic =
    [
        "-cl-denorms-are-zero", "-cl-fp32-correctly-rounded-divide-sqrt", "-cl-mad-enable", "-cl-no-signed-zeros",
        "-cl-unsafe-math-optimizations", "-cl-finite-math-only", "-cl-fast-relaxed-math",
    ];

    public BuildOptions(string text)
    {
        Queue<string> words = Split(text);
        while (words.TryDequeue(out string? word))
        {
            IsOptimized &= word != "-cl-opt-disable";
            Language = word.StartsWith(Standard, StringComparison.Ordinal) ? word[Standard.Length..] : Language;
            ForRuntime.AddRange(Arithmetic.Where(option => option == word));
            if (word is ['-', 'D' or 'U' or 'I', .. var value])
            {
                ForCompiler.AddRange(word[..2], value == "" && words.TryDequeue(out string? next) ? next : value);
            }
            else if (Arithmetic.Contains(word)
                || word is "-cl-single-precision-constant" or "-cl-uniform-work-group-size")
            {
                ForCompiler.Add(word);
            }
        }
    }

    public List<string> ForCompiler { get; } = [];

    /// <summary>The options that still matter when the runtime builds the instrumented kernel.</summary>
    public List<string> ForRuntime { get; } = [];

    /// <summary>Such as <c>CL2.0</c>, if the program chose one.</summary>
    public string? Language { get; }

    public bool IsOptimized { get; } = true;

    // Quotes keep spaces in a word. Those around a macro's value are part of it, unless they hold a space.
    private static Queue<string> Split(string text)
    {
        Queue<string> words = [];
        var word = new StringBuilder();
        bool isQuoted = false;
        foreach (char next in text + ' ')
        {
            isQuoted ^= next == '"';
            if (isQuoted || !char.IsWhiteSpace(next))
            {
                word.Append(next);
            }
            else if (word.Length > 0)
            {
                string whole = word.ToString();
                bool isString = whole.Contains("=\"", StringComparison.Ordinal) && !whole.Contains(' ');
                words.Enqueue(isString ? whole : whole.Replace("\"", "", StringComparison.Ordinal));
                word.Clear();
            }
        }

        return words;
    }
}
