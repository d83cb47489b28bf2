using Bodkin.Host;
using Bodkin.Loading;
using Bodkin.Machine;
using Bodkin.Processes;
using Bodkin.Signals;

namespace Bodkin.SystemCalls;

/// <summary>
/// <c>execve</c> and <c>execveat</c>. The tool reports first, since a call that succeeds never comes back. To follow
/// the new program, the engine executes itself with the program's arguments and environment.
/// </summary>
internal sealed unsafe class ExecCalls(RunInfo runInfo, PathCalls paths)
{
    // The kernel's limit on one argument.
    private const int MaxArgumentSize = 32 * (int)Page.Size;

    public Result Exec(GuestThread thread, Request request)
    {
        using ExecPlan? plan = Plan(thread, request, () => thread.Process.Limits.Values);
        if (plan is null || !ThreadSignals.TryHoldOff())
        {
            return plan is null ? KernelCalls.Pass(thread, request) : Errno.ERESTARTSYS;
        }

        bool reports = !thread.Process.BorrowsMemory;
        if (reports && !thread.HasReportedForExec)
        {
            plan.Announce(thread);
        }

        Result result = plan.IsFollowed ? thread.Signals.CallExec(plan.Request) : RunNatively(thread, plan.Request);

        // If reporting took longer than a timer's period, reporting again after each signal would never end.
        thread.HasReportedForExec = result.Error == Errno.ERESTARTSYS;
        if (reports && !thread.HasReportedForExec)
        {
            plan.Retract(thread, result);
        }

        Safepoint.Resume(thread);
        return result;
    }

    /// <summary>Works out the call to make in place of the program's, or gives null if that is bound to fail.</summary>
    public ExecPlan? Plan(GuestThread thread, Request request, Func<ResourceLimit[]> limits)
    {
        if (request.Call == SystemCall.Execve)
        {
            request = new Request(
                SystemCall.Execveat, unchecked((ulong)Files.CurrentDirectory), request.A, request.B, request.C);
        }

        if (!GuestMemory.TryReadPath(request.B, out OsString name))
        {
            return null;
        }

        // A search along PATH makes many calls that are bound to fail. The tool must not report for those.
        var target = new Target((int)request.A, paths.Redirect((int)request.A, name), (PathOptions)request.E);
        if (Files.Status(target.Path, out FileStatus status, target.Directory, target.Options).Failed
            || !status.IsRegular)
        {
            return null;
        }

        IToolEvents tool = thread.Engine.Tool;
        bool followsByDefault = runInfo.Execs == ExecPolicy.Follow;
        OsString[]? arguments = followsByDefault || tool.WatchesExec ? ReadArguments(request.C) : null;
        bool? decision = arguments is null ? null : tool.FollowsExec(name, arguments, followsByDefault);
        bool follows = decision ?? followsByDefault;
        if (follows && arguments is not null && TryFollow(request, target, name, arguments, limits()) is ExecPlan plan)
        {
            return plan;
        }

        bool isMeant = !follows && (decision is not null || runInfo.Execs == ExecPolicy.RunNatively);
        bool warns = !isMeant && runInfo.IsFirstProcess;
        return ExecPlan.Native(request, target.Path, warns ? Warning(target, name, follows) : null);
    }

    private static string? Warning(Target target, OsString name, bool wantsToFollow)
    {
        OsString program = name.IsEmpty ? Files.ReadLink(Files.PathTo(target.Directory)) : name;
        bool mayRun = target.IsRelativeToDescriptor || Files.IsExecutable(target.Path);
        return !mayRun ? null
            : wantsToFollow ? $"the program executes {program}, which runs natively: --follow-exec cannot load it"
            : $"the program executes {program}, which runs natively; --follow-exec would include it";
    }

    private static Result RunNatively(GuestThread thread, Request request)
    {
        thread.Process.Limits.Impose();
        Result result = thread.Signals.CallExec(request);
        thread.Process.Limits.Relax();
        return result;
    }

    private static OsString[]? ReadArguments(ulong vector)
    {
        List<OsString> arguments = [];
        byte[] buffer = GC.AllocateUninitializedArray<byte>(MaxArgumentSize);
        for (ulong pointer = 0; vector != 0; vector += sizeof(ulong))
        {
            if (GuestMemory.TryRead(vector, out pointer) && pointer == 0)
            {
                break;
            }

            if (pointer == 0 || !GuestMemory.TryReadString(pointer, buffer, out ReadOnlySpan<byte> argument))
            {
                return null;
            }

            arguments.Add(OsString.FromBytes(argument));
        }

        // The kernel supplies an empty first argument if there is none.
        return arguments.Count == 0 ? [OsString.Empty] : [.. arguments];
    }

    // Whatever Bodkin cannot load is left to the kernel, which runs it natively or knows the right error.
    private static bool CanLoad(int file, Target target, OsString name)
    {
        try
        {
            using var executable = Executable.Open(Files.PathTo(file), name, [], fallsBackToShell: false);
            bool isScript = executable.Arguments.Length > 0;
            bool losesScript = isScript && target.IsRelativeToDescriptor && Files.ClosesOnExec(target.Directory);
            return !executable.Main.Status.ChangesUser && !losesScript;
        }
        catch (FailureException)
        {
            return false;
        }
    }

    private ExecPlan? TryFollow(
        Request request, Target target, OsString name, OsString[] arguments, ResourceLimit[] limits)
    {
        if (target.Open() is not int file)
        {
            return null;
        }

        OsString fullName = !target.IsRelativeToDescriptor
            ? name
            : new OsString($"/dev/fd/{target.Directory}/{name.Raw}".TrimEnd('/'));
        if (!CanLoad(file, target, fullName)
            || (runInfo.Executable is not null && !Files.IsExecutable(runInfo.EnginePath)))
        {
            Files.Close(file);
            return null;
        }

        OsString command = name.IsEmpty ? Files.ReadLink(Files.PathTo(file)).FileName : name.FileName;
        int errors = runInfo.IsFirstProcess ? Failure.StandardError?.Descriptor ?? -1 : -1;
        var handover = new Handover(
            file, fullName, command, runInfo.Folder, errors, runInfo.SharedReport?.Descriptor ?? -1,
            runInfo.SharedMemory?.Descriptor ?? -1, runInfo.IsFirstProcess, limits)
        {
            Socket = runInfo.IsFirstProcess ? runInfo.Socket?.Descriptor ?? -1 : -1,
        };
        OsString[] words = [.. runInfo.Options, new($"{Handover.Option}={handover}"), new("--"), .. arguments];
        return ExecPlan.Followed(runInfo.EnginePath, words, request.D, handover);
    }

    private readonly record struct Target(int Directory, OsString Path, PathOptions Options)
    {
        public bool IsRelativeToDescriptor => Directory != Files.CurrentDirectory && !Path.IsAbsolute;

        /// <summary>Gives a descriptor that is out of the new program's way.</summary>
        public int? Open()
        {
            using var lifted = new LiftedLimit(Resource.OpenFiles);
            Result opened = Files.Open(Path.IsEmpty ? Files.PathTo(Directory) : Path, OpenOptions.PathOnly, Directory);
            if (opened.Failed)
            {
                return null;
            }

            Result moved = EngineFile.CopyToTop((int)opened.Value);
            Files.Close((int)opened.Value);
            return moved.Failed ? null : (int)moved.Value;
        }
    }
}
