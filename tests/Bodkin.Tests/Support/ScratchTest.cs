namespace Bodkin.Tests.Support;

/// <summary>Gives each test of a class an empty working folder.</summary>
public abstract class ScratchTest : IDisposable
{
    private protected Scratch Scratch { get; } = new();

    public void Dispose()
    {
        Scratch.Dispose();
        GC.SuppressFinalize(this);
    }

    private protected Command Command(params IEnumerable<string> words) => Scratch.Command(words);

    private protected Outcome Bodkin(params IEnumerable<string> words) => Command([Product.Bodkin, .. words]).Run();

    /// <summary>Runs a command natively and translated, each inside <paramref name="surround"/>.</summary>
    private protected static Outcome ExpectNativeBehaviour(Command command, Func<Command, Command>? surround = null)
    {
        surround ??= inner => inner;
        var native = surround(command).Run();
        surround(command.Under("run")).Run().ExpectSameAs(native);
        return native;
    }
}
