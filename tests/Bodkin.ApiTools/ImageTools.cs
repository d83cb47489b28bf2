namespace Bodkin.ApiTools;

/// <summary>Images, with their sections, symbols and source lines.</summary>
internal static class ImageTools
{
    private const int PageSizeEntry = 6, ProgramEntry = 9;

    public static void Loads(Tool tool)
    {
        tool.OnImageLoad(image =>
        {
            string kind = image.IsMainExecutable ? "main"
                : image.IsInterpreter ? "interpreter"
                : image.IsVdso ? "vdso"
                : "library";
            tool.Say("load", image.Name, kind, image.Id, tool.FindImage(image.LowAddress) == image);
        });
        tool.OnImageUnload(image => tool.Say("unload", image.Name));
        tool.In("plugin_answer", routine =>
            routine.Exit.Call((ulong answer) => tool.Say("answer", (int)answer, routine.Address), Arg.ReturnValue));
        tool.In("step", routine =>
            routine.Entry.Call(() => tool.Say("images", tool.Images.Count(image => image.Name == "libplugin.so"))));
    }

    public static void Layout(Tool tool)
    {
        string file = tool.Option("--open", "Describe this file instead of the program.", "");
        tool.At("main", _ =>
        {
            Image image = file == "" ? tool.Program() : Image.Open(file);
            ulong offset = image.LoadOffset;
            tool.Say("image", image.Path, image.BuildId, image.IsStatic, image.EntryAddress - offset);
            tool.Say("offset", offset);
            tool.Say("bounds", image.LowAddress - offset, image.HighAddress - offset);
            foreach (var region in image.Regions)
            {
                tool.Say("region", region.Start - offset, region.End - offset, region.IsExecutable);
            }

            foreach (Section section in image.Sections.Where(section => section.IsLoaded && section.Image == image))
            {
                string flags = $"{(section.IsWritable ? "W" : "")}A{(section.IsExecutable ? "X" : "")}";
                tool.Say("section", section.Name, section.Address - offset, section.Size, flags);
            }

            foreach (Symbol symbol in image.Symbols)
            {
                tool.Say(
                    "symbol", symbol.Name, symbol.Address - offset, symbol.Size,
                    symbol.Kind, symbol.IsDynamic, symbol.DemangledName);
            }

            foreach (Routine routine in image.Routines.Where(routine => routine.Image == image))
            {
                bool isFound = image.FindRoutine(routine.Address) == routine
                    && routine.Section!.Routines.Contains(routine);
                tool.Say(
                    "routine", routine.Name, routine.Address - offset, routine.Size,
                    routine.Section?.Name, routine.IsStub, isFound, routine.DemangledName);
                tool.Say("id", routine.Id);
            }
        });
    }

    public static void Auxiliary(Tool tool) => tool.At("_start", _ =>
        tool.Say(
            tool.AuxiliaryValue(PageSizeEntry), tool.AuxiliaryValue(ProgramEntry), tool.Program().IsStatic,
            tool.FindImage(8), tool.FindRoutine(8), tool.FindSourceLine(8), tool.FindFrames(8).Count));

    public static void Sources(Tool tool) => tool.In("_ZN6shapes5outerEi", routine =>
    {
        Image image = routine.Image;
        foreach (Instruction instruction in routine.Instructions)
        {
            ulong address = instruction.Address;
            SourceLine? listed = image.SourceLines.Single(row => row.Start <= address && address < row.End).Line;
            SourceLine?[] answers =
                [instruction.SourceLine, tool.FindSourceLine(address), image.FindSourceLine(address), listed];
            IReadOnlyList<SourceFrame> frames = tool.FindFrames(address);
            bool agree = answers.All(line => line == frames[0].Line) && frames.SequenceEqual(image.FindFrames(address));
            foreach (SourceFrame frame in frames)
            {
                SourceLine line = frame.Line;
                tool.Say(
                    address - image.LoadOffset, agree, frame.IsInlined,
                    $"{line.File}:{line.Line}:{line.Column}", frame.Function);
            }
        }
    });

    public static void FindStart(Tool tool) => tool.OnImageLoad(image =>
    {
        if (image.IsMainExecutable)
        {
            tool.Say(image.FindSymbol("_start")?.Name, image.FindSymbol("_start")?.Name);
        }
    });
}
