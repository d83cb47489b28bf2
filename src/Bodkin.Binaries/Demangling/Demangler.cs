using Bodkin.Binaries.Demangling;

namespace Bodkin.Binaries;

/// <summary>Turns C++ and Rust symbols back into source names, spelled as <c>nm -C</c> spells them.</summary>
internal static class Demangler
{
    public static bool LooksMangled(string name) => name is ['_', 'Z' or 'R', ..];

    /// <summary>
    /// Returns the name itself if it is not mangled, or passes one of the <see cref="Limits"/>. Without parameters a
    /// function loses its return type too, but a part such as <c>f [clone .cold]</c> stays distinct from <c>f</c>.
    /// </summary>
    public static string Demangle(string name, bool withParameters = true)
    {
        if (!LooksMangled(name) || name.Length > Limits.MaxLength)
        {
            return name;
        }

        // @plt, or a version.
        int at = name.IndexOf('@');
        (string mangled, string suffix) = at < 0 ? (name, "") : (name[..at], name[at..]);
        try
        {
            return suffix.Insert(0, mangled[1] == 'R'
                ? RustV0.Demangle(mangled)
                : RustLegacy.TryDemangle(mangled) ?? Printer.Print(ItaniumParser.Parse(mangled, withParameters)));
        }
        catch (FormatException)
        {
            return name;
        }
    }
}
