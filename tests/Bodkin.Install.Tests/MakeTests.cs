namespace Bodkin.Install.Tests;

/// <summary><c>make install</c> and <c>make uninstall</c> touch only what is theirs.</summary>
public sealed class MakeTests(Release release)
{
    private readonly User user = release.User;

    [Fact]
    public void A_staged_installation_is_replaced_and_removed_without_harm_to_its_neighbours()
    {
        string[] where = [$"DESTDIR={user["a stage"]}", "PREFIX=/opt/my bodkin"];
        const string Prefix = "a stage/opt/my bodkin";
        user.Write($"{Prefix}/bin/neighbour", "");
        user.Write($"{Prefix}/lib/bodkin/sdk/Older.dll", "");
        user.Write($"{Prefix}/lib/bodkin/installed", """
            lib/
            lib/bodkin/
            lib/bodkin/sdk/
            lib/bodkin/installed
            lib/bodkin/sdk/Older.dll

            """);

        release.Make(["install", .. where]).ExpectSuccess();

        user.Run("diff", "-r", "--no-dereference", "-x", "installed", "-x", "neighbour", Prefix, release.Prefix);
        user.Run($"{Prefix}/bin/bodkin", "run", "--", "/bin/echo", "hello").ExpectOutput("hello\n");
        user.Write($"{Prefix}/share/doc/bodkin/notes", "");

        release.Make(["uninstall", .. where]).ExpectSuccess();

        Assert.Equal(
            ["bin", "bin/neighbour", "share", "share/doc", "share/doc/bodkin", "share/doc/bodkin/notes"],
            user.Run("find", Prefix, "-printf", "%P\n").OutputLines.Order(StringComparer.Ordinal));
    }

    [Fact]
    public void A_file_in_the_way_is_named_and_kept()
    {
        user.Write("taken/bin/bodkin", "mine");

        ExpectRefusal("taken/bin/bodkin is in the way", "install", "PREFIX=~/taken");
        ExpectRefusal("has put nothing in .*/taken", "uninstall", "PREFIX=~/taken");

        user.Run("find", "taken", "-printf", "%P ").ExpectOutput(" bin bin/bodkin ");
        Assert.Equal("mine", File.ReadAllText(user["taken/bin/bodkin"]));
    }

    [Fact]
    public void A_prefix_that_cannot_be_written_is_named()
    {
        user.Run("mkdir", "-m", "555", "locked");

        ExpectRefusal("cannot write to .*/locked. Use sudo", "install", $"PREFIX={user["locked/deeper"]}");
    }

    private void ExpectRefusal(string message, params string[] arguments) =>
        release.Make(arguments).Expect(Ending.Exit(2)).ExpectErrorMatch($"bodkin: .*{message}");
}
