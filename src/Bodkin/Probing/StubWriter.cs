using Bodkin.Cache;
using Bodkin.Calls;
using Bodkin.Decoding;
using Bodkin.Host;
using Bodkin.Instrumentation;
using Bodkin.Machine;
using Bodkin.Rewriting;
using Bodkin.Translation;
using Iced.Intel;

namespace Bodkin.Probing;

/// <summary>
/// Writes the code that patches jump to, within their reach. It is never freed, since a thread may be in it. This
/// needs the engine's lock.
/// </summary>
internal sealed class StubWriter
{
    private const ulong ZoneSize = 1 << 20;

    private readonly List<Zone> _zones = [];
    private readonly DecodedCode _site = new(maxInstructions: 1, maxBytes: 0);
    private readonly TraceOutput _output;
    private readonly InsertionWriter _insertions;

    public StubWriter()
    {
        _output = new TraceOutput(_site, stolen: default) { CallMode = CallMode.Probe };
        _output.Registers.Next = int.MaxValue;
        _insertions = new InsertionWriter(_site, _output, new BranchRules(_output, new OperandRules(_output)));
    }

    private Emitter Out => _output.Code;

    //   routine: jmp stub    =>    stub: (enter; the calls; leave)
    //                                    (the instructions under the jump)
    //                                    jmp (past them)
    public ulong WriteEntry(Patch patch, IEnumerable<CallPlan> plans) =>
        WriteCalls(patch.Range.Start, plans, () => Relocate(patch.Instructions, patch.Range.End));

    //   (enter; the calls; leave)
    //   jmp address
    public ulong WriteDetour(ulong address, IEnumerable<CallPlan> plans) =>
        WriteCalls(address, plans, () => JumpTo(address));

    // The kernel changes rcx and r11, so they are free.
    //
    //   syscall    =>    (rcx = whether eax is among the numbers)
    //                    jrcxz plain
    //                    (rcx = before(): 0 to go ahead, 1 to be told the result, more if it has seen to all)
    //                    jrcxz plain
    //                    loop  done
    //                    syscall
    //                    (after())
    //                    jmp   done
    //             plain: syscall
    //              done:
    public ulong WriteSystemCall(Patch patch, ulong numbers, ulong before, ulong after)
    {
        Start(patch.Range.Start, bytes: (int)Page.Size);
        ulong start = Out.Position;
        int index = Array.FindIndex(patch.Instructions, i => i.Code == Code.Syscall);
        Relocate(patch.Instructions.AsSpan(0, index), next: null);

        var a = new Assembler(64);
        Label plain = a.CreateLabel(), done = a.CreateLabel();
        a.movzx(ecx, ax);
        a.mov(r11, numbers);
        a.movzx(ecx, __byte_ptr[r11 + rcx]);
        a.jrcxz(plain);
        CallGate(before);
        a.jrcxz(plain);
        a.loop(done);
        a.syscall();
        CallGate(after);
        a.jmp(done);
        a.Label(ref plain);
        a.syscall();
        a.Label(ref done);
        a.mov(rcx, patch.Instructions[index].NextIP);
        a.Assemble(Out, Out.Position);

        Relocate(patch.Instructions.AsSpan(index + 1), patch.Range.End);
        return start;

        void CallGate(ulong gate)
        {
            a.mov(r11, gate);
            a.lea(rsp, __[rsp - Registers.RedZone]);
            a.call(r11);
        }
    }

    private static bool IsAtPageEnd(ulong cursor) => Page.IsAligned(cursor);

    private static void EmptyFullBuffers()
    {
        Processes.GuestThread thread = Processes.GuestThread.Current!;
        thread.Engine.Tool.EmptyFullBuffers(thread);
    }

    private ulong WriteCalls(ulong address, IEnumerable<CallPlan> plans, Action goOn)
    {
        _site.Start(address, version: 0, Memory.CodeGuard.ReadOnly);
        _site[0] = new DecodedInstruction { Instruction = X86Instruction.Create(Code.Nopd) with { IP = address } };
        _site.Accept();
        foreach (CallPlan plan in plans)
        {
            Include(plan);
        }

        Start(address, (int)Page.Size + TraceWriter.MaxBytesOf(_site), TraceWriter.MaxSideItemsOf(_site));

        // An unwinder asks about the byte before a return address, which must be this stub's alone.
        Out.Reserve(1);
        ulong start = Out.Position;
        _output.PassGate(ProbeGates.Enter);
        _insertions.Write(_site.Calls.At(0, CallPoint.Before), new InsertionPoint(0, CallPoint.Before));
        _insertions.Records.Forget();
        _output.Registers.RestoreAll();
        _output.PassGate(ProbeGates.Leave);
        goOn();
        _insertions.WriteSlowPaths();
        return start;
    }

    // The program may have blocked the fault by which a full trace buffer is usually noticed.
    private void Include(CallPlan plan)
    {
        foreach (Insertion insertion in plan.At(0, CallPoint.Before))
        {
            if (insertion.Buffer is RecordLayout buffer)
            {
                new CallSite(_site.Calls, 0, CallPoint.Before, instruction: 0)
                    .WithOrder(insertion.Order)
                    .If(IsAtPageEnd, new Arg<ulong>(ArgumentKind.ThreadValue, (ulong)buffer.Cursor.Offset))
                    .Call(EmptyFullBuffers);
            }

            _site.Calls.Add(0, CallPoint.Before, _site.Calls.Adopt(plan, insertion));
        }
    }

    private void Start(ulong near, int bytes, int sideItems = 0)
    {
        // Less than a 32-bit displacement reaches, since a moved instruction's target may lie further away.
        const ulong Reach = 5UL << 28;
        Zone? zone = _zones.FindLast(
            zone => zone.Memory.Range.Start + Reach - near < 2 * Reach && zone.HasRoomFor(bytes));
        if (zone is null)
        {
            AddressRange memory = ZoneMemory.MapNear(near, Math.Max(ZoneSize, Page.Ceiling(2 * (ulong)bytes)), default);
            _zones.Add(zone = Emitter.Reaches(memory.Start, near)
                ? new Zone(AddressRange.At(near, 1), memory)
                : throw new FailureException($"there is no room for a probe near 0x{near:x}"));
        }

        zone.Memory.PrepareForTrace(sideItems);
        _output.Start(zone, table: null, isResuming: false);
        _output.StartBlock(near);
    }

    //   call target    =>    push (its own return address)
    //                        jmp  target
    private void Relocate(ReadOnlySpan<X86Instruction> instructions, ulong? next)
    {
        foreach (X86Instruction original in instructions)
        {
            X86Instruction instruction = original;
            if (instruction.IsCallNear || instruction.IsCallNearIndirect)
            {
                _output.Memory.Push(instruction.NextIP);
                instruction.Code = instruction.IsCallNear ? Code.Jmp_rel32_64 : Code.Jmp_rm64;
            }

            // Left at its own address, a branch to itself would stay among the moved instructions.
            instruction.IP = 0;
            var block = new InstructionBlock(Out, [instruction], Out.Position);
            if (!BlockEncoder.TryEncode(64, block, out string? why, out _))
            {
                throw new FailureException($"cannot move the instruction at 0x{original.IP:x}: {why}");
            }
        }

        if (next is ulong address)
        {
            JumpTo(address);
        }
    }

    private void JumpTo(ulong address) => Out.EmitRelative(Snippets.Jump, address);
}
