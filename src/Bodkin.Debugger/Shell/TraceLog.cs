using System.Globalization;
using System.Text;

namespace Bodkin.Debugger.Shell;

/// <summary>What the tracepoints have seen, in all threads. It keeps the last so many entries.</summary>
internal sealed class TraceLog(int limit)
{
    private readonly Lock _lock = new();
    private readonly Queue<(Point Point, ulong Address, int Thread, ulong Value)> _entries = [];
    private long _dropped;

    public void Add(Point point, ulong address, int thread, ulong value)
    {
        lock (_lock)
        {
            _dropped += _entries.Count == limit && _entries.TryDequeue(out _) ? 1 : 0;
            _entries.Enqueue((point, address, thread, value));
        }
    }

    public void Clear()
    {
        lock (_lock)
        {
            _entries.Clear();
            _dropped = 0;
        }
    }

    public override string ToString()
    {
        lock (_lock)
        {
            var text = new StringBuilder(
                _dropped == 0 ? "" : $"({_dropped} earlier entries were dropped; the log keeps {limit})\n");
            foreach ((Point point, ulong address, int thread, ulong value) in _entries)
            {
                string condition = point.Trigger == Trigger.Instruction ? "" : $": {point.Condition}";
                string register = point.Register == Reg.None ? "" : $": {Words.NameOf(point.Register)} = 0x{value:x}";
                text.Append(CultureInfo.InvariantCulture, $"0x{address:x16}{condition}{register} [thread {thread}]\n");
            }

            return text.ToString();
        }
    }
}
