using Bodkin.Cache;
using Bodkin.Calls;
using Bodkin.Decoding;
using Bodkin.Tooling;

namespace Bodkin;

/// <summary>A reference to decoded code, which notices when the trace that it stood for is gone.</summary>
internal readonly struct CodeView(DecodedCode code)
{
    private readonly int _stamp = code.Calls.Stamp;

    public DecodedCode Code => code is not null && code.Calls.Stamp == _stamp ? code : throw Expired();

    /// <summary>Null for the code of an image that was only opened.</summary>
    public Session? Session => Code.Owner as Session ?? ((Image)Code.Owner!).Session;

    public static InvalidOperationException Expired() =>
        new("A trace, block or instruction can only be used in the callback that received it. " +
            "Copy the facts that you need later.");

    public static void CheckVersion(int version) =>
        ArgumentOutOfRangeException.ThrowIfGreaterThan((uint)version, (uint)Versions.Max, nameof(version));

    public CallSite Site(int instruction, CallPoint point) =>
        new(Code.Calls, instruction, point, Code[instruction].Instruction.IP);
}
