// Disassembles a program's file into statica.out, without running it.
using Bodkin;

using var listing = File.CreateText("statica.out");
foreach (var section in Image.Open(args[^1]).Sections.Where(section => section.IsExecutable))
{
    listing.WriteLine($"Section: {section.Name}");
    foreach (var routine in section.Routines)
    {
        listing.WriteLine($"  Rtn: 0x{routine.Address:x} {routine.Name}");
        foreach (var instruction in routine.Instructions)
        {
            listing.WriteLine($"    0x{instruction.Address:x} {instruction}");
        }
    }
}
