using System.Globalization;

namespace Bodkin.ApiTools;

/// <summary>Finds places in the test programs by their labels, and writes the lines that the tests compare.</summary>
internal static class Shorthand
{
    public static Image Program(this Tool tool) => tool.Images.Single(image => image.IsMainExecutable);

    public static ulong AddressOf(this Tool tool, string label) => tool.Program().FindSymbol(label)!.Address;

    /// <summary>Instruments the instructions at some labels, which are separated by spaces.</summary>
    public static void At(this Tool tool, string labels, Action<Instruction> instrument)
    {
        var addresses = new Lazy<ulong[]>(() => [.. labels.Split(' ').Select(tool.AddressOf)]);
        tool.OnInstruction(instruction =>
        {
            if (addresses.Value.Contains(instruction.Address))
            {
                instrument(instruction);
            }
        });
    }

    /// <summary>Instruments some routines, which are separated by spaces, in whichever images have them.</summary>
    public static void In(this Tool tool, string names, Action<Routine> instrument) => tool.OnImageLoad(image =>
    {
        foreach (string name in names.Split(' '))
        {
            if (image.FindRoutine(name) is { IsStub: false, ProbeObstacle: null } routine)
            {
                instrument(routine);
            }
        }
    });

    /// <summary>Writes a line of words. A ulong is in hexadecimal, and the tests turn addresses into labels.</summary>
    public static void Say(this Tool tool, params object?[] words)
    {
        string line = string.Join(' ', words.Select(word => word switch
        {
            null => "null",
            ulong number => $"0x{number:x}",
            _ => Convert.ToString(word, CultureInfo.InvariantCulture),
        }));
        lock (tool)
        {
            tool.Output.WriteLine(line);
        }
    }

    /// <summary>Says which exception an attempt ends with.</summary>
    public static void Try(this Tool tool, string what, Action attempt)
    {
        try
        {
            attempt();
            tool.Say(what, "accepted");
        }
        catch (Exception problem) when (problem is ArgumentException or InvalidOperationException)
        {
            tool.Say(what, problem is ArgumentException ? "bad argument:" : "invalid:", problem.Message);
        }
    }
}
