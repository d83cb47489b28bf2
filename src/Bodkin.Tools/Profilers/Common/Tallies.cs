using Bodkin.Contexts;
using Bodkin.Profiles;

namespace Bodkin.Tools.Profilers;

/// <summary>A <see cref="Tally"/> for each thread, and their total. A forked child counts from zero.</summary>
internal sealed class Tallies
{
    private Tally _ofEndedThreads = Tally.Create();

    public Tallies(Tool tool)
    {
        PerThread = tool.PerThread<Tally>();
        tool.OnThreadStart(thread => PerThread[thread] = Tally.Create());
        tool.OnThreadEnd(thread =>
        {
            if (!thread.MayResume)
            {
                _ofEndedThreads.Absorb(ref PerThread[thread]);
            }
        });
        tool.OnForkedChild(() =>
        {
            _ofEndedThreads.Free();
            _ofEndedThreads = Tally.Create();
        });
    }

    public PerThread<Tally> PerThread { get; }

    /// <summary>The calling thread's.</summary>
    public ref Tally Own => ref PerThread.Current;

    public long Whole => All.Sum(tally => tally.Whole);

    private IEnumerable<Tally> All => PerThread.Values.Append(_ofEndedThreads);

    /// <summary>At exit: visits each pair, once for each tally that has it.</summary>
    public void ForEach(Action<uint, uint, long> visit)
    {
        foreach (Tally tally in All)
        {
            tally.ForEach(visit);
        }
    }

    /// <summary>Adds the pairs to a profile as findings about two contexts, and returns their sum.</summary>
    public long AddTo(ProfileBuilder builder, Findings findings)
    {
        ForEach(
            (first, second, sum) => findings.Add(new Subject(builder.Include(first), builder.Include(second)), sum));
        builder.Profile.Findings.Add(findings);
        return findings.Sum();
    }
}
