using Bodkin.Profiles;
using Iced.Intel;

namespace Bodkin.Contexts;

/// <summary>Turns slots into a profile's locations, each once.</summary>
internal sealed class Symbolizer(Tool tool, ContextTree contexts)
{
    private const int LongestInstruction = 15;

    private readonly Dictionary<Region, int[]> _locations = [];
    private readonly Dictionary<Module, ProfileModule> _modules = [];
    private readonly Dictionary<(ProfileModule Module, ulong Offset), ProfileFunction> _functions = [];
    private readonly IntelFormatter _formatter = new(new FormatterOptions
    {
        HexPrefix = "0x",
        HexSuffix = "",
        UppercaseHex = false,
        SpaceAfterOperandSeparator = true,
        BranchLeadingZeros = false,
    });

    private readonly StringOutput _text = new();

    /// <summary>The number of a slot's location.</summary>
    public int Locate(Region region, int slot)
    {
        if (_locations.Count == 0 && tool.Images.FirstOrDefault(image => image.IsMainExecutable) is { } main)
        {
            // A profile's first module is taken for the program.
            contexts.AddLocation(Describe(new Module(main), main.EntryAddress, main.EntryAddress));
        }

        int[] numbers = _locations.GetValueOrDefault(region) ?? (_locations[region] = new int[region.SlotCount]);
        ref int numberPlusOne = ref numbers[region is Marker ? 0 : slot];
        if (numberPlusOne == 0)
        {
            numberPlusOne = 1 + contexts.AddLocation(region switch
            {
                Marker { Kind: MarkerKind.Thread } thread => Location.Thread(thread.Number),
                Marker { Kind: MarkerKind.Signal } signal => Location.Signal(signal.Number),
                Marker => new Location(new ProfileFunction(ProfileModule.None, 0, "[truncated]"), 0),
                _ => Describe(region.Module, region.Start, region.AddressOf(slot)),
            });
        }

        return numberPlusOne - 1;
    }

    private static InlinedCall[] InlinedCalls(IReadOnlyList<SourceFrame> frames) =>
        [.. frames.Skip(1).Select((outer, i) => new InlinedCall(frames[i].Function, outer.Line.File, outer.Line.Line))];

    private Location Describe(Module? module, ulong regionStart, ulong address)
    {
        Image? image = module?.Image;
        Routine? routine = image?.FindRoutine(address);
        SourceLine? line = image?.FindSourceLine(address);
        return new Location(FunctionOf(module, routine?.Function, regionStart), address - (image?.LoadOffset ?? 0))
        {
            File = line?.File ?? "",
            Line = line?.Line ?? 0,
            Disassembly = tool.FindImage(address) == image ? Disassemble(address) : FromFile(routine, address),
            InlinedCalls = line is null ? [] : InlinedCalls(image!.FindFrames(address)),
        };
    }

    private ProfileFunction FunctionOf(Module? module, Routine? routine, ulong regionStart)
    {
        Image? image = module?.Image;
        ProfileModule described = module is null ? ProfileModule.None
            : _modules.GetValueOrDefault(module)
                ?? (_modules[module] = new(image!.Path, image.BuildId, image.LoadOffset));
        ulong offset = (routine?.Address ?? regionStart) - (image?.LoadOffset ?? 0);
        if (!_functions.TryGetValue((described, offset), out ProfileFunction? function))
        {
            SourceLine? line = routine is null ? null : image!.FindSourceLine(routine.Address);
            string name = routine?.DemangledName ?? $"0x{offset:x}";
            function = new ProfileFunction(described, offset, name, line?.File ?? "", line?.Line ?? 0);
            _functions[(described, offset)] = function;
        }

        return function;
    }

    private string Disassemble(ulong address)
    {
        byte[] bytes = new byte[LongestInstruction];
        var decoded = Decoder.Create(64, bytes[..ProgramMemory.Read(address, bytes)], address).Decode();
        if (decoded.IsInvalid)
        {
            return "";
        }

        _formatter.Format(decoded, _text);
        return _text.ToStringAndReset();
    }

    // For an image that has been unloaded.
    private static string FromFile(Routine? routine, ulong address) => routine?.Instructions
        .Where(instruction => instruction.Address == address)
        .Select(instruction => instruction.ToString())
        .FirstOrDefault() ?? "";
}
