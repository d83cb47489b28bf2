using Bodkin.Gpu.Spirv;

namespace Bodkin.Gpu.Hosting;

/// <summary>The tool's callbacks. One that throws ends the tool's work, but not the program.</summary>
internal sealed class Callbacks
{
    public List<Action<Kernel>> Builds { get; } = [];

    public List<Action<Launch>> Launches { get; } = [];

    public List<Action<Launch>> Completions { get; } = [];

    public List<Action<KernelError>> Errors { get; } = [];

    public List<Action<int>> Exits { get; } = [];

    public bool MeasuresTime { get; set; }

    /// <summary>Whether a callback has thrown. No other is called after that.</summary>
    public bool HasThrown { get; private set; }

    /// <summary>Whether the exit status must say that the tool failed.</summary>
    public bool HasFailed { get; private set; }

    /// <summary>The errors that no callback received, each with its count.</summary>
    public OrderedDictionary<string, int> Unhandled { get; } = [];

    public void Call<T>(List<Action<T>> callbacks, T subject)
    {
        try
        {
            for (int i = 0; i < callbacks.Count && !HasThrown; i++)
            {
                callbacks[i](subject);
            }
        }
        catch (Exception problem) when (problem is not KernelException || subject is not Kernel)
        {
            Fail(problem);
        }
    }

    public void Fail(Exception problem)
    {
        HasThrown = HasFailed = true;
        HostException.Say(problem is IOException or HostException
            ? $"the tool failed: {problem.Message}"
            : $"the tool failed: {problem.GetType().Name}: {problem.Message}{problem.StackTrace}");
    }

    public void Raise(ErrorKind kind, Kernel? kernel, string message)
    {
        var error = new KernelError(kind, kernel, HostException.OneLine(message));
        string line = HostException.OneLine(error.ToString());
        Call(Errors, error);
        if (Errors.Count == 0 && (Unhandled[line] = Unhandled.GetValueOrDefault(line) + 1) == 1
            && kind == ErrorKind.ToolMistake)
        {
            HasFailed = true;
            HostException.Say(line);
        }
    }
}
