namespace Bodkin.ApiTools;

/// <summary>Analysis routines that are not C#, or have more parameters than there are registers for.</summary>
internal static unsafe class SignatureTools
{
    public static void NativeRoutines(Tool tool)
    {
        PerThread<long>[] totals = [.. Enumerable.Range(0, 5).Select(_ => tool.PerThread<long>())];
        InStep(tool, routine =>
        {
            (CallSite entry, Arg<ulong> number) = (routine.Entry, Arg.FunctionArgument(0));
            NativeRoutine add = Adder("add");
            entry.Call(add, totals[0], number);
            entry.If(Native("is_odd", typeof(bool), typeof(ulong)), number).Call(add, totals[1], number);
            entry.Call(Adder("add_on_stack"), totals[2], number);
            entry.Call(Adder("add_half"), totals[3], number);
            Type[] digits = [.. Enumerable.Repeat(typeof(int), 5), typeof(sbyte), typeof(short), typeof(int)];
            entry.Call(Adder("add_digits", digits), totals[4], 1, 2, 3, 4, 5, (sbyte)6, (short)7, 8, number);
        });
        tool.OnExit(_ => tool.Say([.. totals.Select(total => (object)total.Values.Single())]));

        NativeRoutine Adder(string name, params Type[] between) =>
            Native(name, typeof(void), [typeof(long*), .. between, typeof(ulong)]);

        NativeRoutine Native(string name, Type result, params Type[] parameters) =>
            new(name, (nint)tool.AddressOf(name), result, parameters);
    }

    public static void WrongNativeRoutines(Tool tool)
    {
        var total = tool.PerThread<long>();
        InStep(tool, routine =>
        {
            var add = (nint)tool.AddressOf("add");
            Type[] tooMany = [.. Enumerable.Repeat(typeof(int), 65)];
            tool.Try("double", () => _ = new NativeRoutine("add", add, typeof(void), typeof(double)));
            var takesInt = new NativeRoutine("add", add, typeof(void), typeof(int*));
            tool.Try("pointer", () => routine.Entry.Call(takesInt, total));
            tool.Try("result", () => routine.Entry.If(new NativeRoutine("add", add, typeof(void))));
            tool.Try("count", () => routine.Entry.Call(new NativeRoutine("add", add, typeof(void), tooMany)));
        });
    }

    public static void ManyParameters(Tool tool)
    {
        var total = tool.PerThread<long>();
        InStep(tool, routine =>
        {
            Arg<ulong> number = Arg.FunctionArgument(0);
            routine.Entry.Call(AddDigits, 1, 2, 3, 4, 5, 6, 7, 8, 9, -1L << 40, number, total);
            routine.Entry.If((ulong n) => n == 9, number).Call(
                (int a, int b, int c, int d, int e, int f, bool g, ulong h) => tool.Say(a, b, c, d, e, f, g, h),
                1, 2, 3, 4, 5, -6, true, number);
        });
        tool.OnExit(_ => tool.Say(total.Values.Single()));

        static void AddDigits(
            int a, int b, int c, int d, int e, int f, int g, int h, int i, long wide, ulong number, ref long total) =>
            total += long.Parse($"{a}{b}{c}{d}{e}{f}{g}{h}{i}{number}", provider: null) + (wide >> 40);
    }

    // The C library has a routine of that name too.
    private static void InStep(Tool tool, Action<Routine> instrument) => tool.In("step", routine =>
    {
        if (routine.Image.IsMainExecutable)
        {
            instrument(routine);
        }
    });
}
