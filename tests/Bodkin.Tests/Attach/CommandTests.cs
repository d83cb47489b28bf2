using System.Text.Json;

namespace Bodkin.Tests.Attach;

/// <summary>How a stay ends, and what the tool is shown during it.</summary>
public sealed class CommandTests : AttachTest
{
    [Fact]
    public void A_tool_sees_images_then_threads_and_then_all_up_to_the_exit()
    {
        using var target = StartTarget(Steps);
        using var command = Attach(Attaching(target, "AttachEvents"), target);
        FinishSteps(target);
        command.Wait().ExpectSuccess();

        string[] expected =
        [
            "attached True", "image steps True False", "image ld-linux-x86-64.so.2 False True",
            "image libc.so.6 False False", "image [vdso] False False", "thread 0 True steps",
            "stack inner handler signal-10 outer main _start", "exit 3 False False 1000",
        ];
        Assert.Equal(expected, Report);
    }

    [Theory]
    [InlineData(Signal.Interrupt)]
    [InlineData(Signal.Terminate)]
    public void A_signal_detaches_and_leaves_the_process_as_it_was(Signal signal)
    {
        using var target = StartTarget(Steps, "wait");
        var before = Snapshot(target);
        using var command = Attach(Attaching(target, "AttachEvents"), target);
        command.Send(signal);
        command.Wait().ExpectSuccess();

        Assert.Equal("exit null False True 0", Report[^1]);
        Assert.Equal(before, Snapshot(target));
        FinishSteps(target, 1050);
    }

    [Fact]
    public void The_report_is_written_in_the_commands_folder_even_if_that_is_killed()
    {
        using var target = StartTarget(Steps);
        var before = Snapshot(target);
        var folder = Directory.CreateDirectory(Scratch["elsewhere"]).FullName;
        using var command = Attach(Attaching(target, "inscount", "-o", "count.%p") with { Folder = folder }, target);
        command.Send(Signal.Kill);
        command.Wait().Expect(Ending.Death(Signal.Kill));

        Product.ReadCount(Path.Combine(folder, $"count.{target.Id}"));
        Assert.Equal(before, Snapshot(target));
        FinishSteps(target);
    }

    [Fact]
    public void Pins_form_follows_an_exec_and_detaches_from_the_next_program()
    {
        using var target = StartTarget(Steps, "exec", Steps, "wait");
        using var command =
            Attach(Command(Product.Bodkin, "-follow_execv", "-pid", $"{target.Id}", "-t", "inscount"), target);
        Announce("go");
        WaitFor(target, "done");
        command.Send(Signal.Interrupt);
        command.Wait().ExpectSuccess();

        Assert.InRange(Product.ReadCount(Scratch[$"inscount.out.{target.Id}"]), 10_000, long.MaxValue);
        FinishSteps(target, 1050);
    }

    [Fact]
    public void An_exec_that_is_not_followed_ends_the_stay()
    {
        using var target = StartTarget(Steps, "exec", Steps, "wait");
        using var command = Attach(Attaching(target, "AttachEvents"), target);
        Announce("go");
        command.Wait().ExpectSuccess();

        Assert.Equal("exit null True False 1000", Report[^1]);
        FinishSteps(target, 1050);
    }

    [Fact]
    public void A_forked_child_has_its_own_report()
    {
        using var target = StartTarget(Steps, "fork");
        using var command = Attach(Attaching(target, "AttachEvents"), target);
        FinishSteps(target, 1050);
        command.Wait().ExpectSuccess();

        Assert.Equal("exit 4 False False 5", File.ReadLines(Scratch[Scratch.Files("report.?*")[^1]]).Last());
    }

    [Fact]
    public void A_tool_detaches_itself_inside_a_signal_handler()
    {
        using var target = StartTarget(Steps, "wait");
        var before = Snapshot(target).Length;
        using var command = Attach(Attaching(target, "DetachesItself"), target);
        Announce("go");
        command.Wait().ExpectSuccess();

        Assert.Equal(["early invalid: The program has not started yet; use a callback.", "exit True 100"], Report);
        Assert.Equal(before, Snapshot(target).Length);
        FinishSteps(target, 1050);
    }

    [Fact]
    public void A_tool_detaches_itself_in_an_ordinary_run()
    {
        Announce("go");
        Command(Steps).Under("DetachesItself").Run().ExpectSameAs(Command(Steps).Run().Expect(Ending.Exit(3)));
        Assert.Equal("exit True 100", Report[^1]);
    }

