using Bodkin.CommandLine;
using Bodkin.Gpu;
using Bodkin.Gpu.Tools;
using Bodkin.Linux;

(string Name, string Description, Action<Report> SetUp)[] tools =
[
    ("opcodeprof", "Count the SPIR-V instructions that kernels execute, by opcode.", OpcodeProfile.SetUp),
    ("blockcount", "Count how often each block runs and each edge is taken, with source lines.", BlockCount.SetUp),
    ("funtime", "Time each kernel's launches on the device.", KernelTime.SetUp),
    ("memorytrace", "List every access to global, constant and local memory.", MemoryTrace.SetUp),
    ("cachelineprof", "Count the cache lines that each SIMD group's accesses touch.", CacheLineProfile.SetUp),
    ("simdprof", "Measure how many lanes of a SIMD group are active, and where they diverge.", SimdProfile.SetUp),
    ("boundscheck", "Find accesses outside buffers, local memory and constants.", BoundsCheck.SetUp),
];

if (args is [] or ["--help" or "-h" or "help" or "tools"])
{
    (args is [] ? StandardStream.Error : StandardStream.Output).Print($"""
        Runs an OpenCL program with its kernels instrumented, or instruments a SPIR-V module.

        Usage: bodkin gpu TOOL [OPTIONS] -- PROGRAM [ARGUMENTS]
               bodkin gpu rewrite TOOL [OPTIONS] IN.spv -o OUT.spv
               bodkin gpu TOOL --help

        TOOL is a .cs file of your own, or one of these:
        {string.Join('\n', tools.Select(tool => $"  {tool.Name,-15}{tool.Description}"))}

        """);
    return args is [] ? 2 : 0;
}

foreach ((string name, string description, Action<Report> setUp) in tools.Where(tool => tool.Name == args[0]))
{
    var tool = new GpuTool(args[1..]) { Name = name, Description = description };
    setUp(new Report(tool));
    tool.Run();
}

string guess = Spelling.Suggest(args[0], tools.Select(tool => tool.Name));
new GpuTool([]).RejectOptions($"unknown GPU tool '{args[0]}'.{guess} See 'bodkin gpu --help'.");
return 0;
