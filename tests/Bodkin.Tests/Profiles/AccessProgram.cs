namespace Bodkin.Tests.Profiles;

/// <summary>One access, at an offset in the program's buffer, under the calls on some lines.</summary>
internal sealed record ModelAccess(string Calls, string Function, int Line, int Offset, int Size, bool IsWrite);

/// <summary>Random functions that call each other and touch a buffer, with the list of all that they will do.</summary>
internal sealed class AccessProgram
{
    private const int Functions = 6;
    private const int Rounds = 12;
    private const int StackTop = 65536;

    private static readonly (int Size, string Register)[] Registers = [(1, "al"), (2, "ax"), (4, "eax"), (8, "rax")];

    private readonly Random random;
    private readonly List<Action<Frame>>[] bodies = new List<Action<Frame>>[Functions];

    public AccessProgram(int seed)
    {
        random = new Random(seed);

        // The order in the file decides which dependences are forward.
        foreach (var function in Enumerable.Range(0, Functions).OrderBy(_ => random.Next()).ToArray())
        {
            AddFunction(function);
        }

        Listing.Begin("_start");
        Lines.AddRange(Listing.Add($"lea rsp, [buffer + {StackTop}]"), Listing.Add($"mov r12d, {Rounds}"));
        List<Action<Frame>> round = [];
        Listing.Add("again:");
        AddCall(round, 0);
        AddCall(round, 1);
        Add(round, "dec r12d");
        Add(round, "jnz again");
        for (var i = 0; i < Rounds; i++)
        {
            round.ForEach(step => step(new Frame("", "_start", StackTop)));
        }

        Lines.AddRange(Listing.AddExit());
        Listing.End("_start");
    }

    public Listing Listing { get; } = new();

    public List<ModelAccess> Accesses { get; } = [];

    /// <summary>The line of each instruction that is run, in order.</summary>
    public List<int> Lines { get; } = [];

    private void AddFunction(int function)
    {
        var body = bodies[function] = [];
        Listing.Begin($"f{function}");
        for (var count = random.Next(4, 12); count > 0; count--)
        {
            var offset = random.Next(2) == 0 ? random.Next(200) : random.Next(8000);
            var (size, register) = Registers[random.Next(Registers.Length)];
            var place = $"[buffer + {offset}]";
            switch (random.Next(7))
            {
                case 0 or 1 when function + 1 < Functions:
                    AddCall(body, random.Next(function + 1, Functions));
                    break;
                case 2:
                    Add(body, $"mov {place}, {register}", (offset, size, true));
                    break;
                case 3:
                    Add(body, $"add {place}, {register}", (offset, size, false), (offset, size, true));
                    break;
                case 4:
                    Add(body, $"movups xmm0, {place}", (offset, 16, false));
                    break;
                case 5:
                    Add(body, $"lea rdi, {place}");
                    Add(body, "mov ecx, 20");
                    Add(body, "rep stosq", [.. Enumerable.Range(0, 20).Select(i => (offset + (8 * i), 8, true))]);
                    break;
                default:
                    Add(body, $"mov {register}, {place}", (offset, size, false));
                    break;
            }
        }

        var line = Add(body, "ret");
        body.Add(frame => Accesses.Add(new ModelAccess(frame.Calls, frame.Function, line, frame.Stack, 8, false)));
        Listing.End($"f{function}");
    }

    private void AddCall(List<Action<Frame>> body, int callee)
    {
        var line = Add(body, $"call f{callee}");
        body.Add(frame =>
        {
            Accesses.Add(new ModelAccess(frame.Calls, frame.Function, line, frame.Stack - 8, 8, true));
            bodies[callee].ForEach(step => step(new Frame($"{frame.Calls}{line} ", $"f{callee}", frame.Stack - 8)));
        });
    }

    private int Add(List<Action<Frame>> body, string text, params (int Offset, int Size, bool IsWrite)[] accesses)
    {
        var line = Listing.Add(text);
        body.Add(frame =>
        {
            Lines.Add(line);
            Accesses.AddRange(accesses.Select(
                each => new ModelAccess(frame.Calls, frame.Function, line, each.Offset, each.Size, each.IsWrite)));
        });
        return line;
    }

    private sealed record Frame(string Calls, string Function, int Stack);
}
