using System.Globalization;
using System.Text;

namespace Bodkin.Debugger.Protocol;

/// <summary>What a byte from the debugger completes.</summary>
internal enum Arrival
{
    Nothing,
    Packet,
    Interrupt,

    /// <summary>The debugger wants the last packet again.</summary>
    Repeat,
    BadChecksum,
    Oversized,

    /// <summary>The byte has no meaning between two packets.</summary>
    Stray,
}

/// <summary>
/// Finds the packets, <c>$data#checksum</c>, in the bytes from a debugger. A character stands for a byte.
/// </summary>
internal sealed class PacketReader
{
    /// <summary>The most bytes of data that a packet may have.</summary>
    public const int MaxSize = 1 << 16;

    private const char ControlC = '\x03';

    private readonly StringBuilder _data = new();
    private Place _place;
    private bool _isOversized;
    private char _firstDigit;

    private enum Place
    {
        Between,
        Data,
        FirstDigit,
        SecondDigit,
    }

    /// <summary>The data of the last <see cref="Arrival.Packet"/>, with any escapes still in it.</summary>
    public string Packet { get; private set; } = "";

    public Arrival Read(byte next)
    {
        switch (_place, (char)next)
        {
            case (Place.Between, '$'):
                (_place, _isOversized, _data.Length) = (Place.Data, false, 0);
                return Arrival.Nothing;
            case (Place.Between, char other):
                return other switch
                {
                    '+' => Arrival.Nothing,
                    '-' => Arrival.Repeat,
                    ControlC => Arrival.Interrupt,
                    _ => Arrival.Stray,
                };
            case (Place.Data, '$'):
                // The packet has lost its end, and this is the start of the next.
                (_isOversized, _data.Length) = (false, 0);
                return Arrival.BadChecksum;
            case (Place.Data, '#'):
                _place = Place.FirstDigit;
                return Arrival.Nothing;
            case (Place.Data, char data):
                _isOversized |= _data.Length == MaxSize;
                _data.Append(data, _isOversized ? 0 : 1);
                return Arrival.Nothing;
            case (Place.FirstDigit, char digit):
                (_place, _firstDigit) = (Place.SecondDigit, digit);
                return Arrival.Nothing;
            default:
                (_place, Packet) = (Place.Between, _data.ToString());
                return _isOversized ? Arrival.Oversized
                    : byte.TryParse([_firstDigit, (char)next], NumberStyles.AllowHexSpecifier, null, out byte sum)
                        && sum == Packets.Checksum(Packet) ? Arrival.Packet
                    : Arrival.BadChecksum;
        }
    }
}
