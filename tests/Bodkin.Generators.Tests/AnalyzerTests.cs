namespace Bodkin.Generators.Tests;

public sealed class AnalyzerTests
{
    [Theory]
    [InlineData("site.Call(() => { });")]
    [InlineData("site.Call(Add, count, 1);")]
    [InlineData("site.Call(Add, [count, (short)1]);")]
    [InlineData("site.Call(arguments: [count, 1], routine: Add);")]
    [InlineData("site.Call((in long total, long value) => { }, count, count.Value);")]
    [InlineData("site.Call((ref ulong rax, long i) => { }, Arg.RegisterRef(Reg.Rax), Arg.ThreadIndex);")]
    [InlineData("site.Call((Context c, MemoryAccesses a) => { }, Arg.Context, instruction.MemoryAccesses);")]
    [InlineData("site.Call((long* a, void* b) => { }, pointer, pointer);")]
    [InlineData("site.Call((bool a, ulong b) => { number++; }, true, 1u);")]
    [InlineData("site.If(Test, Arg.InstructionPointer).Call(Add, count, number);")]
    [InlineData("site.Fill(accesses, Arg.InstructionPointer, 8, true);")]
    [InlineData("site.Fill(tool.TraceBuffer<Pair>(1, _ => { }), 1, 2u);")]
    [InlineData("site.Fill(tool.TraceBuffer<ulong>(1, _ => { }), Arg.StackPointer);")]
    [InlineData("routine.Replace((OriginalRoutine original) => original.Call(), Arg.Original);")]
    [InlineData("routine.Replace(() => { }); routine.Replace(() => Reg.Rax); routine.Replace(() => pointer);")]
    public async Task A_right_call_passes(string code) => Assert.Empty(await Snippet.Findings(code));

    [Theory]
    [InlineData("Delegate unknown = Add; site.Call(unknown, 1);")]
    [InlineData("Argument[] list = [1]; site.Call(Add, list); site.Call(Add, [.. list]);")]
    [InlineData("Argument first = count; site.Call(Add, first, 1);")]
    [InlineData("site.Call(Add, number > 0 ? count : Arg.Vector<long>(0), 1);")]
    [InlineData("site.Call(Take, 1); site.Call(Add, tool.PerThread<T>(), 1);")]
    [InlineData("site.Fill(tool.TraceBuffer<T>(1, _ => { }), 1, 2);")]
    public async Task What_is_not_known_is_left_to_the_engine(string code) =>
        Assert.Empty(await Snippet.Findings(code));

    [Theory]
    [InlineData(
        "site.Call(Add, count);",
        "BK0001 at `Add`: 'Add' has 2 parameters (ref long, int), but is given 1 argument")]
    [InlineData("site.Call(() => { }, 7);", "BK0001 at `7`: The lambda has 0 parameters, but is given 1 argument")]
    [InlineData(
        "Action<int> held = _ => { }; site.Call(held);",
        "BK0001 at `held`: 'held' has 1 parameter (int), but is given 0 arguments")]
    [InlineData(
        "site.Fill(accesses, 1ul, 2);",
        "BK0001 at `accesses`: 'Access' has 3 fields (ulong, int, bool), but is given 2 arguments")]
    [InlineData(
        "site.Call(Add, count, Arg.StackPointer);",
        "BK0002 at `Arg.StackPointer`: Parameter 'amount' of 'Add' is 'int', but is given 'ulong'")]
    [InlineData(
        "site.Call(Add, Arg.ReturnValueRef, 1);",
        "BK0002 at `Arg.ReturnValueRef`: Parameter 'total' of 'Add' is 'ref long', but is given 'ref ulong'")]
    [InlineData(
        "site.Call(Add, 1L, 1);",
        "BK0002 at `1L`: Parameter 'total' of 'Add' is 'ref long', but is given 'long'; "
        + "only a PerThread or a RefArg is passed by reference")]
    [InlineData(
        "site.Call((long n) => { }, count);",
        "BK0002 at `count`: Parameter 'n' of the lambda is 'long', but is given 'ref long'")]
    [InlineData(
        "site.If(Test, 5);",
        "BK0002 at `5`: Parameter 'address' of 'Test' is 'ulong', but is given 'int'; write (ulong)5")]
    [InlineData(
        "site.Call((string name) => { }, 0);",
        "BK0002 at `0`: Parameter 'name' of the lambda is 'string', but is given 'int'; "
        + "an object is passed by capturing it in a lambda")]
    [InlineData(
        "site.Call((double d) => { }, number);",
        "BK0002 at `number`: Parameter 'd' of the lambda is 'double', but is given 'int'")]
    [InlineData(
        "routine.Replace((ulong p) => p, pointer);",
        "BK0002 at `pointer`: Parameter 'p' of the lambda is 'ulong', but is given 'void*'")]
    [InlineData(
        "site.Fill(accesses, 1ul, 2, number);",
        "BK0002 at `number`: Field 'IsWrite' of 'Access' is 'bool', but is given 'int'")]
    [InlineData(
        "site.Call(Test, 1ul);",
        "BK0003 at `Test`: 'Test' returns 'bool', but a routine for Call must return nothing")]
    [InlineData(
        "site.If(() => 1);",
        "BK0003 at `() => 1`: The lambda returns 'int', but a routine for If must return 'bool'")]
    [InlineData(
        "routine.Replace(() => 1.5);",
        "BK0003 at `() => 1.5`: The lambda returns 'double', but a routine for Replace must return an integer or "
        + "nothing")]
    public async Task A_wrong_call_is_explained_at_its_place(string code, string finding) =>
        Assert.Equal([finding], await Snippet.Findings(code));

