namespace Bodkin.Contexts;

/// <summary>
/// Inserts the code that keeps each thread's current frame matching the region that it runs in. The frame is updated
/// where control leaves a region, so that entering a trace costs nothing.
/// </summary>
internal sealed class PathInstrumenter(
    CallTree tree, RegionTable regions, PathTracker tracker, PerThread<ThreadPath> path, bool followsRedirects)
{
    // The tool's own calls before an instruction see the frame that the instruction is in.
    private const int Earliest = int.MinValue + 100;
    private const int Latest = int.MaxValue - 100;

    private const ulong LargeRoutine = 2048;

    private readonly Delegate _call = tracker.Call;
    private readonly Delegate _return = tracker.Return;
    private readonly Delegate _jump = tracker.Jump;
    private readonly Delegate _indirectJump = tracker.IndirectJump;
    private readonly Delegate _check = tracker.Check;
    private readonly List<Region> _ofInstructions = [];

    private static ReadOnlySpan<byte> SystemCallBytes => [0x0f, 0x05];

    public void Instrument(Trace trace)
    {
        lock (tree.Lock)
        {
            _ofInstructions.Clear();
            foreach (Instruction instruction in trace.Instructions)
            {
                _ofInstructions.Add(regions.Of(instruction));
            }

            int index = 0;
            foreach (Block block in trace.Blocks)
            {
                foreach (Instruction instruction in block.Instructions)
                {
                    Region region = _ofInstructions[index];
                    if (followsRedirects
                        ? instruction.Address == block.Address || region.SlotOf(instruction.Address) >= 0
                        : index == 0 && MayBeEnteredUnseen(instruction.Address, region))
                    {
                        instruction.Before.WithOrder(Earliest)
                            .If(FastPaths.MayBeElsewhere, path, (ulong)region.Id)
                            .Call(_check, path, (ulong)region.Id, instruction.Address, Arg.StackPointer);
                    }

                    InstrumentExits(instruction, region);
                    index++;
                }
            }
        }
    }

    // Two ways into a region are not instrumented: falling through from a system call, after which nothing can be
    // inserted, and an indirect jump into the middle of one of a routine's own instructions.
    private bool MayBeEnteredUnseen(ulong address, Region region)
    {
        Span<byte> before = stackalloc byte[SystemCallBytes.Length];
        ulong previous = address - (ulong)before.Length;
        return (region is Chunk && regions.IsMidInstruction(address))
            || (!regions.IsIn(previous, region)
                && ProgramMemory.Read(previous, before) == before.Length && before.SequenceEqual(SystemCallBytes));
    }

    private void InstrumentExits(Instruction instruction, Region region)
    {
        if (instruction.HasFallThrough && !regions.IsIn(instruction.NextAddress, region))
        {
            InsertJump(instruction.After, instruction.NextAddress);
        }

        if (instruction.IsSystemCall)
        {
            instruction.Before.Call(FastPaths.NoteSystemCall, path, region.Use(instruction.Address));
        }
        else if (instruction.IsReturn)
        {
            ulong popped = (ulong)instruction.Decoded.StackPointerIncrement;
            instruction.Before.WithOrder(Latest)
                .If(FastPaths.Return, path, tracker.Stacks, Arg.ReturnAddress, Arg.StackPointer)
                .Call(_return, path, popped, Arg.ReturnAddress, Arg.StackPointer);
        }
        else if (instruction.IsCall && !(instruction.IsDirect && ReadsOwnAddress(instruction, region)))
        {
            InsertCall(instruction, region);
        }
        else if (instruction.IsIndirect)
        {
            InsertIndirectJump(instruction, region);
        }
        else if (instruction.IsDirect && !regions.IsIn(instruction.DirectTarget, region))
        {
            InsertJump(instruction.TakenBranch, instruction.DirectTarget);
        }
    }

    // A call of the next instruction, unless that starts a routine, only pushes its address.
    private bool ReadsOwnAddress(Instruction call, Region region) => call.DirectTarget == call.NextAddress
        && (regions.IsIn(call.NextAddress, region) || regions.Of(call.NextAddress) is Chunk);

    private void InsertCall(Instruction call, Region region)
    {
        uint slot = region.Use(call.Address);
        ulong returnAddress = call.NextAddress | (regions.IsIn(call.NextAddress, region) ? 0 : Activation.SlowReturn);
        Argument target = call.IsDirect ? call.DirectTarget : (Argument)call.BranchTarget;
        call.Before.WithOrder(Latest)
            .If(FastPaths.Call, path, tracker.Stacks, slot, returnAddress, target, Arg.StackPointer)
            .Call(_call, path, slot, target);
    }

    // The choice is only one of speed: a jump through a fixed pointer is a stub's or a tail call, and one in a large
    // routine is nearly always a switch's.
    private void InsertIndirectJump(Instruction jump, Region region)
    {
        (CallSite site, Arg<ulong> target) = (jump.Before.WithOrder(Latest), jump.BranchTarget);
        bool isThroughPointer = jump.MemoryOperands is [{ IsIpRelative: true }];
        site = isThroughPointer ? site.If(FastPaths.StubJump, path, target, Arg.StackPointer)
            : region.Span >= LargeRoutine ? site.If(FastPaths.TableJump, region.Start, region.Span, target)
            : site.If(FastPaths.IndirectJump, path, region.Start, region.Span, target, Arg.StackPointer);
        site.Call(_indirectJump, path, target, Arg.StackPointer);
    }

    private void InsertJump(CallSite site, ulong target) =>
        site.WithOrder(Latest).If(FastPaths.Jump, path, target).Call(_jump, path, target);
}
