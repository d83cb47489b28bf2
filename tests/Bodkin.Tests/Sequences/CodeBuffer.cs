using Iced.Intel;

namespace Bodkin.Tests.Sequences;

/// <summary>Machine code for a fixed address, with each instruction in exactly the encoding asked for.</summary>
internal sealed class CodeBuffer(ulong start) : CodeWriter
{
    private readonly List<byte> bytes = [];

    public ulong Here => start + (ulong)bytes.Count;

    public byte[] ToArray() => [.. bytes];

    public override void WriteByte(byte value) => bytes.Add(value);

    public bool TryAdd(Instruction instruction) => Encoder.Create(64, this).TryEncode(instruction, Here, out _, out _);

    public void Add(Instruction instruction) => Encoder.Create(64, this).Encode(instruction, Here);

    /// <summary>Adds an instruction that names a later address. Call the result when the code has reached it.</summary>
    public Action AddForward(Func<ulong, Instruction> instructionFor)
    {
        var address = Here;
        Add(instructionFor(address));
        return () =>
        {
            var patch = new CodeBuffer(address);
            patch.Add(instructionFor(Here));
            var offset = (int)(address - start);
            bytes.RemoveRange(offset, patch.bytes.Count);
            bytes.InsertRange(offset, patch.bytes);
        };
    }

    public IEnumerable<Instruction> Decode()
    {
        var decoder = Decoder.Create(64, ToArray(), start);
        while (decoder.IP < Here)
        {
            yield return decoder.Decode();
        }
    }
}
