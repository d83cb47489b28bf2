using System.Runtime.InteropServices;
using Bodkin.Binaries;
using Bodkin.Host;
using Bodkin.Machine;
using Bodkin.Memory;

namespace Bodkin.Loading;

/// <summary>A program that is in memory and ready for its first instruction.</summary>
/// <param name="Entry">The first instruction.</param>
/// <param name="StackPointer">Points at the argument count.</param>
/// <param name="Break">Where its heap starts.</param>
/// <param name="Bias">What was added to the addresses in its file.</param>
/// <param name="InterpreterBias">What was added to those in its interpreter's file.</param>
/// <param name="Auxiliary">Its auxiliary vector.</param>
internal readonly record struct LoadedProgram(
    ulong Entry, ulong StackPointer, ulong Break, ulong Bias, ulong InterpreterBias, AuxiliaryEntry[] Auxiliary);

/// <summary>Does what the kernel does in <c>execve</c>, inside this process.</summary>
internal static unsafe class Loader
{
    // Above the engine's own heap, and within the range that the kernel picks from.
    private const ulong PositionIndependentBase = 0x5560_0000_0000;
    private const ulong PositionIndependentSpread = 0xF0_0000_0000;
    private const ulong BreakSpread = 32 << 20;
    private const ulong LargestStackTracked = 1UL << 30;

    private static MemoryLayout s_layout;

    /// <summary>Whether the kernel was built with the support that <see cref="HandOverBreak"/> needs.</summary>
    public static bool CanHandOverBreak { get; private set; }

    /// <summary>Sets the kernel's break to the program's, which ends at an address.</summary>
    public static void HandOverBreak(ulong end) => MemoryLayout.TrySet(
        s_layout with { Heap = s_layout.Heap with { End = end }, Auxiliary = 0, AuxiliarySize = 0 });

    /// <summary>
    /// Like <see cref="HandOverBreak"/>, before the program has a heap. The kernel refuses an empty one, so it was told
    /// of one byte. That byte is mapped here so that <c>brk</c> can drop it.
    /// </summary>
    public static void HandOverEmptyHeap()
    {
        const MapOptions Options = MapOptions.Private | MapOptions.Anonymous | MapOptions.FixedNoReplace;
        if (CanHandOverBreak)
        {
            Kernel.Map(s_layout.Heap.Start, Page.Size, Protection.ReadWrite, Options);
            Kernel.Call(SystemCall.Brk, s_layout.Heap.Start);
        }
    }

    /// <param name="executable">The program.</param>
    /// <param name="name">The path that was executed.</param>
    /// <param name="command">What <c>ps</c> should call the process.</param>
    /// <param name="map">Gets the program's regions.</param>
    public static LoadedProgram Load(Executable executable, OsString name, OsString command, MemoryMap map)
    {
        ElfProgram main = executable.Main.Program;
        ulong usualPlace = PositionIndependentBase + RandomPages(PositionIndependentSpread);

        // A program with no interpreter may itself be a loader, whose own program then needs the usual place.
        bool isAmongLibraries = main.Header.Type == ElfType.PositionIndependent && executable.Interpreter is null;
        ulong bias = ImageMapper.Map(executable.Main, isAmongLibraries ? 0 : usualPlace, map);
        ulong interpreterBias = executable.Interpreter is null ? 0 : ImageMapper.Map(executable.Interpreter, 0, map);
        ImageMapper.AdoptVdso(map);

        var stack = new InitialStack(GuestMemory.TryWriteBytes, PrepareStack(main, map), name, executable.Arguments,
        [
            new(AuxiliaryType.ProgramHeaders, bias + main.SegmentTableAddress),
            new(AuxiliaryType.ProgramHeaderCount, main.Header.SegmentCount),
            new(AuxiliaryType.InterpreterBase, interpreterBias),
            new(AuxiliaryType.Entry, bias + main.Header.Entry),
        ]);

        ulong heap = (isAmongLibraries ? usualPlace : Page.Ceiling(bias + main.HighAddress)) + RandomPages(BreakSpread);
        TellKernel(command, new AddressRange(bias + main.LowAddress, bias + main.HighAddress), heap, stack);
        return new LoadedProgram(
            executable.Interpreter is null
                ? bias + main.Header.Entry
                : interpreterBias + executable.Interpreter.Program.Header.Entry,
            stack.Pointer,
            heap,
            bias,
            interpreterBias,
            stack.Auxiliary);
    }

    private static ulong RandomPages(ulong limit)
    {
        ulong random = 0;
        if (!Kernel.Personality.HasFlag(PersonalityOptions.NoRandomAddresses))
        {
            Kernel.FillWithRandom(MemoryMarshal.AsBytes(new Span<ulong>(ref random)));
        }

        return Page.Floor(random % limit);
    }

    // The program gets the kernel's own stack, so that it grows and overflows as it would natively.
    private static ulong PrepareStack(ElfProgram main, MemoryMap map)
    {
        ulong end = Invocation.StackEnd;
        ulong size = Page.Floor(Math.Min(Kernel.GetLimit(Resource.Stack).Soft, LargestStackTracked));
        Protection protection = main.HasExecutableStack ? Protection.All : Protection.ReadWrite;
        if (main.HasExecutableStack)
        {
            Kernel.Protect(Page.Around(end - 1), protection | Protection.GrowsDown);
        }

        map.Add(new Region(new AddressRange(end - size, end), protection, RegionKind.Stack));

        // Wipe what the engine's C library left on this stack during start-up.
        ulong top = Page.Floor(Bootstrap.KernelStackInUse);
        ulong wiped = Math.Min(size / 2, 16 * Page.Size);
        Kernel.Call(SystemCall.Madvise, top - wiped, wiped, (int)MemoryAdvice.DontNeed);
        return top;
    }

    // This is what makes comm, cmdline, environ and auxv in /proc the program's, for other processes too.
    private static void TellKernel(OsString command, AddressRange image, ulong heap, InitialStack stack)
    {
        Kernel.SetThreadName(command);
        fixed (AuxiliaryEntry* auxiliary = stack.Auxiliary)
        {
            s_layout = new MemoryLayout(
                image,
                new AddressRange(image.End, image.End),
                AddressRange.At(heap, 1),
                stack.Pointer,
                stack.Arguments,
                stack.Environment,
                (ulong)auxiliary,
                stack.Auxiliary.Length * sizeof(AuxiliaryEntry),
                ExecutableFile: -1);
            CanHandOverBreak = MemoryLayout.TrySet(s_layout);
        }
    }
}
