using System.Globalization;
using System.Runtime.InteropServices;
using System.Text;

namespace Bodkin.Linux;

/// <summary>A path, argument or environment entry: any bytes but zero, in no particular encoding.</summary>
/// <param name="Raw">One character for each byte, so that the methods of <see cref="string"/> apply.</param>
internal readonly record struct OsString(string Raw)
{
    public static OsString Empty => new("");

    public bool IsEmpty => Raw.Length == 0;

    public bool IsAbsolute => Raw.StartsWith('/');

    /// <summary>What follows the last slash.</summary>
    public OsString FileName => new(Raw[(Raw.LastIndexOf('/') + 1)..]);

    /// <summary>The bytes read as UTF-8, which loses those that are not.</summary>
    public string Text => Encoding.UTF8.GetString(ToBytes());

    public static OsString FromBytes(ReadOnlySpan<byte> bytes) => new(Encoding.Latin1.GetString(bytes));

    public static OsString FromText(string text) => FromBytes(Encoding.UTF8.GetBytes(text));

    public static unsafe OsString FromCString(byte* text) =>
        FromBytes(MemoryMarshal.CreateReadOnlySpanFromNullTerminated(text));

    /// <summary>This path, as seen from a directory.</summary>
    public OsString Within(OsString directory) =>
        IsAbsolute || directory.IsEmpty ? this : new($"{directory.Raw.TrimEnd('/')}/{Raw}");

    public byte[] ToBytes() => Encoding.Latin1.GetBytes(Raw);

    public byte[] ToCString() => Encoding.Latin1.GetBytes(Raw + '\0');

    /// <summary>For messages: control characters are spelled out, so that they cannot act on a terminal.</summary>
    public override string ToString()
    {
        var shown = new StringBuilder();
        foreach (char c in Text)
        {
            _ = c switch
            {
                '\n' => shown.Append(@"\n"),
                '\r' => shown.Append(@"\r"),
                _ when char.IsControl(c) => shown.Append(CultureInfo.InvariantCulture, $@"\x{(int)c:x2}"),
                _ => shown.Append(c),
            };
        }

        return shown.ToString();
    }
}
