using Bodkin.Taint.Generating;
using Bodkin.Taint.Kernel;
using Bodkin.Taint.Model;
using Bodkin.Taint.Planning;
using Bodkin.Taint.Routines;
using Bodkin.Taint.Running;
using Bodkin.Taint.Storage;

namespace Bodkin.Taint;

/// <summary>Keeps a tag on each byte of the program's memory and registers, and moves it with the data.</summary>
/// <remarks>
/// Create it before adding callbacks of your own: they then find clean what a system call has written, and may mark
/// it. Its methods work in any callback or analysis routine, and on any thread.
/// </remarks>
public abstract class TaintTracker
{
    private readonly TagStore _store;

    private protected TaintTracker(Tool tool, TagStore store, Lowering lowering)
    {
        _store = store;
        (var strings, var writer) = (new RepeatedStrings(store), new BatchWriter(tool, store, lowering));
        tool.Unnarrowed(() => KernelEvents.Watch(tool, store, strings));

        // The callback is added once the program runs, so that it comes after all of the tool's and sees what they have
        // inserted.
        bool hasStarted = false;
        tool.OnThreadStart(_ =>
        {
            if (!hasStarted)
            {
                hasStarted = true;
                tool.Unnarrowed(() => tool.OnTrace(new Instrumenter(store, writer, strings).Instrument));
            }
        });
    }

    /// <summary>Whether a loaded value also gets the tags of its address, as in a table lookup.</summary>
    public bool FollowsAddresses { get => _store.FollowsAddresses; init => _store.FollowsAddresses = value; }

    /// <summary>Takes all tags off some bytes.</summary>
    public void Clear(Place place)
    {
        lock (_store.Lock)
        {
            _store.Clear(place);
        }
    }

    /// <summary>Gives some bytes the tags of as many others, which may overlap them.</summary>
    /// <exception cref="ArgumentException">The two differ in length.</exception>
    public void Copy(Place to, Place from)
    {
        if (to.Length != from.Length)
        {
            throw new ArgumentException($"The tags of {from.Length} bytes do not fit {to.Length}.", nameof(from));
        }

        lock (_store.Lock)
        {
            _store.Copy(to, from);
        }
    }

    /// <summary>Whether none of some bytes has a tag.</summary>
    public bool IsClean(Place place) => _store.IsClean(place);

    /// <summary>
    /// The same site, where what is inserted happens only if a register has a tag. The test needs no call.
    /// </summary>
    /// <exception cref="ArgumentException">Registers of that kind have no tags.</exception>
    public CallSite IfTainted(CallSite site, Reg register)
    {
        Cells cells = Place.CellsOf(register);
        return site.If(
            SinkChecks.IsRegisterTainted, _store.Tags, _store.OffsetOf(cells.Start),
            (nint)cells.Length * _store.CellSize);
    }

    /// <summary>The same for a memory operand, at a site before its instruction.</summary>
    /// <exception cref="InvalidOperationException">The operand is scattered.</exception>
    public CallSite IfTainted(CallSite site, MemoryOperand operand) =>
        site.If(_store.MemoryCheck, _store.Shadow, operand.Address, (nint)Math.Min(operand.Size, SinkChecks.MaxSize));
}
