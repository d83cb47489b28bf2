namespace Bodkin.Tools.Tracking;

/// <summary>What a thread is doing.</summary>
internal enum Activity
{
    /// <summary>Running, or waiting for a processor or a disk.</summary>
    Busy,

    /// <summary>Asleep in a process with other threads, so perhaps only until their callbacks are done.</summary>
    AsleepAmongOthers,

    /// <summary>Asleep alone, stopped or gone.</summary>
    Idle,
}

internal static class Activities
{
    public static Activity Of(int thread)
    {
        // Counted from the state, which follows the thread's name.
        const int ThreadsField = 17;
        try
        {
            string status = File.ReadAllText($"/proc/{thread}/stat");
            return status[(status.LastIndexOf(')') + 1)..].TrimStart().Split(' ') switch
            {
                ["R" or "D", ..] => Activity.Busy,
                ["S", ..] fields when fields.ElementAtOrDefault(ThreadsField) != "1" => Activity.AsleepAmongOthers,
                _ => Activity.Idle,
            };
        }
        catch (Exception problem) when (problem is IOException or UnauthorizedAccessException)
        {
            return Activity.Idle;
        }
    }
}
