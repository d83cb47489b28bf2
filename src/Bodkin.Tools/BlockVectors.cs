namespace Bodkin.Tools;

/// <summary><c>bbv</c>: writes one thread's basic block vectors, from which SimPoint picks typical intervals.</summary>
internal static class BlockVectors
{
    public static void SetUp(Tool tool)
    {
        long interval = tool.Option("--interval", "The instructions in an interval", 100_000_000L);
        int thread = tool.ThreadOption();
        if (interval < 1)
        {
            tool.RejectOptions("--interval must be at least 1");
        }

        var ids = new Dictionary<ulong, int>();
        var vector = new Vector();
        long left = interval;
        TraceBuffer<BlockRun> buffer = tool.TraceBuffer<BlockRun>(Buffers.Capacity, full =>
        {
            foreach (BlockRun run in full.Thread.Index == thread ? full.Records : [])
            {
                // A block is split between intervals, so that each has exactly its length.
                long instructions = run.Instructions;
                for (; instructions >= left; instructions -= left, left = interval)
                {
                    vector.Add(run.Id, left);
                    vector.Write(tool.Output);
                    vector.Clear();
                }

                vector.Add(run.Id, instructions);
                left -= instructions;
            }
        });

        tool.OnBlock(block =>
        {
            lock (ids)
            {
                ids.TryAdd(block.Address, ids.Count + 1);
                block.Anywhere.Fill(buffer, ids[block.Address], block.InstructionCount);
            }
        });
        tool.OnForkedChild(() =>
        {
            vector.Clear();
            left = interval;
        });
        tool.OnExit(_ => vector.Write(tool.Output));
    }

    private readonly record struct BlockRun(int Id, int Instructions);

    private sealed class Vector
    {
        private readonly List<int> _ids = [];
        private long[] _counts = [];

        public void Add(int id, long instructions)
        {
            if (id >= _counts.Length)
            {
                Array.Resize(ref _counts, 2 * id);
            }

            if (_counts[id] == 0 && instructions != 0)
            {
                _ids.Add(id);
            }

            _counts[id] += instructions;
        }

        public void Write(TextWriter output)
        {
            _ids.Sort();
            Span<char> pair = stackalloc char[64];
            for (int i = 0; i < _ids.Count; i++)
            {
                pair.TryWrite($"{(i == 0 ? 'T' : ' ')}:{_ids[i]}:{_counts[_ids[i]]}", out int length);
                output.Write(pair[..length]);
            }

            output.Write(_ids.Count == 0 ? "" : "\n");
        }

        public void Clear()
        {
            foreach (int id in _ids)
            {
                _counts[id] = 0;
            }

            _ids.Clear();
        }
    }
}