    [Fact]
    public void Paths_start_with_the_calls_that_were_under_way()
    {
        using var target = StartTarget(Steps);
        using var command = Attach(Attaching(target, "profile", "--format", "folded", "-o", "report"), target);
        FinishSteps(target);
        command.Wait().ExpectSuccess();
        var attached = PathsOfCounted();

        Bodkin("profile", "--format", "folded", "-o", "report", "--", Steps).Expect(Ending.Exit(3));
        Assert.Equal(PathsOfCounted(), attached);
        Assert.Contains(attached, path => path.Contains("main;outer;", StringComparison.Ordinal)
            && path.Contains(";handler;inner;count;counted", StringComparison.Ordinal));

        string[] PathsOfCounted() => [.. Report.Where(line => line.Contains(";counted ", StringComparison.Ordinal))];
    }

    [Fact]
    public void It_works_where_a_container_refuses_pidfd_getfd()
    {
        var container = Compiler.Build("attach/without_getfd.c");
        using var target = StartTarget(container, Steps);
        using var command = Attach(Attaching(target, "AttachEvents").Behind(container), target);
        FinishSteps(target);
        command.Wait().ExpectSuccess();

        Assert.Equal("exit 3 False False 1000", Report[^1]);
    }

    [Fact]
    public void Each_running_thread_is_given_its_own_stack()
    {
        const int Stores = 100_000;
        using var target = StartTarget(Compiler.Build("attach/stacks.c"));
        using var command = Attach(Attaching(target, "datacentric", "--top", "0", "-o", "report.json"), target);
        Announce("go");
        target.Wait().ExpectSuccess().ExpectOutput("ok\n");
        command.Wait().ExpectSuccess();

        var report = new Contexts.ProfileReport(JsonElement.Parse(File.ReadAllBytes(Scratch["report.json"])));
        Assert.Equal(
            [("stack thread 0", 1), ("stack thread 1", 2), ("stack thread 2", 3)],
            report.Findings(1).Where(finding => finding.Amount >= Stores)
                .Select(finding => (finding.Object, (int)(finding.Amount / Stores))).Order());
    }

    [Fact]
    public void Dtracker_watches_open_files_from_their_offsets_and_mapped_ones()
    {
        File.WriteAllText(Scratch["input"], "abcdefghij");
        using var target = StartTarget(Steps);
        using var command = Attach(Attaching(target, "dtracker"), target);
        FinishSteps(target);
        command.Wait().ExpectSuccess();

        Assert.Equal("12345defgij", File.ReadAllText(Scratch["output"]));
        Bodkin("prov", "origins", "output").ExpectSuccess()
            .ExpectOutput($"5\t4\tSEQ\t{Scratch["input"]}\t3\n9\t2\tSEQ\t{Scratch["input"]}\t8\n");
    }

    [Theory]
    [InlineData("-pie")]
    [InlineData("-static")]
    public void An_ifunc_that_was_resolved_before_is_seen_under_its_name(string linking)
    {
        using var target = StartTarget(Compiler.Build("attach/steps.c", linking));
        using var command = Attach(Attaching(target, "functrace", "--match", "strlen", "-o", "report"), target);
        FinishSteps(target);
        command.Wait().ExpectSuccess();

        Assert.Equal(1000, Report.Count(line => line.Contains("strlen = 0x1 ", StringComparison.Ordinal)));
    }

    [Fact]
    public void A_signal_that_comes_while_the_threads_stand_still_ends_a_wait()
    {
        using var target = StartTarget(Compiler.Build("attach/woken.c"));
        target.WaitUntil(() => File.ReadAllText($"/proc/{target.Id}/syscall").Split(' ')[0] == "34");
        using var command = Attaching(target, "Dawdles").Start();
        SignalWhile("attaching");
        target.WaitUntil(() => File.ReadAllText($"/proc/{target.Id}/syscall").Split(' ')[0] == "0");
        command.Send(Signal.Interrupt);
        SignalWhile("detaching");

        command.Wait().ExpectSuccess();
        target.Wait().ExpectSuccess().ExpectOutput("ok\n");

        void SignalWhile(string file)
        {
            WaitFor(command, file);
            target.Send(Signal.User1);
            File.Delete(Scratch[file]);
        }
    }

    [Fact]
    public void A_program_that_is_killed_outright_leaves_no_report()
    {
        using var target = StartTarget(Steps);
        using var command = Attach(Attaching(target, "inscount"), target);
        target.Send(Signal.Kill);
        command.Wait().ExpectError(Product.OwnFailure, "ended before the tool could report");
    }
}
