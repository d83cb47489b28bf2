namespace Bodkin.Gpu.Protocol;

/// <summary>What a layer sends first, to say what follows.</summary>
internal enum Request
{
    /// <summary>Nothing. The reply is <see cref="ToolNeeds"/>.</summary>
    Hello,

    /// <summary>A <see cref="Device"/> and a <see cref="BuildInput"/>. The reply is the number of that code.</summary>
    Build,

    /// <summary>A module. The reply is the same as SPIR, or empty.</summary>
    Translate,

    /// <summary>
    /// A <see cref="Device"/>, the number of some code and a kernel's name. The reply is an
    /// <see cref="InstrumentedCode"/>.
    /// </summary>
    Prepare,

    /// <summary>A <see cref="LaunchRequest"/>. The reply is a <see cref="LaunchPlan"/>.</summary>
    Launch,

    /// <summary>A <see cref="Completion"/>. There is no reply.</summary>
    Complete,

    /// <summary>A sentence about launches that the layer cannot see. There is no reply.</summary>
    Note,
}

internal readonly record struct ToolNeeds(bool NeedsCode, bool MeasuresTime);

/// <summary>What a compiler must know of a device.</summary>
/// <param name="Extensions">With the optional features of OpenCL C, between spaces.</param>
/// <param name="IlVersions">Empty if it takes no SPIR-V.</param>
internal sealed record Device(
    string Name, string Version, string LanguageVersion, string Extensions, string IlVersions, bool HasImages,
    int AddressBits)
{
    public static Device Read(Channel from) => new(
        from.TakeText(), from.TakeText(), from.TakeText(), from.TakeText(), from.TakeText(), from.Take<bool>(),
        from.Take<int>());

    public Channel Write(Channel to) =>
        to.Put(Name).Put(Version).Put(LanguageVersion).Put(Extensions).Put(IlVersions).Put(HasImages).Put(AddressBits);
}

internal enum CodeKind
{
    Source,

    /// <summary>SPIR-V, LLVM bitcode, or something that only the runtime can read.</summary>
    Binary,

    Link,
}

/// <summary>What the program built some code from, and with which options.</summary>
/// <param name="Folder">Where relative paths start.</param>
/// <param name="Parts">The headers of a source, or the specialization constants of a module, named by number.</param>
/// <param name="Inputs">The numbers of the code that is linked.</param>
internal sealed record BuildInput(
    CodeKind Kind, byte[] Content, string Options, string Folder, (string Name, byte[] Content)[] Parts, int[] Inputs)
{
    public static BuildInput Read(Channel from) => new(
        from.Take<CodeKind>(), from.TakeArray<byte>(), from.TakeText(), from.TakeText(),
        from.TakeEach(() => (from.TakeText(), from.TakeArray<byte>())), from.TakeArray<int>());

    public Channel Write(Channel to) => to.Put(Kind).PutArray(Content).Put(Options).Put(Folder)
        .PutEach(Parts, part => to.Put(part.Name).PutArray(part.Content)).PutArray(Inputs);
}

/// <summary>A trace's buffer, and the offset in the profile buffer of the word that counts its records.</summary>
internal readonly record struct TraceShape(int Capacity, int RecordSize, int CursorOffset);

/// <param name="Binary">SPIR-V if the device takes that, or else SPIR. Empty if the original is to run.</param>
/// <param name="IsBuffer">Whether each of the original's parameters is a buffer.</param>
/// <param name="WritesHostMemory">Whether it writes to a mapped array, so that its launches must not overlap.</param>
internal sealed record InstrumentedCode(
    int Kernel, byte[] Binary, string Options, bool[] IsBuffer, TraceShape[] Traces, bool WritesHostMemory)
{
    public static InstrumentedCode Read(Channel from) => new(
        from.Take<int>(), from.TakeArray<byte>(), from.TakeText(), from.TakeArray<bool>(), from.TakeArray<TraceShape>(),
        from.Take<bool>());

    public Channel Write(Channel to) =>
        to.Put(Kernel).PutArray(Binary).Put(Options).PutArray(IsBuffer).PutArray(Traces).Put(WritesHostMemory);
}

/// <param name="Problem">Why the instrumented kernel cannot run, or empty.</param>
internal sealed record LaunchRequest(
    int Kernel, string Device, ulong[] GlobalSize, ulong[] LocalSize, ulong[] ArgumentSizes, string Problem)
{
    public static LaunchRequest Read(Channel from) => new(
        from.Take<int>(), from.TakeText(), from.TakeArray<ulong>(), from.TakeArray<ulong>(), from.TakeArray<ulong>(),
        from.TakeText());

    public Channel Write(Channel to) =>
        to.Put(Kernel).Put(Device).PutArray(GlobalSize).PutArray(LocalSize).PutArray(ArgumentSizes).Put(Problem);
}

/// <param name="Profile">What the profile buffer starts as. Empty if the original is to run.</param>
internal sealed record LaunchPlan(long Number, byte[] Profile)
{
    public static LaunchPlan Read(Channel from) => new(from.Take<long>(), from.TakeArray<byte>());

    public Channel Write(Channel to) => to.Put(Number).PutArray(Profile);
}

internal enum LaunchOutcome
{
    Finished,

    /// <summary>The runtime refused the program's call, so there was no launch.</summary>
    Refused,

    Failed,
}

/// <param name="Problem">Why it failed, or why the original ran after all, or empty.</param>
/// <param name="Nanoseconds">Negative if unknown.</param>
/// <param name="Buffers">The profile buffer, then the used part of each trace.</param>
internal sealed record Completion(
    long Number, LaunchOutcome Outcome, string Problem, long Nanoseconds, byte[][] Buffers)
{
    public static Completion Read(Channel from) => new(
        from.Take<long>(), from.Take<LaunchOutcome>(), from.TakeText(), from.Take<long>(),
        from.TakeEach(from.TakeArray<byte>));

    public Channel Write(Channel to) =>
        to.Put(Number).Put(Outcome).Put(Problem).Put(Nanoseconds).PutEach(Buffers, buffer => to.PutArray(buffer));
}
