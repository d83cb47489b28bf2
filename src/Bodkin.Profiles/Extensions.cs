using Bodkin.Formats;

namespace Bodkin.Profiles;

internal static class Extensions
{
    public static void ForEach<T>(this IEnumerable<T> items, Action<T> act)
    {
        foreach (T item in items)
        {
            act(item);
        }
    }

    /// <summary>Unlike Sum, it does not throw on an overflow, which the numbers in a database could cause.</summary>
    public static long AddUp<T>(this IEnumerable<T> items, Func<T, long> valueOf) =>
        items.Aggregate(0L, (sum, item) => sum + valueOf(item));

    /// <summary>The number of an item, where items are numbered from 0 in the order in which they are met.</summary>
    public static int Number<T>(this OrderedDictionary<T, int> numbers, T item)
        where T : notnull
    {
        numbers.TryAdd(item, numbers.Count, out int index);
        return index;
    }

    /// <summary>Text that a program chose, made safe inside a line.</summary>
    public static string Escaped(this string text) => Escaping.Escape(text);

    public static string Shortened(this string text, int longest) =>
        text.Length <= longest ? text : $"{text.AsSpan(0, longest)}...";
}
