using System.Runtime.InteropServices;
using System.Text;
using Bodkin.Linux;

namespace Bodkin.Gpu.Protocol;

/// <summary>
/// One end of the socket between a layer and its tool. Both come from one build of Bodkin. Every method throws
/// <see cref="IOException"/> once the other end has gone.
/// </summary>
internal sealed class Channel(int socket)
{
    /// <summary>The variable that tells the layer where the tool listens.</summary>
    public const string AddressVariable = "BODKIN_GPU_SOCKET";

    private const int BufferSize = 1 << 14;

    private readonly List<byte> _outgoing = [];
    private readonly byte[] _incoming = new byte[BufferSize];
    private Memory<byte> _unread;

    public Channel Put<T>(T value)
        where T : unmanaged => PutBytes(MemoryMarshal.AsBytes(new ReadOnlySpan<T>(in value)));

    public Channel PutArray<T>(T[] values)
        where T : unmanaged => Put(values.Length).PutBytes(MemoryMarshal.AsBytes(values.AsSpan()));

    public Channel Put(string text) => PutArray(Encoding.UTF8.GetBytes(text));

    public Channel PutEach<T>(T[] items, Action<T> put)
    {
        Put(items.Length);
        Array.ForEach(items, put);
        return this;
    }

    public void Flush()
    {
        Send(CollectionsMarshal.AsSpan(_outgoing));
        _outgoing.Clear();
    }

    public T Take<T>()
        where T : unmanaged
    {
        T value = default;
        Fill(MemoryMarshal.AsBytes(new Span<T>(ref value)));
        return value;
    }

    public T[] TakeArray<T>()
        where T : unmanaged
    {
        T[] values = GC.AllocateUninitializedArray<T>(Take<int>());
        Fill(MemoryMarshal.AsBytes(values.AsSpan()));
        return values;
    }

    public string TakeText() => Encoding.UTF8.GetString(TakeArray<byte>());

    public T[] TakeEach<T>(Func<T> take) => [.. Enumerable.Range(0, Take<int>()).Select(_ => take())];

    private Channel PutBytes(ReadOnlySpan<byte> bytes)
    {
        if (bytes.Length < BufferSize)
        {
            _outgoing.AddRange(bytes);
        }
        else
        {
            Flush();
            Send(bytes);
        }

        return this;
    }

    private void Send(ReadOnlySpan<byte> bytes)
    {
        while (!bytes.IsEmpty)
        {
            bytes = bytes[Progress(Sockets.Send(socket, bytes))..];
        }
    }

    private void Fill(Span<byte> bytes)
    {
        while (!bytes.IsEmpty)
        {
            if (_unread.IsEmpty && bytes.Length >= BufferSize)
            {
                bytes = bytes[Receive(bytes)..];
                continue;
            }

            _unread = _unread.IsEmpty ? _incoming.AsMemory(0, Receive(_incoming)) : _unread;
            int length = Math.Min(bytes.Length, _unread.Length);
            _unread.Span[..length].CopyTo(bytes);
            _unread = _unread[length..];
            bytes = bytes[length..];
        }
    }

    private int Receive(Span<byte> bytes) => Progress(Sockets.Receive(socket, bytes));

    private static int Progress(Result result) =>
        result.Value > 0 ? (int)result.Value : throw new EndOfStreamException();
}
