using System.Text;

namespace Bodkin.Cli.Commands;

/// <summary>One line on a terminal that says how far a long job has got. Anywhere else it shows nothing.</summary>
internal sealed class Progress : IDisposable
{
    private int _shown;

    public bool IsVisible { get; } = Files.IsTerminal(Files.StandardError);

    public void Show(string text) => Write($"bodkin: {text}");

    /// <summary>Wipes the line.</summary>
    public void Dispose() => Write("");

    private void Write(string line)
    {
        if (IsVisible && line.Length + _shown > 0)
        {
            Files.WriteAll(Files.StandardError, Encoding.UTF8.GetBytes($"{line.PadRight(_shown)}\r"));
            _shown = line.Length;
        }
    }
}
