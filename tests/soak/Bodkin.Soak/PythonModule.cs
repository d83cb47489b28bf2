using System.Xml;
using System.Xml.Linq;

namespace Bodkin.Soak;

/// <summary>A module of CPython's own tests. The optional resources, the network among them, stay off.</summary>
internal sealed class PythonModule(string name) : IJob
{
    private const string ResultsFile = "results.xml";
    private const int SomeTestsFailedStatus = 2;

    private static readonly string[] Names =
    [
        "test_signal", "test_threading", "test_subprocess", "test_os", "test_mmap", "test_ctypes",
        "test_faulthandler", "test_asyncio",
    ];

    public string Suite => "cpython";

    public string Name => name;

    public TimeSpan TimeLimit => TimeSpan.FromMinutes(10);

    public string[] Command => ["/usr/bin/python3", "-u", "-m", "test", "-v", "--junit-xml", ResultsFile, name];

    public static IEnumerable<IJob> All() => Names.Select(module => new PythonModule(module));

    public Dictionary<string, Outcome> ReadOutcomes(string folder, int status)
    {
        // A crash or a hang leaves no results, and must not read as a run with nothing to report.
        string path = Path.Join(folder, ResultsFile);
        if (status is not (0 or SomeTestsFailedStatus) || !File.Exists(path))
        {
            return new() { [name] = Outcome.Failed };
        }

        // Failure messages may quote control characters.
        using var reader = XmlReader.Create(path, new XmlReaderSettings { CheckCharacters = false });
        return XDocument.Load(reader).Descendants("testcase")
            .GroupBy(testCase => (string?)testCase.Attribute("name") ?? name, OutcomeOf)
            .ToDictionary(runs => runs.Key, runs => runs.Max());
    }

    private static Outcome OutcomeOf(XElement testCase)
    {
        bool Has(string child) => testCase.Element(child) is not null;

        // An expected failure is recorded as "output", and an unexpected success as "outcome".
        return Has("failure") || Has("error") || Has("outcome") ? Outcome.Failed
            : Has("skipped") || Has("output") ? Outcome.Skipped
            : Outcome.Passed;
    }
}
