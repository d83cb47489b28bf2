namespace Bodkin.Binaries;

/// <summary>
/// Keeps time and memory proportional to the input. Without it, many records that all refer to one long string or
/// list would cost the product of the two sizes.
/// </summary>
internal sealed class Budget
{
    private const long Allowance = 1 << 20;
    private const long UnitsPerByte = 16;

    private long remaining = Allowance;

    public void AddInput(int bytes) => remaining += bytes * UnitsPerByte;

    /// <summary>A unit is a byte that is read or a character that is kept.</summary>
    public void Spend(int units)
    {
        remaining -= units;
        Damage.Unless(remaining >= 0, "its tables overlap too much");
    }

    public string Keep(string text)
    {
        Spend(text.Length);
        return text;
    }
}
