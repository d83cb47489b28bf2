using Bodkin.Host;
using Bodkin.Machine;

namespace Bodkin.Attach;

/// <summary>A process all of whose threads this one has stopped. They go on when it is disposed.</summary>
internal sealed class FrozenProcess : IDisposable
{
    private readonly List<Tracee> _threads = [];
    private ProcessMemory? _memory;

    /// <param name="id">The process.</param>
    /// <param name="areCallsFresh">Whether the system calls that it is in have only just begun.</param>
    /// <exception cref="FailureException">It cannot be stopped. The message says why.</exception>
    public FrozenProcess(int id, bool areCallsFresh = false)
    {
        Id = id;
        try
        {
            while (StopNewThreads())
            {
            }

            _memory = _threads.Count > 0 ? new ProcessMemory(Folder) : throw new FailureException("it has ended");
            _threads.ForEach(thread => thread.Capture(_memory, areCallsFresh));
            Maps = Folder.Read("maps");
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public int Id { get; }

    public IReadOnlyList<Tracee> Threads => _threads;

    /// <summary>A thread's folder, since the process's own is empty once its main thread has ended.</summary>
    public ProcFolder Folder => new(_threads[0].Id);

    public ProcessMemory Memory => _memory!;

    /// <summary>Its <c>maps</c> when it was stopped.</summary>
    public OsString Maps { get; }

    /// <summary>Whether it has a thread that was started after the others were stopped.</summary>
    public bool HasRunningThread => NewThreads().Count > 0;

    // The address of a syscall's bytes in the process, so that no code need be patched.
    private ulong SystemCallInstruction => field != 0 ? field : field = FindSystemCallInstruction();

    public Result Call(Request request) => _threads[0].Call(SystemCallInstruction, request);

    public void Dispose()
    {
        _threads.ForEach(thread => thread.Release());
        _threads.Clear();
        _memory?.Dispose();
        _memory = null;
    }

    // The workers of io_uring never run the program's code.
    private List<int> NewThreads()
    {
        HashSet<int> known = [.. _threads.Select(thread => thread.Id)];
        return new ProcFolder(Id).List("task").FindAll(id => !known.Contains(id)
            && new ProcFolder(id) is { HasEnded: false } thread
            && !thread.Read("comm").Raw.StartsWith("iou-", StringComparison.Ordinal));
    }

    // Returns whether it found any, since those may have started more.
    private bool StopNewThreads()
    {
        List<int> found = NewThreads();
        List<Tracee> seized = [];
        FailureException? problem = null;
        foreach (Tracee thread in found.Select(id => new Tracee(id)).TakeWhile(_ => problem is null))
        {
            Result result = thread.Seize();
            seized.AddRange(result.Failed ? [] : [thread]);
            problem = !result.Failed || new ProcFolder(thread.Id).HasEnded ? null
                : new FailureException(Eligibility.ExplainRefusal(new ProcFolder(thread.Id), result));
        }

        // Only a thread that has stopped can be released.
        foreach (Tracee thread in seized)
        {
            try
            {
                _threads.AddRange(thread.WaitUntilStopped() ? [thread] : []);
            }
            catch (FailureException failure)
            {
                _threads.Add(thread);
                problem ??= failure;
            }
        }

        return problem is null ? found.Count > 0 : throw problem;
    }

    private ulong FindSystemCallInstruction()
    {
        const ulong MostSearched = 4 << 20;
        ReadOnlySpan<byte> wanted = new Snippet(a => a.syscall()).Bytes;
        List<Mapping> executable = Mapping.ParseAll(Maps).FindAll(each => each.IsExecutable);
        foreach (Mapping code in executable.OrderBy(each => each.Name.Raw != "[vdso]"))
        {
            byte[] bytes = new byte[Math.Min(code.Range.Size, MostSearched)];
            if (bytes.AsSpan(0, Memory.Read(code.Range.Start, bytes)).IndexOf(wanted) is >= 0 and int index)
            {
                return code.Range.Start + (ulong)index;
            }
        }

        throw new FailureException("its code makes no system call");
    }
}
