using System.Runtime.InteropServices;
using System.Security;
using Bodkin.Debugger.Target;

namespace Bodkin.Debugger.Protocol;

/// <summary>What a debugger fetches with <c>qXfer</c>.</summary>
internal static class Documents
{
    private const int LastAuxiliaryType = 63;

    // The program may have damaged the list, so that it never ends.
    private const int MostLibraries = 10_000;

    private static readonly (string Name, string Type, int Count)[] s_lanes =
    [
        ("v4_float", "ieee_single", 4), ("v2_double", "ieee_double", 2), ("v16_int8", "int8", 16),
        ("v8_int16", "int16", 8), ("v4_int32", "int32", 4), ("v2_int64", "int64", 2),
    ];

    private static string VectorTypes =>
        string.Concat(s_lanes.Select(lane => $"""<vector id="{lane.Name}" type="{lane.Type}" count="{lane.Count}"/>"""))
        + """<vector id="v2_uint128" type="uint128" count="2"/><union id="vec128">"""
        + string.Concat(s_lanes.Select(lane => $"""<field name="{lane.Name}" type="{lane.Name}"/>"""))
        + """<field name="uint128" type="uint128"/></union>""";

    /// <summary><c>target.xml</c>.</summary>
    public static string Target(IEnumerable<DebugRegister> registers) =>
        """<?xml version="1.0"?><target><architecture>i386:x86-64</architecture><osabi>GNU/Linux</osabi>"""
        + string.Concat(registers.Index().GroupBy(each => each.Item.Feature).Select(feature =>
            $"""<feature name="{feature.Key}">{TypesOf(feature.Key)}"""
            + $"{string.Concat(feature.Select(Register))}</feature>"))
        + "</target>";

    public static string Threads(IEnumerable<DebugThread> threads, Func<DebugThread, string> idOf) =>
        "<threads>"
        + string.Concat(threads.Select(thread => $"""<thread id="{idOf(thread)}" name="{NameOf(thread.Thread)}"/>"""))
        + "</threads>";

    /// <summary>The dynamic loader's list, which starts with the main executable.</summary>
    public static string Libraries(Tool tool)
    {
        // In struct r_debug the list follows the version.
        ulong first = 0;
        _ = tool.Images.FirstOrDefault(image => image.IsInterpreter)?.FindSymbol("_r_debug") is Symbol debug
            && ProgramMemory.TryRead(debug.Address + sizeof(ulong), out first);
        List<string> libraries = [];
        for (ulong at = first; libraries.Count < MostLibraries && ProgramMemory.TryRead(at, out LinkMap map);)
        {
            libraries.Add($"<library name=\"{SecurityElement.Escape(ProgramMemory.ReadString(map.Name))}\" "
                + $"lm=\"0x{at:x}\" l_addr=\"0x{map.LoadOffset:x}\" l_ld=\"0x{map.Dynamic:x}\"/>");
            at = map.Next;
        }

        // The optional main-lm is left out, since LLDB takes it for a pointer to r_debug.
        return $"<library-list-svr4 version=\"1.0\">{string.Concat(libraries.Skip(1))}</library-list-svr4>";
    }

    public static byte[] AuxiliaryVector(Tool tool)
    {
        ulong[] words =
        [
            .. Enumerable.Range(1, LastAuxiliaryType).Where(type => tool.AuxiliaryValue(type) != 0)
                .SelectMany(type => new[] { (ulong)type, tool.AuxiliaryValue(type) }),
            0, 0,
        ];
        return MemoryMarshal.AsBytes(words.AsSpan()).ToArray();
    }

    public static string ProgramPath(Tool tool) =>
        tool.Images.FirstOrDefault(image => image.IsMainExecutable)?.Path ?? "";

    private static string TypesOf(string feature) => feature switch
    {
        RegisterFile.Core => Flags("eflags", "CF - PF - AF - ZF SF TF IF DF OF - - NT - RF VM AC VIF VIP ID"),
        RegisterFile.Sse => VectorTypes + Flags("mxcsr", "IE DE ZE OE UE PE DAZ IM DM ZM OM UM PM - - FZ"),
        RegisterFile.Avx512 => VectorTypes,
        _ => "",
    };

    private static string Flags(string type, string bits) =>
        $"""<flags id="{type}" size="4">"""
        + string.Concat(bits.Split(' ').Index().Where(bit => bit.Item != "-")
            .Select(bit => $"""<field name="{bit.Item}" start="{bit.Index}" end="{bit.Index}"/>"""))
        + "</flags>";

    private static string Register((int Number, DebugRegister Register) each)
    {
        (_, string name, int size, string type, _, _) = each.Register;
        string group = type switch
        {
            "int" or "i387_ext" => "float",
            "mxcsr" or "vec128" or "uint128" or "v2_uint128" => "vector",
            _ => name == "orig_rax" ? "system" : "general",
        };
        return $"""<reg name="{name}" bitsize="{8 * size}" type="{type}" regnum="{each.Number}" group="{group}"/>""";
    }

    private static string NameOf(ProgramThread thread)
    {
        try
        {
            string name = File.ReadAllText($"/proc/self/task/{thread.Id}/comm");
            return SecurityElement.Escape(string.Concat(name.Where(letter => letter is >= ' ' and < '\uFFFE')));
        }
        catch (Exception problem) when (problem is IOException or UnauthorizedAccessException)
        {
            return "";
        }
    }

    /// <summary>The leading fields of <c>struct link_map</c>.</summary>
    [StructLayout(LayoutKind.Sequential)]
    private readonly record struct LinkMap(ulong LoadOffset, ulong Name, ulong Dynamic, ulong Next);
}