    [Theory]
    [InlineData(64)]
    [InlineData(65, "BK0004 at `Many`: 'Many' has 65 parameters, and the most is 64; "
        + "pass the rest in a closure or in per-thread data")]
    public async Task A_routine_takes_up_to_64_parameters(int count, params string[] findings)
    {
        var numbers = Enumerable.Range(0, count);
        var parameters = string.Join(", ", numbers.Select(number => $"int p{number}"));
        Assert.Equal(
            findings,
            await Snippet.Findings($"void Many({parameters}) {{ }} site.Call(Many, {string.Join(", ", numbers)});"));
    }

    /// <summary>The compiler is the oracle: each line has the inserted call, or the same call made directly.</summary>
    [Fact]
    public async Task An_integer_fits_just_where_a_direct_call_would_take_it()
    {
        string[] types = ["bool", "byte", "sbyte", "short", "ushort", "int", "uint", "long", "ulong", "nint", "nuint"];
        var pairs = types.SelectMany(from => types.Select(to => (From: from, To: to))).ToArray();
        string Lines(string call) => string.Join('\n', pairs.Select(
            (pair, i) => $"{pair.From} v{i} = default; void F{i}({pair.To} p) {{ }} {call.Replace("#", $"{i}")};"));

        var (_, errors) = await Snippet.Compile(Lines("F#(v#)"));
        var findings = await Snippet.Findings(Lines("site.Call(F#, v#)"));

        Assert.NotEmpty(errors);
        Assert.Equal(
            errors.Select(error => error.Location.SourceTree!.GetText().ToString(error.Location.SourceSpan)).Order(),
            findings.Select(finding => finding.Split('`')[1]).Order());
    }

    [Theory]
    [InlineData("site.Call(Absent, 1);")]
    [InlineData("site.Call(Add, absent, 1);")]
    [InlineData("site.Call((Absent a) => absent, 1);")]
    [InlineData("site.Fill(null, 1); site.Call(")]
    public async Task Code_that_does_not_compile_gets_only_the_compilers_errors(string code)
    {
        var (findings, errors) = await Snippet.Compile(code);

        Assert.NotEmpty(errors);
        Assert.Empty(findings);
    }

    [Theory]
    [InlineData("Console.WriteLine(1);", "Console.WriteLine(1)")]
    [InlineData("Console.Error.Write(1);", "Console.Error")]
    public async Task Console_gets_a_warning(string code, string place) =>
        Assert.StartsWith($"BK0005 at `{place}`", Assert.Single(await Snippet.Findings(code)));
}
