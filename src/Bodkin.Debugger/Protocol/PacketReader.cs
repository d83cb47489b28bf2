using System.Globalization;
using System.Text;

namespace Bodkin.Debugger.Protocol;

/// <summary>What <see cref="PacketReader"/> has recognised after one more byte.</summary>
internal enum PacketEvent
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
    private State _state;
    private bool _isOversized;
    private char _firstDigit;

    private enum State
    {
        Between,
        Data,
        FirstDigit,
        SecondDigit,
    }

    /// <summary>The data of the last <see cref="PacketEvent.Packet"/>, with any escapes still in it.</summary>
    public string Packet { get; private set; } = "";

    public PacketEvent Read(byte next)
    {
        switch (_state, (char)next)
        {
            case (State.Between, '$'):
                (_state, _isOversized, _data.Length) = (State.Data, false, 0);
                return PacketEvent.Nothing;
            case (State.Between, char other):
                return other switch
                {
                    '+' => PacketEvent.Nothing,
                    '-' => PacketEvent.Repeat,
                    ControlC => PacketEvent.Interrupt,
                    _ => PacketEvent.Stray,
                };
            case (State.Data, '$'):
                // The packet has lost its end, and this is the start of the next.
                (_isOversized, _data.Length) = (false, 0);
                return PacketEvent.BadChecksum;
            case (State.Data, '#'):
                _state = State.FirstDigit;
                return PacketEvent.Nothing;
            case (State.Data, char data):
                _isOversized |= _data.Length == MaxSize;
                _data.Append(data, _isOversized ? 0 : 1);
                return PacketEvent.Nothing;
            case (State.FirstDigit, char digit):
                (_state, _firstDigit) = (State.SecondDigit, digit);
                return PacketEvent.Nothing;
            default:
                (_state, Packet) = (State.Between, _data.ToString());
                return _isOversized ? PacketEvent.Oversized
                    : byte.TryParse([_firstDigit, (char)next], NumberStyles.AllowHexSpecifier, null, out byte sum)
                        && sum == Packets.Checksum(Packet) ? PacketEvent.Packet
                    : PacketEvent.BadChecksum;
        }
    }
}
