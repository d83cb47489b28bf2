using System.Globalization;

namespace Bodkin.Tests.Api;

/// <summary>What holds for routines both in the cache and in probe mode.</summary>
public abstract class RoutineTests : ApiTest
{
    private protected const string Results = "36 11 6 7 5";

    [Theory, MemberData(nameof(Tiers))]
    public void An_exit_is_seen_after_a_tail_call(string tier) => Watch(tier, "tail", "leaf")
        .Reports("enter tail 0x5; enter leaf 0xa; leave leaf 0xb; leave tail 0xb");

    [Fact]
    public void The_target_of_a_tail_call_need_not_be_watched() =>
        Watch("inline", "tail").Reports("enter tail 0x5; leave tail 0xb");

    [Theory, MemberData(nameof(Tiers))]
    public void Exits_pair_up_in_recursion(string tier) => Watch(tier, "recurse")
        .Reports(Each([3, 2, 1, 0], n => $"enter recurse 0x{n}") + Each([0, 1, 3, 6], n => $"leave recurse 0x{n}"));

    [Fact]
    public void A_longjmp_is_no_exit_and_confuses_none() =>
        Watch("full", "shelter", "escape").Reports("enter shelter 0x7; enter escape 0x7; leave shelter 0x7");

    [Fact]
    public void An_exception_is_no_exit_even_if_its_handler_goes_on_after_the_call() =>
        Run("Balance --routine escape", "unwinding.cpp").Reports("1001 1");

    [Fact]
    public void Exits_pair_up_in_threads() => Run("Balance", "threads.c").Exits(5).Reports("6010 6010");

    [Fact]
    public void Exits_pair_up_under_signals()
    {
        var run = Run("Balance", "interrupted.c").Exits(0);

        long steps = 300_000 + long.Parse(run.Outcome.Output, CultureInfo.InvariantCulture);
        run.Reports($"{steps} {steps}");
    }

    [Fact]
    public void An_indirect_function_is_watched_in_its_implementation() =>
        Run("IndirectFunctions", "functions.c").Prints(Results).Reports("memcpy True 4321; strlen True 0x5");

    [Fact]
    public void An_indirect_function_can_be_replaced() => Run("ReplaceIndirect", "functions.c").Prints("36 11 6 7 55");

    [Fact]
    public void An_argument_and_a_result_can_be_changed() =>
        Run("ChangeArgumentAndResult", "functions.c").Prints("36 222 6 7 5");

    [Fact]
    public void A_replacement_s_result_goes_to_the_caller() => Run("Replace", "functions.c").Prints("108 11 6 7 5");

    [Fact]
    public void A_replacement_calls_the_original_which_is_instrumented() =>
        Run("Wrap", "functions.c").Prints("36 111 406 7 5")
            .Reports("tail 0x5; leaf 0xa;" + Each([3, 2, 1, 0], n => $"recurse 0x{n}"));

    [Fact]
    public void The_original_can_leave_by_longjmp() => Run("WrapEscape", "functions.c").Prints(Results);

    [Fact]
    public void Replacements_run_in_threads() => Run("WrapSteps", "threads.c").Exits(5).Reports("6010");

    [Fact]
    public void Replacements_run_under_signals()
    {
        var run = Run("WrapSteps", "interrupted.c").Exits(0);

        run.Reports($"{300_000 + long.Parse(run.Outcome.Output, CultureInfo.InvariantCulture)}");
    }

    [Theory]
    [InlineData("-shared-libgcc")]
    [InlineData("-static")]
    public void An_exception_passes_through_a_replacement_and_its_finally_blocks(string linking) =>
        Run("WrapThrowing", Build("unwinding.cpp", linking)).Prints("1000 8 7.5").Reports("1001 1");

    [Fact]
    public void Exceptions_backtraces_and_cancellation_pass_watched_and_replaced_routines() =>
        Run("WatchAndWrap", "passing.cpp").Prints("PASS").Reports("watched 6 2; wrapped 6 2");

    [Fact]
    public void A_library_is_seen_each_time_that_it_is_loaded() =>
        Run("Balance --routine plugin_answer", "plugins.c").Exits(0).Reports("2 2");

    [Fact]
    public void A_routine_fills_a_trace_buffer() =>
        Run("RecordSteps", "threads.c").Exits(5).Reports("6010 14006997045");

    [Fact]
    public void A_replacement_has_floating_point_arguments_and_results() =>
        Run("WrapFloating", "unwinding.cpp").Prints("1000 8 21.25");

    [Theory]
    [InlineData("-static")]
    [InlineData("-Wl,-z,now")]
    public void Indirect_functions_are_found_however_they_are_bound(string linking) =>
        Run("IndirectFunctions", Build("functions.c", linking)).Prints(Results)
            .Reports("memcpy True 4321; strlen True 0x5");

    [Fact]
    public void A_routine_is_found_by_its_name_in_the_source() =>
        Run("FindByName", "sources.cpp").Reports("_ZN6shapes5outerEi; _ZN6shapes5outerEi");

    private ToolRun Watch(string tier, params string[] routines) =>
        RunInTier(tier, $"EntriesAndExits --routine {string.Join(" --routine ", routines)}", "functions.c")
            .Prints(Results);
}

public sealed class TranslatedRoutineTests : RoutineTests
{
    [Theory, MemberData(nameof(Tiers))]
    public void Insertions_ahead_of_time_are_remembered(string tier) =>
        RunInTier(tier, "AheadOfTime", "functions.c").Prints(Results)
            .Reports("1 ADD JMP; block 0x5; doubled 0xa; to leaf");

    [Fact]
    public void A_window_covers_routines_too() => Run("Balance --routine twice --skip 4", "calls.S").Reports("1 1");

    [Fact]
    public void An_exception_that_a_stripped_unwinder_takes_through_a_replacement_is_a_failure()
    {
        Command("objcopy", "--strip-symbol=_Unwind_Find_FDE", Build("unwinding.cpp", "-static"), "stripped").Run()
            .ExpectSuccess();

        Under("WrapThrowing", Scratch["stripped"]).Run().ExpectError(Product.OwnFailure, "unwinds", "symbols");
    }
}

public sealed class PairedRoutineTests : RoutineTests
{
    private protected override string[] ToolOptions => Product.PairedCalls;
}

public sealed class ProbedRoutineTests : RoutineTests
{
    private protected override string[] ToolOptions => ["--probe"];

    // Some of the functions are too short otherwise.
    private protected override string[] CompilerOptions => ["-fpatchable-function-entry=4"];
}
