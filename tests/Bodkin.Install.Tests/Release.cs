[assembly: AssemblyFixture(typeof(Bodkin.Install.Tests.Release))]

namespace Bodkin.Install.Tests;

/// <summary>What a user has after cloning Bodkin and running <c>make install</c> and <c>make pack</c>.</summary>
public sealed class Release : IDisposable
{
    private const string Checkout = "the checkout, moved";

    public Release()
    {
        try
        {
            User.Run("git", "clone", User.GiveRepository(), "the checkout");
            User.Run("make", "-C", "the checkout", "install", "pack", $"PREFIX={Prefix}");

            // Nothing may lead back to where it was built.
            User.Run("mv", "the checkout", Checkout);
            Version = User.Run(Executable, "--version").Output.Split(' ')[1].Trim();
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    internal User User { get; } = new();

    internal string Version { get; }

    internal string Prefix => User["the prefix"];

    internal string Executable => $"{Prefix}/bin/bodkin";

    internal string Packages => User[$"{Checkout}/artifacts/packages"];

    public void Dispose() => User.Dispose();

    internal Outcome Make(params string[] arguments) => User.In(Checkout, ["make", .. arguments]).Run();
}
