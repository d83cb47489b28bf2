using System.Globalization;
using Bodkin.Debugger.Target;
using Bodkin.Linux;

namespace Bodkin.Debugger.Protocol;

/// <summary>Reads a packet from left to right. What is not there gives a <see cref="RequestException"/>.</summary>
internal sealed class Fields(string packet)
{
    /// <summary>The thread id that leaves the choice to the server.</summary>
    public const int AnyThread = 0;

    /// <summary>The only packet whose argument follows its name with no separator.</summary>
    public const string ThreadStopInfo = "qThreadStopInfo";

    private int _position;

    public bool IsAtEnd => _position == packet.Length;

    /// <summary>Passes over a text, if that comes next.</summary>
    public bool Take(string text)
    {
        bool isNext = packet.AsSpan(_position).StartsWith(text, StringComparison.Ordinal);
        _position += isNext ? text.Length : 0;
        return isNext;
    }

    /// <summary>The name of a packet.</summary>
    public string Name() => Take(ThreadStopInfo) ? ThreadStopInfo : TakeWhile(char.IsAsciiLetter);

    public Fields After(string separator) => Take(separator) ? this : throw new RequestException();

    public void End() => _ = IsAtEnd ? 0 : throw new RequestException();

    public string Rest() => TakeWhile(_ => true);

    public string UpTo(char end) => TakeWhile(letter => letter != end);

    public ulong Number() =>
        ulong.TryParse(TakeWhile(char.IsAsciiHexDigit), NumberStyles.AllowHexSpecifier, null, out ulong number)
            ? number
            : throw new RequestException();

    public int Integer() => Number() is <= int.MaxValue and ulong number ? (int)number : throw new RequestException();

    /// <summary>Bytes in hexadecimal.</summary>
    public byte[] Bytes() => TakeWhile(char.IsAsciiHexDigit) is var digits && digits.Length % 2 == 0
        ? Convert.FromHexString(digits)
        : throw new RequestException();

    /// <summary><c>START,LENGTH</c>.</summary>
    public AddressRange Range() => AddressRange.At(Number(), After(",").Number());

    /// <summary>
    /// <c>TID</c>, <c>pPID.TID</c> or <c>pPID</c>. There is only one process, so that is not looked at.
    /// </summary>
    public int Thread()
    {
        if (Take("p"))
        {
            _ = Id();
            return Take(".") ? Id() : Resumption.AllThreads;
        }

        return Id();

        int Id() => Take("-1") ? Resumption.AllThreads : Integer();
    }

    /// <summary>The actions of <c>vCont</c>, each after a semicolon.</summary>
    public List<Resumption> Resumptions()
    {
        List<Resumption> all = [];
        do
        {
            Resumption action = After(";").Take("r")
                ? new(Resumption.AllThreads, 0, IsStep: true, new AddressRange(Number(), After(",").Number()))
                : Action();
            all.Add(Take(":") && Thread() is not AnyThread and int thread ? action with { Thread = thread } : action);
        }
        while (!IsAtEnd);

        return all;
    }

    /// <summary><c>c</c> or <c>s</c>, or their capitals with a signal.</summary>
    public Resumption Action() =>
        Take("c") ? new(Resumption.AllThreads, 0, IsStep: false)
        : Take("s") ? new(Resumption.AllThreads, 0, IsStep: true)
        : Take("C") ? new(Resumption.AllThreads, Signal(), IsStep: false)
        : new(Resumption.AllThreads, After("S").Signal(), IsStep: true);

    private int Signal() => GdbSignals.ToLinux(Integer()) ?? throw new RequestException();

    private string TakeWhile(Func<char, bool> belongs)
    {
        int start = _position;
        while (!IsAtEnd && belongs(packet[_position]))
        {
            _position++;
        }

        return packet[start.._position];
    }
}
