using Bodkin.Linux;

namespace Bodkin.Debugger.Transport;

/// <summary>The kernel's list of this machine's TCP sockets, which is all that tells whose a connection is.</summary>
internal static class SocketTable
{
    // An IPv6 socket reaches an IPv4 address under this prefix.
    private const string MappedPrefix = "0000000000000000FFFF0000";
    private const string Established = "01";

    private static readonly string[] s_paths = ["/proc/thread-self/net/tcp", "/proc/thread-self/net/tcp6"];

    public static IEnumerable<string> Read() => s_paths.Where(File.Exists).SelectMany(File.ReadLines);

    /// <summary>
    /// The user who owns the client's socket. A closed socket has none, although the table then shows root.
    /// </summary>
    public static uint? FindOwner(IEnumerable<string> table, Endpoint client, Endpoint server)
    {
        foreach (string line in table)
        {
            if (line.Split(' ', StringSplitOptions.RemoveEmptyEntries)
                    is [_, string own, string other, Established, _, _, _, string user, _, not "0", ..]
                && Is(own, client) && Is(other, server) && uint.TryParse(user, out uint owner))
            {
                return owner;
            }
        }

        return null;
    }

    private static bool Is(string entry, Endpoint endpoint) =>
        $"{endpoint.NetworkAddress:X8}:{endpoint.Port:X4}" is var text
        && (entry == text || entry == MappedPrefix + text);
}
