namespace Bodkin.Generators.Tests;

public sealed class UnmanagedTests
{
    [Theory]
    [InlineData("[Unmanaged] static long F(long*** p) => ***p + Math.Max(1, Pair.Shared);")]
    [InlineData("[Unmanaged] static int F(Access* p) => G(p->Size); [Unmanaged] static int G(int n) => -n;")]
    [InlineData("[Unmanaged] static void F(ShadowMemory<int> s) => s[1] = *s.At(2);")]
    [InlineData("[Unmanaged] static void F(long* p) => *p = new Span<long>(p, 2)[1] + new Access(1, 2, true).Size;")]
    [InlineData(
        "[Unmanaged] static void F(out long n) => (n, _) = (System.Runtime.Intrinsics.Vector128<int>.Count, 2);")]
    [InlineData("site.Call([Unmanaged] (ShadowMemory<int> s) => { s[0]++; }, tool.ShadowMemory<int>());")]
    [InlineData("static int F(string text) => text.Length;")]
    public async Task Code_without_objects_passes(string code) => Assert.Empty(await Snippet.Findings(code));

    [Theory]
    [InlineData("[Unmanaged] static int F() => string.Empty.Length;", "string.Empty")]
    [InlineData("[Unmanaged] static bool F() => Test(1);", "Test(1)")]
    [InlineData("[Unmanaged] static int F() => Environment.TickCount;", "Environment.TickCount")]
    [InlineData(
        "[Unmanaged] static int F(void* p) => System.Runtime.CompilerServices.Unsafe.Read<int[]>(p)[0];", "Read")]
    [InlineData("[Unmanaged] static int F() { return G(); static int G() => new int[1].Length; }", "new int[1]")]
    [InlineData("site.Call([Unmanaged] () => { tool.Summary = null; });", "tool.Summary")]
    public async Task A_way_to_an_object_is_an_error(string code, string culprit) =>
        Assert.Contains(
            await Snippet.Findings(code),
            finding => finding.StartsWith("BK0006", StringComparison.Ordinal)
                && finding.Contains(culprit, StringComparison.Ordinal));
}
