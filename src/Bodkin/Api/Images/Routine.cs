using Bodkin.Binaries;
using Bodkin.Calls;
using Bodkin.Decoding;
using Bodkin.Execution;
using Bodkin.Machine;
using Bodkin.Processes;
using Bodkin.Tooling;

namespace Bodkin;

/// <summary>
/// A function of an image's. What is inserted into it is remembered, and applies whenever its code is translated.
/// </summary>
public sealed class Routine
{
    private const ulong MaxDecodedSize = 64 << 20;

    private static int s_lastId;

    private readonly BinarySymbol _symbol;
    private bool _isReplaced;
    private bool? _isPart;

    // Decoded code is large. Once something is inserted into it, RoutineCalls keeps it alive.
    private WeakReference<DecodedCode>? _code;

    internal Routine(Image image, BinarySymbol symbol) =>
        (Image, _symbol, Id) = (image, symbol, Interlocked.Increment(ref s_lastId));

    /// <summary>A number that no other routine has.</summary>
    public int Id { get; }

    /// <summary>The image.</summary>
    public Image Image { get; }

    /// <summary>The section that it starts in.</summary>
    public Section? Section => Image.Sections.FirstOrDefault(section => section.Holds(Address));

    /// <summary>Its name as the linker has it; <c>sub_</c> and its address in the file, if it has none.</summary>
    public string Name => _symbol.Name;

    /// <summary>Its name as in C++ or Rust source, with any parameters.</summary>
    public string DemangledName => field ??= Demangler.Demangle(Name);

    /// <summary>Its first instruction.</summary>
    public ulong Address => Image.LoadOffset + _symbol.Address;

    /// <summary>Its size in bytes.</summary>
    public ulong Size => _symbol.Size;

    /// <summary>Whether it is a stub in the procedure linkage table.</summary>
    public bool IsStub => _symbol.Kind == BinarySymbolKind.Stub;

    /// <summary>
    /// Whether it is the resolver of an ifunc, such as <c>strlen</c>. <see cref="Entry"/>, <see cref="Exit"/> and
    /// <see cref="Replace"/> then apply to the code that it picks, if they are used when the image is loaded.
    /// </summary>
    public bool IsIndirect => _symbol.Kind == BinarySymbolKind.IndirectFunction;

    /// <summary>
    /// Whether it is only a part of a function, which the compiler has moved away as <c>NAME.cold</c>. It is jumped to,
    /// and never called.
    /// </summary>
    public bool IsPart => _isPart ??= ColdParts.NameOfFunction(Name) is not null && !ColdParts.IsCalledBy(Named, this);

    /// <summary>The function that it <see cref="IsPart"/> of. Otherwise, or if that cannot be told, itself.</summary>
    public Routine Function => IsPart ? Named : this;

    /// <summary>Its instructions as they are in the file, in order.</summary>
    public InstructionList Instructions =>
        Code is var code ? new(new CodeView(code), 0, code.InstructionCount) : default;

    /// <summary>
    /// Its blocks. Unlike a trace's, they also end before each instruction that the routine jumps to.
    /// </summary>
    public BlockList Blocks => new(new CodeView(Code));

    /// <summary>
    /// In probe mode: why it cannot be patched, such as that it is too short. Otherwise null, as outside that mode.
    /// </summary>
    public string? ProbeObstacle
    {
        get
        {
            lock (Session.Lock)
            {
                return Session.BackEnd.ObstacleAt(Address);
            }
        }
    }

    /// <summary>Before its first instruction.</summary>
    /// <exception cref="InvalidOperationException">There is a <see cref="ProbeObstacle"/>.</exception>
    public CallSite Entry => Hooks.Entry;

    /// <summary>
    /// Just after it has returned, in its caller; also if it ends in a tail call. It is not reached by <c>longjmp</c>
    /// or an exception.
    /// </summary>
    public CallSite Exit => Hooks.Exit;

    internal string NameWithoutParameters => Demangler.Demangle(Name, withParameters: false);

    private Routine Named => field ??= ColdParts.FunctionOf(this) ?? this;

    private RoutineHooks Hooks => field ??= ProbeObstacle is string obstacle
        ? throw new InvalidOperationException($"{Name} cannot be probed, because {obstacle}.")
        : new RoutineHooks(Session, Address, IsIndirect ? Resolved : null);

    private IEnumerable<ulong> Resolved => Session.Startup.IsAttached ? ResolvedIfuncs.Of(this, Session.Images) : [];

    private Session Session =>
        Image.Session ?? throw new InvalidOperationException($"{Image.Path} was only opened, and never runs.");

    private DecodedCode Code => _code is not null && _code.TryGetTarget(out DecodedCode? code) ? code : Decode();

    /// <summary>Makes every call to it run a method of the tool's instead.</summary>
    /// <param name="replacement">
    /// Returns nothing, or an integer for the caller. A floating-point result goes in <see cref="Arg.Vector"/> 0.
    /// </param>
    /// <param name="arguments">
    /// One for each parameter, as at <see cref="Entry"/>. <see cref="Arg.Original"/> leads to the real routine.
    /// </param>
    /// <exception cref="InvalidOperationException">It has been replaced already.</exception>
    public void Replace(Delegate replacement, params ReadOnlySpan<Argument> arguments)
    {
        CallSite site = !_isReplaced
            ? Entry
            : throw new InvalidOperationException($"{Name} has been replaced already.");
        BoundCall call = site.Bind(ManagedRoutines.Of(replacement), arguments);
        call.Routine!.Code.RequireResult(
            type => type == typeof(void) || Integers.SizeOf(type) > 0, "an integer or nothing");

        // It comes first, so that other calls at the entry run only when the original does.
        var bypassed = new RefArg<ulong>(ArgumentKind.ThreadData, (ulong)Slot.BypassedReplacement.Offset);
        site.WithOrder(int.MinValue + 1)
            .If(IsNotBypassed, bypassed, Arg.InstructionPointer)
            .Insert(InsertionKind.Replace, call);
        _isReplaced = true;
        Session.RoutineCalls.Frames.Enable();
    }

    /// <summary>Its <see cref="Name"/>.</summary>
    public override string ToString() => Name;

    private static bool IsNotBypassed(ref ulong bypassed, ulong address)
    {
        (bool isReplaced, bypassed) = (bypassed != address, 0);
        return isReplaced;
    }

    private DecodedCode Decode()
    {
        DecodedCode code =
            TraceDecoder.DecodeRoutine(Address, Image.File.Read(_symbol.Address, (int)Math.Min(Size, MaxDecodedSize)));
        code.Owner = Image;
        code.Calls.Changed = index => Session.RoutineCalls.Attach(code[index].Instruction.IP, code.Calls, index);
        _code = new(code);
        return code;
    }
}

/// <summary>A routine that has been replaced, for its replacement to call.</summary>
public readonly struct OriginalRoutine
{
    /// <summary>Its address. Calling that in any other way runs the replacement.</summary>
    public ulong Address { get; }

    /// <summary>
    /// Runs it, under the tool. It gets the current floating-point arguments, and its floating-point result is kept.
    /// </summary>
    /// <param name="arguments">Its integer and pointer arguments.</param>
    /// <returns>Its integer result.</returns>
    /// <exception cref="UnwindingException">It has thrown an exception of the program's.</exception>
    public ulong Call(params ReadOnlySpan<ulong> arguments)
    {
        GuestThread thread = ProgramThread.Current.Guest;
        thread.Context.BypassedReplacement = Address;
        return NestedCall.Run(thread, Address, arguments, keepsResults: true);
    }
}
