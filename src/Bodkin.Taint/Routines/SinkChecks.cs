using System.Runtime.CompilerServices;

namespace Bodkin.Taint.Routines;

/// <summary>The inlined tests behind <c>IfTainted</c>.</summary>
[Unmanaged]
internal static unsafe class SinkChecks
{
    /// <summary>How many bytes are sure to have contiguous cells in shadow memory.</summary>
    public const int MaxSize = 4096;

    public static bool IsRegisterTainted(ref ThreadTags tags, nint offset, nint bytes) =>
        HasAny(ThreadTags.At(ref tags, offset), bytes);

    public static bool HasLabels(ShadowMemory<byte> shadow, ulong address, nint size) =>
        HasAny(shadow.At(address), size);

    public static bool HasMarks(ShadowMemory<uint> shadow, ulong address, nint size) =>
        HasAny((byte*)shadow.At(address), size * sizeof(uint));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool HasAny(byte* cells, nint bytes)
    {
        if (bytes == sizeof(ulong))
        {
            return *(ulong*)cells != 0;
        }

        ulong any = 0;
        for (; bytes >= sizeof(ulong); bytes -= sizeof(ulong))
        {
            any |= *(ulong*)(cells + bytes - sizeof(ulong));
        }

        while (bytes > 0)
        {
            any |= cells[--bytes];
        }

        return any != 0;
    }
}
