using Bodkin.Bench;

if (args.Contains("--help"))
{
    Console.WriteLine(Options.Usage);
    return 0;
}

try
{
    var options = Options.Parse(args);
    Inputs.Prepare();
    Directory.SetCurrentDirectory(Inputs.Folder);

    var results = new Results();
    new Runner(options, results).Run();
    var report = new Report(options, results, Console.Out);
    report.Write();
    if (options.ChartFile is string chart)
    {
        report.Draw(chart);
    }

    if (options.HasTraceLength)
    {
        report.WriteTraceLength(TraceLength.Measure(options.Bodkin));
    }

    foreach (IStudy study in options.Studies)
    {
        study.Run(options, Console.Out);
    }

    return results.Failures.Any(failure => !failure.Engine.IsRival) ? 1 : 0;
}
catch (BenchException error)
{
    Console.Error.WriteLine($"bench: {error.Message}");
    return 2;
}
