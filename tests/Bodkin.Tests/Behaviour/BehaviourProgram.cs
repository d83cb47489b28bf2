using System.Collections.Concurrent;

namespace Bodkin.Tests.Behaviour;

/// <summary>A self-checking program under tests/programs/behaviour. It ends by printing PASS.</summary>
internal sealed class BehaviourProgram
{
    private const string Folder = "behaviour";

    /// <summary>The status of a program that needs a CPU feature which is absent. It prints the feature.</summary>
    private const int MissingFeature = 77;

    private static readonly ConcurrentDictionary<string, BehaviourProgram> Known = new();

    private readonly ProgramSource source;
    private readonly Lazy<string> executable;
    private readonly Lazy<Outcome> native;

    private BehaviourProgram(string name)
    {
        source = new ProgramSource($"{Folder}/{name}");
        executable = new(() => Compiler.Build($"{Folder}/{name}"));
        native = new(() => Run(command => command));
    }

    public static IEnumerable<string> Names => ProgramSource.FindAll(Folder);

    public static string[] Tools { get; } = ["run", "inscount", "fullcall", "generated"];

    public bool IsRacy => source.IsRacy;

    public static BehaviourProgram Named(string name) => Known.GetOrAdd(name, _ => new BehaviourProgram(name));

    public Outcome ExpectPassNatively()
    {
        var outcome = native.Value;
        Assert.SkipWhen(outcome.Ending == Ending.Exit(MissingFeature), (outcome.Output + outcome.Error).Trim());
        return outcome.ExpectSuccess().Expect(outcome.OutputLines is [.., "PASS"], "PASS as the last line");
    }

    public void ExpectPassUnder(string tool, params string[] options)
    {
        var expected = ExpectPassNatively().Output;
        Run(command => command.Under(tool, [.. source.EngineOptions, .. options]))
            .ExpectSuccess().ExpectOutput(expected);
    }

    private Outcome Run(Func<Command, Command> wrap)
    {
        using var scratch = new Scratch();
        return wrap(scratch.Command(executable.Value)).Run();
    }
}
