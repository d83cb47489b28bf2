using Bodkin.Cli.UserTools;

namespace Bodkin.Cli.Commands;

/// <summary>
/// <c>bodkin gpu TOOL ...</c> and <c>bodkin gpu rewrite TOOL ...</c>. The process becomes the tool, which is another
/// executable: nothing of OpenCL is in this one.
/// </summary>
internal static class GpuCommand
{
    private const string Rewrite = "rewrite";

    public static void Run(OsString[] arguments)
    {
        arguments = arguments switch
        {
            [{ Raw: Rewrite }, { Raw: "--help" or "-h" } help] => [help],
            [{ Raw: Rewrite } rewrite, var tool, .. var rest] when !tool.Raw.StartsWith('-') =>
                [tool, rewrite, .. rest],
            [{ Raw: Rewrite }, ..] => throw Help.Mistake("name a tool: bodkin gpu rewrite TOOL IN.spv -o OUT.spv"),
            _ => arguments,
        };

        // The tool hands its program the signal's inherited action, which .NET changes before the tool can look.
        bool ignoresPipe = Kernel.GetSignalAction(Signal.BrokenPipe).IsIgnored;
        OsString[] variables =
        [
            OsString.FromText($"BODKIN_GPU_LAYER={ToolKind.GpuFile("Bodkin.Gpu.Layer.so")}"),
            .. ignoresPipe ? [new OsString("BODKIN_GPU_IGNORES_SIGPIPE=1")] : Array.Empty<OsString>(),
        ];
        if (arguments is [var name, ..] && UserTool.At(name, ToolKind.Gpu) is UserTool own)
        {
            own.Run(arguments[1..], variables);
        }

        OsString stock = OsString.FromText(ToolKind.GpuFile("bodkin-gpu"));
        throw new FailureException(
            $"cannot execute {stock}: {Launch.Replace(stock, [stock, .. arguments], variables).Message}");
    }
}
