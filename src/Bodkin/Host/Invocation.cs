namespace Bodkin.Host;

/// <summary>How this process was started, byte for byte as the kernel laid it out.</summary>
internal static unsafe class Invocation
{
    /// <summary>Whether this executable was compiled ahead of time and linked with <c>Bodkin.props</c>.</summary>
    public static bool IsBootstrapped => Bootstrap.Vectors != null;

    public static OsString[] Arguments { get; } = IsBootstrapped ? ReadVector(Bootstrap.Vectors) : [];

    public static OsString[] Environment { get; } = IsBootstrapped ? ReadVector(EnvironmentVector) : [];

    /// <summary>The auxiliary vector, with its end marker.</summary>
    public static ReadOnlySpan<AuxiliaryEntry> Auxiliary
    {
        get
        {
            var entries = (AuxiliaryEntry*)(EnvironmentVector + Environment.Length + 1);
            int count = 1;
            while (entries[count - 1].Type != AuxiliaryType.End)
            {
                count++;
            }

            return new ReadOnlySpan<AuxiliaryEntry>(entries, count);
        }
    }

    /// <summary>The end of the kernel's stack, where it put the name of the executable.</summary>
    public static ulong StackEnd
    {
        get
        {
            ulong name = Find(AuxiliaryType.FileName);
            return Page.Ceiling(name + (ulong)OsString.FromCString((byte*)name).Raw.Length + 1);
        }
    }

    public static OsString Platform => OsString.FromCString((byte*)Find(AuxiliaryType.Platform));

    private static byte** EnvironmentVector => Bootstrap.Vectors + Bootstrap.ArgumentCount + 1;

    /// <summary>The value of an auxiliary entry, or zero.</summary>
    public static ulong Find(AuxiliaryType type)
    {
        foreach (AuxiliaryEntry entry in Auxiliary)
        {
            if (entry.Type == type)
            {
                return entry.Value;
            }
        }

        return 0;
    }

    /// <summary>
    /// Lets the tool read the environment, except for the variables that would steer .NET or a loader.
    /// </summary>
    public static void RevealEnvironment()
    {
        for (int i = 0; i < Environment.Length; i++)
        {
            string entry = Environment[i].Raw;
            bool steers = entry.StartsWith("DOTNET_", StringComparison.Ordinal)
                || entry.StartsWith("COMPlus_", StringComparison.Ordinal)
                || entry.StartsWith("LD_", StringComparison.Ordinal);
            if (!steers && entry.Contains('='))
            {
                _ = Libc.PutVariable(EnvironmentVector[i]);
            }
        }
    }

    private static OsString[] ReadVector(byte** vector)
    {
        List<OsString> strings = [];
        for (; *vector != null; vector++)
        {
            strings.Add(OsString.FromCString(*vector));
        }

        return [.. strings];
    }
}
