using System.Collections.Concurrent;
using System.Security.Cryptography;
using System.Text;

namespace Bodkin.Tests.Support;

/// <summary>Keeps built test programs under artifacts/, each in a folder named by a hash of its inputs.</summary>
internal static class BuildCache
{
    private static readonly ConcurrentDictionary<string, Lazy<string>> Folders = new();

    /// <summary>Returns the folder that <paramref name="build"/> filled, now or in an earlier run.</summary>
    public static string Get(IEnumerable<string> settings, IEnumerable<string> files, Action<string> build)
    {
        var inputs = string.Join('\0', [.. settings, .. files.Order(StringComparer.Ordinal).Select(File.ReadAllText)]);
        var key = Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(inputs)))[..16];
        var folder = Repository.Artifact($"test-programs/{key}");
        return Folders.GetOrAdd(key, _ => new Lazy<string>(() => Fill(folder, build))).Value;
    }

    /// <summary>The folder appears whole or not at all, even if a run is interrupted or another is under way.</summary>
    private static string Fill(string folder, Action<string> build)
    {
        if (Directory.Exists(folder))
        {
            return folder;
        }

        var draft = Directory.CreateDirectory($"{folder}.{Guid.NewGuid():N}").FullName;
        try
        {
            build(draft);
            Directory.Move(draft, folder);
        }
        catch (IOException) when (Directory.Exists(folder))
        {
            // Another run of the tests built the same thing first.
        }
        finally
        {
            if (Directory.Exists(draft))
            {
                Directory.Delete(draft, recursive: true);
            }
        }

        return folder;
    }
}
