using Bodkin.Gpu.Compiling;
using Bodkin.Gpu.Protocol;
using Bodkin.Linux;

namespace Bodkin.Gpu.Hosting;

/// <summary>
/// Listens for layers, of which each of the program's processes may have one, and serves each on a thread.
/// </summary>
internal sealed class Server : IDisposable
{
    // The tool's callbacks run on these threads, and a kernel's types and calls are followed by recursion.
    private const int StackSize = 64 << 20;

    private readonly Session _session;
    private readonly Callbacks _callbacks;
    private readonly TemporaryFolder _folder = new();
    private readonly int _listener = (int)Sockets.CreateStream(SocketFamily.Unix).Value;
    private readonly Thread _acceptor;
    private readonly Dictionary<int, Thread> _connections = [];
    private readonly Lock _sessionLock = new();

    public Server(Session session, Callbacks callbacks)
    {
        (_session, _callbacks) = (session, callbacks);

        // A socket's path has a short limit. If the folder's path is too long, it is reached through /proc.
        Address = _folder["socket"];
        if (System.Text.Encoding.UTF8.GetByteCount(Address) > Sockets.MaxUnixPath)
        {
            long folder = Files.Open(OsString.FromText(_folder[""]), OpenOptions.Read).Value;
            Address = $"/proc/{Environment.ProcessId}/fd/{folder}/socket";
        }

        Result bound = Sockets.Bind(_listener, Sockets.UnixAddress(OsString.FromText(Address)));
        if ((bound.Failed ? bound : Sockets.Listen(_listener, short.MaxValue)) is { Failed: true } failure)
        {
            _folder.Dispose();
            throw new HostException($"cannot listen at {Address}: {failure.Message}");
        }

        (_acceptor = new Thread(Accept) { IsBackground = true }).Start();
    }

    public string Address { get; }

    /// <summary>A path to the file that has no colon, and so can be part of a colon-separated list.</summary>
    public string Listable(string path) =>
        path.Contains(':') ? File.CreateSymbolicLink(_folder[Path.GetFileName(path)], path).FullName : path;

    /// <summary>Takes what the layers have sent so far, and no more: a process may have outlived the program.</summary>
    public void Dispose()
    {
        Sockets.StopReceiving(_listener);
        _acceptor.Join();
        Thread[] threads;
        lock (_connections)
        {
            threads = [.. _connections.Values];
            Array.ForEach([.. _connections.Keys], Sockets.StopReceiving);
        }

        Array.ForEach(threads, thread => thread.Join());
        _folder.Dispose();
    }

    private void Accept()
    {
        while (Sockets.Accept(_listener, out _) is { Failed: false } accepted)
        {
            int socket = (int)accepted.Value;
            lock (_connections)
            {
                (_connections[socket] = new Thread(() => Serve(socket), StackSize) { IsBackground = true }).Start();
            }
        }
    }

    private void Serve(int socket)
    {
        try
        {
            for (var channel = new Channel(socket); ; channel.Flush())
            {
                Answer(channel);
            }
        }
        catch (EndOfStreamException)
        {
            // The process has ended.
        }
        catch (Exception problem)
        {
            // Without its tool, a layer runs every kernel unchanged.
            Locked(() => _callbacks.Fail(problem));
        }

        lock (_connections)
        {
            _connections.Remove(socket);
            Files.Close(socket);
        }
    }

    // A request is read whole before the lock is taken, so that a stopped process holds up no other.
    private void Answer(Channel channel)
    {
        switch (channel.Take<Request>())
        {
            case Request.Hello:
                channel.Put(Locked(_session.Hello));
                break;
            case Request.Build when (Device.Read(channel), BuildInput.Read(channel)) is var (device, input):
                channel.Put(Locked(() => _session.Build(device, input)));
                break;
            case Request.Translate when channel.TakeArray<byte>() is var module:
                channel.PutArray(Locked(() => _session.Translate(module)));
                break;
            case Request.Prepare when (Device.Read(channel), channel.Take<int>(), channel.TakeText())
                is var (device, code, name):
                Locked(() => _session.Prepare(device, code, name)).Write(channel);
                break;
            case Request.Launch when LaunchRequest.Read(channel) is var request:
                Locked(() => _session.Launch(request)).Write(channel);
                break;
            case Request.Complete when Completion.Read(channel) is var completion:
                Locked(() => _session.Complete(completion));
                break;
            case Request.Note when channel.TakeText() is var message:
                Locked(() => _session.Note(message));
                break;
            default:
                throw new HostException("the layer is from another version of Bodkin");
        }
    }

    private T Locked<T>(Func<T> work)
    {
        lock (_sessionLock)
        {
            return work();
        }
    }

    private void Locked(Action work)
    {
        lock (_sessionLock)
        {
            work();
        }
    }
}
