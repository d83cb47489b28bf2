namespace Bodkin.Taint;

/// <summary>The marks of consecutive bytes of one source.</summary>
/// <param name="Source">The number that the tool gave the source.</param>
/// <param name="Offset">The first byte's offset in it.</param>
/// <param name="Length">How many bytes.</param>
public readonly record struct MarkRange(int Source, long Offset, long Length);

/// <summary>Consecutive bytes of a <see cref="Place"/> whose marks follow one pattern.</summary>
/// <param name="Start">Where in the place they start.</param>
/// <param name="Length">How many they are.</param>
/// <param name="IsSequence">
/// If true, <paramref name="Marks"/> is one range as long as the run, which is two bytes or more, and each byte has its
/// own mark of that range. If false, each byte has all the marks.
/// </param>
/// <param name="Marks">Ranges that neither touch nor overlap, ordered by source and offset.</param>
public readonly record struct MarkRun(ulong Start, ulong Length, bool IsSequence, IReadOnlyList<MarkRange> Marks);
