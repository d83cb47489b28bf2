namespace Bodkin.Formats;

/// <summary>
/// An instruction as ChampSim reads it, 64 bytes long. The registers are a byte each, and zero means unused.
/// </summary>
internal readonly record struct ChampSimRecord(
    ulong InstructionPointer, bool IsBranch, bool IsTaken, ushort RegistersWritten, uint RegistersRead,
    ulong Store0, ulong Store1, ulong Load0, ulong Load1, ulong Load2, ulong Load3)
{
    // ChampSim tells the kind of a branch by which of these three it reads and writes.
    public const byte StackPointerRegister = 6;
    public const byte FlagsRegister = 25;
    public const byte InstructionPointerRegister = 26;

    /// <summary>The numbers from here on have no meaning to ChampSim.</summary>
    public const byte FirstOrdinaryRegister = 32;

    /// <summary>Packs the first four registers, the first one lowest.</summary>
    public static uint Pack(List<byte> registers)
    {
        uint packed = 0;
        for (int i = 0; i < Math.Min(registers.Count, sizeof(uint)); i++)
        {
            packed |= (uint)registers[i] << (8 * i);
        }

        return packed;
    }
}
