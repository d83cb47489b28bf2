using Bodkin.Soak;

if (args.Contains("--help"))
{
    Console.WriteLine(Options.Usage);
    return 0;
}

try
{
    var options = Options.Parse(args);
    var exceptions = ReadExceptions("tests/soak/exceptions.txt");

    var comparisons = new List<Comparison>();
    foreach (var job in options.Jobs)
    {
        // The two runs cannot see each other, and much of their time is spent asleep.
        var native = JobRun.RunAsync(job, "native", []);
        var translated = JobRun.RunAsync(job, "translated", [options.Bodkin, "run", "--follow-exec", "--"]);
        var comparison = new Comparison(job, await native, await translated, exceptions);
        comparison.Write(Console.Out);
        comparisons.Add(comparison);
    }

    var suites = comparisons.GroupBy(comparison => comparison.Suite).ToList();
    WriteTotals(suites);

    if (suites.Find(suite => suite.All(job => job.PassedNatively.Length == 0)) is { } untested)
    {
        throw new SoakException($"nothing of {untested.Key} passes natively, so nothing was compared");
    }

    return comparisons.Any(job => job.Failed.Any()) ? 1 : 0;
}
catch (SoakException error)
{
    Console.Error.WriteLine($"soak: {error.Message}");
    return 2;
}

static Dictionary<string, string> ReadExceptions(string path)
{
    var reasons = new Dictionary<string, string>();
    foreach (string[] words in ListFile.Read(path))
    {
        reasons[words[0]] = words.Length > 1
            ? string.Join(' ', words[1..])
            : throw new SoakException($"{path} gives no reason for {words[0]}");
    }

    return reasons;
}

static void WriteTotals(IEnumerable<IGrouping<string, Comparison>> suites)
{
    Console.WriteLine();
    Console.WriteLine("| Suite | Cases | Pass natively | Also pass translated | Exceptions | Failed |");
    Console.WriteLine("|---|--:|--:|--:|--:|--:|");
    foreach (var suite in suites)
    {
        int[] totals =
        [
            suite.Sum(job => job.Cases),
            suite.Sum(job => job.PassedNatively.Length),
            suite.Sum(job => job.PassedBoth.Count()),
            suite.Sum(job => job.Excepted.Count()),
            suite.Sum(job => job.Failed.Count()),
        ];
        Console.WriteLine($"| {suite.Key} | {string.Join(" | ", totals)} |");
    }
}
