using System.Runtime.InteropServices;
using Bodkin.Host;

namespace Bodkin.Loading;

/// <summary>Builds the stack that a program starts with, downwards, in the kernel's order.</summary>
internal sealed class InitialStack
{
    private const ulong Alignment = 16;
    private const int RandomByteCount = 16;

    private readonly Writer _write;

    /// <param name="write">Reaches the memory of the stack.</param>
    /// <param name="top">Where the stack ends.</param>
    /// <param name="name">The path that was executed.</param>
    /// <param name="arguments">The program's arguments.</param>
    /// <param name="image">The auxiliary entries that describe the program. The others are the kernel's own.</param>
    public InitialStack(Writer write, ulong top, OsString name, OsString[] arguments, AuxiliaryEntry[] image)
    {
        (_write, Pointer) = (write, top);
        Push(new byte[sizeof(ulong)]);
        ulong fileName = Push(name.ToCString());
        ulong[] environmentVector = PushStrings(Invocation.Environment);
        Environment = new AddressRange(Pointer, fileName);
        ulong[] argumentVector = PushStrings(arguments);
        Arguments = new AddressRange(Pointer, Environment.Start);

        Pointer &= ~(Alignment - 1);
        byte[] random = new byte[RandomByteCount];
        Kernel.FillWithRandom(random);
        AuxiliaryEntry[] own =
        [
            .. image,
            new(AuxiliaryType.FileName, fileName),
            new(AuxiliaryType.Platform, Push(Invocation.Platform.ToCString())),
            new(AuxiliaryType.RandomBytes, Push(random)),
        ];
        List<AuxiliaryEntry> entries = [.. Invocation.Auxiliary];
        foreach (AuxiliaryEntry entry in own)
        {
            if (entries.FindIndex(kernels => kernels.Type == entry.Type) is >= 0 and int index)
            {
                entries[index] = entry;
            }
            else
            {
                entries.Insert(entries.Count - 1, entry);
            }
        }

        Auxiliary = [.. entries];

        ulong[] words =
        [
            (ulong)arguments.Length, .. argumentVector, 0, .. environmentVector, 0,
            .. MemoryMarshal.Cast<AuxiliaryEntry, ulong>(Auxiliary),
        ];
        Pointer -= (Pointer - (ulong)(words.Length * sizeof(ulong))) % Alignment;
        Push(MemoryMarshal.AsBytes(words.AsSpan()));
    }

    public delegate bool Writer(ulong address, ReadOnlySpan<byte> bytes);

    public ulong Pointer { get; private set; }

    public AddressRange Arguments { get; }

    public AddressRange Environment { get; }

    public AuxiliaryEntry[] Auxiliary { get; }

    private ulong[] PushStrings(OsString[] strings)
    {
        ulong[] addresses = new ulong[strings.Length];
        for (int i = strings.Length - 1; i >= 0; i--)
        {
            addresses[i] = Push(strings[i].ToCString());
        }

        return addresses;
    }

    private ulong Push(ReadOnlySpan<byte> bytes)
    {
        Pointer -= (ulong)bytes.Length;
        return _write(Pointer, bytes) ? Pointer
            : throw new FailureException(
                "the arguments and environment do not fit on the stack", FailureStatus.CannotExecute);
    }
}
