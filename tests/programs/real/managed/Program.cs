// Compiled code on several threads, collections that suspend them, and an exception that starts as a fault.
var workers = Enumerable.Range(1, 4).Select(seed => Task.Run(() => Churn(seed)));
Console.WriteLine(string.Join(' ', await Task.WhenAll(workers)));

try
{
    Console.WriteLine(args.FirstOrDefault()!.Length);
}
catch (NullReferenceException)
{
    Console.WriteLine("done");
}

static long Churn(int seed)
{
    long sum = 0;
    for (var i = 1; i <= 300_000; i++)
    {
        sum = (sum * 31) + $"{i * seed}".Length;
        if (i % 100_000 == 0)
        {
            GC.Collect();
        }
    }

    return sum;
}
