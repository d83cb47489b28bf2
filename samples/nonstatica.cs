// Disassembles each image as it is loaded, at its addresses in the running program.
using Bodkin;

var tool = new Tool(args);
tool.OnImageLoad(image =>
{
    foreach (var section in image.Sections.Where(section => section.IsExecutable))
    {
        tool.Output.WriteLine($"Section: {section.Name}");
        foreach (var routine in section.Routines)
        {
            tool.Output.WriteLine($"  Rtn: 0x{routine.Address:x} {routine.Name}");
            foreach (var instruction in routine.Instructions)
            {
                tool.Output.WriteLine($"    0x{instruction.Address:x} {instruction}");
            }
        }
    }
});
tool.Run();
