using Bodkin.Formats;

namespace Bodkin.Tools;

/// <summary>What the tools that fill trace buffers have in common.</summary>
internal static class Buffers
{
    /// <summary>
    /// Enough records to make up for the page fault that signals a full buffer, and few enough to stay in the
    /// processor's cache.
    /// </summary>
    public const int Capacity = 64 << 10;

    /// <summary>Declares <c>--thread</c>, for a format that holds one thread only.</summary>
    public static int ThreadOption(this Tool tool)
    {
        int thread = tool.Option("--thread", "The thread to record, numbered from 0 in order of starting", 0);
        if (thread < 0)
        {
            tool.RejectOptions("--thread cannot be negative");
        }

        int started = 0;
        tool.OnThreadStart(running => started = Math.Max(started, running.Index + 1));
        tool.OnExit(_ =>
        {
            if (thread >= started)
            {
                tool.WarnAboutReport($"--thread {thread} never existed: the last thread was number {started - 1}");
            }
        });
        return thread;
    }

    /// <summary>Records each access to memory that the program makes. An instruction's reads come first.</summary>
    public static void RecordAccesses(this Tool tool, TraceBuffer<MemoryRecord> buffer)
    {
        tool.OnInstruction(instruction =>
        {
            if (instruction.ReadsMemory)
            {
                Record(instruction, isWrite: false);
            }

            if (instruction.WritesMemory)
            {
                Record(instruction, isWrite: true);
            }
        });

        void Record(Instruction instruction, bool isWrite)
        {
            foreach (MemoryOperand operand in instruction.MemoryOperands)
            {
                if (isWrite ? !operand.IsWritten : !operand.IsRead)
                {
                    continue;
                }

                if (operand.IsScattered)
                {
                    instruction.Before.Call(RecordElements, instruction.Address, instruction.MemoryAccesses);
                }
                else
                {
                    ulong site = MemoryRecord.PackSite(instruction.Address, operand.Size, isWrite);
                    instruction.Predicated.Fill(buffer, site, operand.Address);
                }
            }
        }

        void RecordElements(ulong address, MemoryAccesses elements)
        {
            foreach (MemoryAccess element in elements)
            {
                if (element.IsActive)
                {
                    ulong site = MemoryRecord.PackSite(address, element.Size, element.IsWritten);
                    buffer.Add(new MemoryRecord(site, element.Address));
                }
            }
        }
    }
}
