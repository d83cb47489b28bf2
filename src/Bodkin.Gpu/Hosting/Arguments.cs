using Bodkin.CommandLine;
using Bodkin.Linux;

namespace Bodkin.Gpu.Hosting;

/// <summary>A tool's command line: <c>OPTIONS -- PROGRAM</c>, or <c>rewrite OPTIONS MODULE</c>.</summary>
internal sealed class Arguments(string[] words)
    : OptionSet(Array.ConvertAll(words is [Rewrite, .. var rest] ? rest : words, OsString.FromText))
{
    private const string Rewrite = "rewrite";

    public bool IsOffline { get; } = words is [Rewrite, ..];

    /// <summary>The file to rewrite, once all has been checked.</summary>
    public string Module { get; private set; } = "";

    /// <exception cref="HostException">There is a mistake.</exception>
    public void Check(string tool)
    {
        string command = $"bodkin gpu {tool}";
        if (!IsOffline)
        {
            RequireProgram(command);
        }
        else if ((OsString[])[.. Operands(command), .. Rest] is [OsString module])
        {
            Module = module.Text;
        }
        else
        {
            Reject($"name one module: bodkin gpu rewrite {tool} IN.spv -o OUT.spv");
        }

        if (Problem is not null)
        {
            throw new HostException(Problem, HostException.Usage);
        }
    }

    public string Help(string tool, string description) => Help(
        description,
        [
            $"bodkin gpu {tool} [OPTIONS] -- PROGRAM [ARGUMENTS]",
            $"bodkin gpu rewrite {tool} [OPTIONS] IN.spv -o OUT.spv",
        ],
        [$"bodkin gpu {tool} -- ./app"]);
}
