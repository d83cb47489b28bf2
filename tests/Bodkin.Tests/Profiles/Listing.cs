namespace Bodkin.Tests.Profiles;

/// <summary>An assembly program that a test makes up. With no C library, a model can know all that it does.</summary>
internal sealed class Listing
{
    private readonly List<string> lines =
        [".intel_syntax noprefix", ".bss", ".balign 4096", "buffer: .zero 65536", ".text", ".globl _start"];

    /// <summary>Adds a line, and returns its number.</summary>
    public int Add(string line)
    {
        lines.Add(line);
        return lines.Count;
    }

    public void Begin(string function) => Add($".type {function}, @function; {function}:");

    public void End(string function) => Add($".size {function}, . - {function}");

    public int[] AddExit() => [Add("mov eax, 60"), Add("mov edi, 0"), Add("syscall")];

    public Command Build(Scratch scratch)
    {
        File.WriteAllLines(scratch["made.s"], lines);
        scratch.Command("gcc", "-g", "-nostdlib", "-static", "-o", "made", "made.s").Run().ExpectSuccess();
        return scratch.Command("./made");
    }
}
