namespace Bodkin.Binaries;

internal static class Demangler
{
    public static bool LooksMangled(string name) => name is ['_', 'Z' or 'R', ..];

    /// <summary>No scheme is decoded yet, so every name comes back as it is.</summary>
    public static string Demangle(string name, bool withParameters = true) => withParameters ? name : name;
}
