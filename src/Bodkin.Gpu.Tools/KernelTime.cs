using Bodkin.Formats;

namespace Bodkin.Gpu.Tools;

/// <summary><c>funtime</c>: times launches by the device's own clock. The kernels run unchanged.</summary>
internal sealed class KernelTime : IKernelSummary
{
    private ulong _count, _total, _shortest, _longest;

    private ulong Mean => _total / Math.Max(_count, 1);

    public static void SetUp(Report report)
    {
        report.Tool.MeasuresTime = true;
        report.Tool.OnComplete(launch =>
        {
            if (launch.Nanoseconds is ulong time)
            {
                report.SummaryOf<KernelTime>(launch.Kernel).Add(time);
            }
        });
    }

    public void WriteText(TextWriter output) => output.WriteLine(
        $"  total {_total / 1e6:F3} ms, mean {Mean / 1e6:F3} ms, "
        + $"shortest {_shortest / 1e6:F3} ms, longest {_longest / 1e6:F3} ms");

    public void WriteJson(JsonWriter json) => json.Add("timedLaunches", _count)
        .Add("totalNs", _total).Add("meanNs", Mean).Add("minNs", _shortest).Add("maxNs", _longest);

    private void Add(ulong time)
    {
        (_shortest, _longest) = (_count == 0 ? time : Math.Min(_shortest, time), Math.Max(_longest, time));
        (_count, _total) = (_count + 1, _total + time);
    }
}
