using System.Runtime;

namespace Bodkin.Host;

/// <summary>
/// The first code to run, before the C library and .NET start; all of it is <see cref="Bare"/>. It hides the
/// environment from both, and moves them to a stack of their own, which leaves the kernel's stack to the program.
/// </summary>
internal static unsafe class Bootstrap
{
    private const ulong StackSize = 8 << 20;

    public static int ArgumentCount { get; private set; }

    /// <summary>The kernel's vectors: arguments, then environment, then auxiliary entries.</summary>
    public static byte** Vectors { get; private set; }

    /// <summary>The stack that the engine's first thread runs on.</summary>
    public static AddressRange Stack { get; private set; }

    /// <summary>The C library may still read the kernel's stack above this address.</summary>
    public static ulong KernelStackInUse { get; private set; }

    /// <summary>The address of the injection arguments, or zero unless the engine was injected.</summary>
    public static ulong InjectionArguments { get; private set; }

    /// <summary>Where the executable's own program headers are.</summary>
    public static ulong ProgramHeaders { get; private set; }

    // The executable is not relocated yet, so this can call nothing but the next step.
    [RuntimeExport("__wrap___libc_start_main")]
    private static int Start(void* _, int count, byte** vectors, void* init, void* fini, void* loaderFini, void* stack)
    {
        ArgumentCount = count;
        Vectors = vectors;

        // The C library looks for the environment just past the arguments. Counting it as arguments leaves it empty.
        int withEnvironment = count;
        while (vectors[withEnvironment + 1] != null)
        {
            withEnvironment++;
        }

        for (var entry = (AuxiliaryEntry*)(vectors + withEnvironment + 2); entry->Type != AuxiliaryType.End; entry++)
        {
            InjectionArguments = entry->Type == AuxiliaryType.InjectionArguments ? entry->Value : InjectionArguments;
            ProgramHeaders = entry->Type == AuxiliaryType.ProgramHeaders ? entry->Value : ProgramHeaders;
        }

        return Bare.StartLibrary(&SwitchStack, withEnvironment, vectors, init, fini, loaderFini, stack);
    }

    private static void SwitchStack()
    {
        // Left alone, malloc maps memory among the program's own mappings.
        _ = Bare.SetMallocOption(MallocOption.MaxMappings, 0);
        _ = Bare.SetMallocOption(MallocOption.MaxArenas, 1);

        ulong start =
            Bare.Map(EngineMemory.NextAddress(StackSize), StackSize, Protection.ReadWrite, MapOptions.Lazy, -1, 0);
        KernelStackInUse = (ulong)&start;
        Stack = AddressRange.At(start, StackSize - Page.Size);

        // The library's ucontext_t starts like the kernel's, and fits in the page left over above the stack.
        var context = (SignalContext*)Stack.End;
        _ = Bare.GetContext(context);
        context->Stack = new SignalStack(Stack.Start, default, Stack.Size);
        Bare.MakeContext(context, &StartRuntime, 0);
        _ = Bare.SetContext(context);
    }

    private static void StartRuntime() => Bare.Exit(Bare.RuntimeMain(ArgumentCount, Vectors));
}
