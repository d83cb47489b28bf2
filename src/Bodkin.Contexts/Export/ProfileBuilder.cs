using Bodkin.Profiles;

namespace Bodkin.Contexts;

/// <summary>
/// Copies contexts from the running program's tree to a <see cref="Profiles.Profile"/>, with their names and source
/// lines. <see cref="CallingContexts.NewProfile"/> makes one. It is not for several threads at once.
/// </summary>
public sealed class ProfileBuilder
{
    private readonly CallTree _tree;
    private readonly Symbolizer _symbolizer;
    private readonly Stack<(uint Handle, Frame Frame)> _missing = new();

    internal ProfileBuilder(CallingContexts contexts)
    {
        Tool tool = contexts.Tool;
        (_tree, Profile) = (contexts.Tree, new Profile(tool.Name));
        _symbolizer = new Symbolizer(tool, Profile.Contexts);
        Profile.Processes.Add(ProfiledProcess.Current(string.Join(' ', tool.Command)));
        lock (_tree.Lock)
        {
            foreach (string note in _tree.Notes)
            {
                Profile.Notes.Add(note);
            }
        }
    }

    /// <summary>The profile so far. Add findings and totals to it, then write or save it.</summary>
    public Profile Profile { get; }

    /// <summary>Adds a context and its path, unless they are there or it is 0, and returns the same handle.</summary>
    /// <exception cref="ArgumentException">It is no handle.</exception>
    public uint Include(uint handle)
    {
        if (handle != 0 && !Profile.Contexts.Contains(handle))
        {
            lock (_tree.Lock)
            {
                Include(handle, _tree.FrameOf(handle));
            }
        }

        return handle;
    }

    /// <summary>Adds a metric, and each context where it is not zero.</summary>
    public Metric Add(ContextMetric metric)
    {
        Metric copy = Profile.AddMetric(metric.Name, metric.Unit);
        ForEachHandle((handle, frame) =>
        {
            if (metric[handle] is not 0 and long value)
            {
                uint owner = frame.First + (uint)frame.Region.OwnerOf((int)(handle - frame.First));
                Include(owner, frame);
                copy.Add(owner, value);
            }
        });
        return copy;
    }

    /// <summary>Adds the metric <see cref="Metric.Calls"/>, which is always kept. Tail calls count too.</summary>
    public Metric AddCalls()
    {
        Metric calls = Profile.AddMetric(Metric.Calls);
        lock (_tree.Lock)
        {
            foreach (ThreadTree tree in _tree.Trees)
            {
                tree.Edges.ForEachCall((handle, count) => calls.Add(Include(handle), count));
            }
        }

        return calls;
    }

    internal void IncludeAll() => ForEachHandle((handle, frame) =>
    {
        if (frame.Region is not Marker && frame.Region.Used[(int)(handle - frame.First)])
        {
            Include(handle, frame);
        }
    });

    private void ForEachHandle(Action<uint, Frame> visit)
    {
        lock (_tree.Lock)
        {
            foreach (Frame frame in _tree.Frames)
            {
                for (uint slot = 0; slot < frame.Region.SlotCount; slot++)
                {
                    visit(frame.First + slot, frame);
                }
            }
        }
    }

    private void Include(uint handle, Frame? frame)
    {
        for (; frame is not null && !Profile.Contexts.Contains(handle); (handle, frame) = (frame.Caller, frame.Parent))
        {
            _missing.Push((handle, frame));
        }

        while (_missing.TryPop(out var step))
        {
            int location = _symbolizer.Locate(step.Frame.Region, (int)(step.Handle - step.Frame.First));
            Profile.Contexts.Add(step.Handle, step.Frame.Caller, location);
        }
    }
}
