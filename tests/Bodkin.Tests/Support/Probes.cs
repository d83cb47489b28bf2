namespace Bodkin.Tests.Support;

/// <summary>The programs under tests/programs/probes that several classes of tests use.</summary>
internal static class Probes
{
    public static string ShowStart => Compiler.Build("probes/show_start.c");

    public static string Actions => Compiler.Build("probes/actions.c");
}
