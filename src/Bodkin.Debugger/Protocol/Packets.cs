using System.Text;

namespace Bodkin.Debugger.Protocol;

/// <summary>A request that cannot be carried out. The debugger gets an error, and may go on.</summary>
internal sealed class RequestException(string reply = Packets.Invalid) : Exception(reply);

/// <summary>The encodings of the protocol. In a packet's string, a character stands for a byte.</summary>
internal static class Packets
{
    public const string Ok = "OK", Unsupported = "";

    // The numbers are those of ESRCH, EFAULT, EBUSY and EINVAL.
    public const string NoSuchThread = "E03", BadAddress = "E0e", Busy = "E10", Invalid = "E16";

    private const char Escape = '}';
    private const int EscapedBit = 0x20;

    public static byte Checksum(string data) => (byte)data.Sum(letter => letter);

    public static byte[] Frame(string data)
    {
        var text = new StringBuilder();
        foreach (char letter in data)
        {
            _ = letter is '$' or '#' or '*' or Escape
                ? text.Append(Escape).Append((char)(letter ^ EscapedBit))
                : text.Append(letter);
        }

        string escaped = text.ToString();
        return Encoding.Latin1.GetBytes($"${escaped}#{Checksum(escaped):x2}");
    }

    /// <exception cref="RequestException">The data ends in the middle of an escape.</exception>
    public static byte[] Unescape(string data)
    {
        List<byte> bytes = new(data.Length);
        for (int i = 0; i < data.Length; i++)
        {
            bytes.Add((byte)(data[i] != Escape ? data[i]
                : ++i < data.Length ? data[i] ^ EscapedBit
                : throw new RequestException()));
        }

        return [.. bytes];
    }

    public static string Binary(ReadOnlySpan<byte> bytes) => Encoding.Latin1.GetString(bytes);

    public static string Hex(ReadOnlySpan<byte> bytes) => Convert.ToHexStringLower(bytes);

    public static string Hex(string text) => Hex(Encoding.UTF8.GetBytes(text));
}
