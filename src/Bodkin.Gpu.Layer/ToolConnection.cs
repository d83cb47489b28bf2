using Bodkin.Linux;

namespace Bodkin.Gpu.Layer;

/// <summary>
/// Sends requests to the tool over a socket. If the tool is gone, they return nothing, and kernels run unchanged.
/// </summary>
internal static class ToolConnection
{
    // Out of the way of the numbers that the program's own files would get.
    private const int LowestDescriptor = 900;

    private static readonly Lock RequestLock = new();
    private static readonly string Address = Environment.GetEnvironmentVariable(Channel.AddressVariable) ?? "";
    private static Channel? s_channel;
    private static int s_process;

    public static ToolNeeds Needs { get; private set; }

    public static bool Hello() => Ask(Request.Hello, _ => { }, channel => (Needs = channel.Take<ToolNeeds>()) is { });

    /// <summary>Returns the code's number, or null.</summary>
    public static int? Build(Device device, BuildInput input) =>
        Ask(Request.Build, to => input.Write(device.Write(to)), from => (int?)from.Take<int>());

    public static byte[] Translate(byte[] spirv) =>
        Ask(Request.Translate, to => to.PutArray(spirv), from => from.TakeArray<byte>()) ?? [];

    public static InstrumentedCode? Prepare(Device device, int code, string name) =>
        Ask(Request.Prepare, to => device.Write(to).Put(code).Put(name), InstrumentedCode.Read);

    public static LaunchPlan? Launch(LaunchRequest request) =>
        Ask(Request.Launch, to => request.Write(to), LaunchPlan.Read);

    public static void Complete(Completion completion) => Ask(Request.Complete, to => completion.Write(to), _ => true);

    public static void Note(string message) => Ask(Request.Note, to => to.Put(message), _ => true);

    private static T? Ask<T>(Request request, Action<Channel> write, Func<Channel, T> read)
    {
        // A signal's handler may call exit while this thread is in the middle of a request.
        if (RequestLock.IsHeldByCurrentThread)
        {
            return default;
        }

        lock (RequestLock)
        {
            try
            {
                if (Connected() is not Channel channel)
                {
                    return default;
                }

                write(channel.Put(request));
                channel.Flush();
                return read(channel);
            }
            catch (IOException)
            {
                s_channel = null;
                return default;
            }
        }
    }

    // A forked child makes a connection of its own.
    private static Channel? Connected()
    {
        if (s_process != Bare.ProcessId)
        {
            s_process = Bare.ProcessId;
            int socket = MoveUp((int)Sockets.CreateStream(SocketFamily.Unix).Value);
            Result connected = Sockets.Connect(socket, Sockets.UnixAddress(OsString.FromText(Address)));
            s_channel = connected.Failed ? null : new Channel(socket);
            if (s_channel is null)
            {
                Files.Close(socket);
            }
        }

        return s_channel;
    }

    // The descriptor stays where it is if the limit allows none so high.
    private static int MoveUp(int file)
    {
        Result moved = Files.Control(file, FileControl.DuplicateCloseOnExec, LowestDescriptor);
        if (moved.Failed)
        {
            return file;
        }

        Files.Close(file);
        return (int)moved.Value;
    }
}
