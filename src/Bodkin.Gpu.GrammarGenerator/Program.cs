namespace Bodkin.Gpu.GrammarGenerator;

internal static class Program
{
    private static int Main(string[] args)
    {
        if (args is not [string folder, string output])
        {
            Console.Error.WriteLine($"Usage: Bodkin.Gpu.GrammarGenerator {KhronosGrammar.InstalledFolder} OUTPUT.g.cs");
            return 2;
        }

        try
        {
            File.WriteAllText(output, SourceWriter.Write(new KhronosGrammar(folder)));
            return 0;
        }
        catch (IOException problem)
        {
            Console.Error.WriteLine(problem.Message);
            return 1;
        }
    }
}
