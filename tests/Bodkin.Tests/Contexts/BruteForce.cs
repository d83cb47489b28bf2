namespace Bodkin.Tests.Contexts;

/// <summary>
/// Interprets a <see cref="RandomProgram"/> a byte at a time, straight from the definitions of the metrics. A path is
/// its lines, innermost first.
/// </summary>
internal sealed class BruteForce
{
    private const int Size = 2 * RandomProgram.ArraySize;

    private readonly RandomProgram program;
    private readonly byte[] memory = new byte[Size];
    private readonly string?[] unread = new string?[Size];
    private readonly string?[] writers = new string?[Size];
    private readonly (string Path, byte Value)?[] loads = new (string, byte)?[Size];

    public BruteForce(RandomProgram program)
    {
        this.program = program;
        Run(function: 0, callers: "");
    }

    public Dictionary<string, long> Instructions { get; } = [];

    public Dictionary<string, long> Dead { get; } = [];

    public Dictionary<string, long> RedundantWrites { get; } = [];

    public Dictionary<string, long> RedundantLoads { get; } = [];

    public Dictionary<string, long> Accesses { get; } = [];

    public long Written { get; private set; }

    public long Loaded { get; private set; }

    public long Calls { get; private set; }

    private static void Add(Dictionary<string, long> sums, string key, long amount = 1) =>
        sums[key] = sums.GetValueOrDefault(key) + amount;

    private void Run(int function, string callers)
    {
        foreach (var statement in program.Functions[function])
        {
            var path = $"{statement.Line}{callers}";
            Add(Instructions, path, statement.InstructionCount);
            if (statement.Operation is not (Operation.Call or Operation.TailCall))
            {
                Execute(statement, path);
            }
            else if (RandomProgram.Callee(function, statement) is { } callee)
            {
                if (statement.Operation == Operation.TailCall)
                {
                    Run(callee, callers);
                    return;
                }

                Calls++;
                Run(callee, $"<{path}");
            }
        }

        Add(Instructions, $"{program.Functions[function][^1].Line + 1}{callers}");
    }

    private void Execute(Statement statement, string path)
    {
        var (operation, offset, size, count, _) = statement;
        byte[] value = [.. Enumerable.Repeat(statement.Value, size)];
        var step = operation == Operation.CopyBackwards ? -size : size;
        switch (operation)
        {
            case Operation.Store:
                Write(path, offset, value);
                break;
            case Operation.Load:
                Read(path, offset, size);
                break;
            case Operation.Toggle:
                Write(path, offset, [.. Read(path, offset, size).Select(old => (byte)(old ^ statement.Value))]);
                break;
            case Operation.ReadZeros when count > 0:
                Write(path, offset, new byte[size * count]);
                break;
            case Operation.WriteAway when count > 0:
                Read(path, offset, size * count);
                break;
            case Operation.Fill or Operation.Copy or Operation.CopyBackwards:
                for (var i = 0; i < count; i++)
                {
                    var source = RandomProgram.SourceOf(statement) + (i * step);
                    Write(path, offset + (i * step), operation == Operation.Fill ? value : Read(path, source, size));
                }

                break;
        }
    }

    private void Touch(string path, int offset) =>
        Add(Accesses, $"static {(offset < RandomProgram.ArraySize ? "low" : "high")} / {path}");

    private byte[] Read(string path, int offset, int size)
    {
        Touch(path, offset);
        Loaded += size;
        var isRedundant = Enumerable.Range(offset, size).All(i => loads[i]?.Value == memory[i]);
        for (var i = offset; i < offset + size; i++)
        {
            if (isRedundant)
            {
                Add(RedundantLoads, $"{loads[i]?.Path} / {path}");
            }

            (loads[i], unread[i]) = ((path, memory[i]), null);
        }

        return memory[offset..(offset + size)];
    }

    private void Write(string path, int offset, byte[] bytes)
    {
        Touch(path, offset);
        Written += bytes.Length;
        var isRedundant = memory.AsSpan(offset).StartsWith(bytes);
        for (var i = offset; i < offset + bytes.Length; i++)
        {
            if (unread[i] is not null)
            {
                Add(Dead, $"{unread[i]} / {path}");
            }

            if (isRedundant)
            {
                Add(RedundantWrites, $"{writers[i]} / {path}");
            }

            (memory[i], unread[i], writers[i]) = (bytes[i - offset], path, path);
        }
    }
}
