namespace Bodkin.Formats;

/// <summary>
/// Writes a compressed file. It can go on after its ending has been written and truncated away, as happens when an exec
/// fails. Disposing of it frees the compressor, and does not complete the file.
/// </summary>
internal interface ICompressedWriter : IDisposable
{
    void Write(ReadOnlySpan<byte> data);

    void WriteEnd();
}
