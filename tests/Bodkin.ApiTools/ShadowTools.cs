namespace Bodkin.ApiTools;

/// <summary>Tools with shadow memory.</summary>
internal static unsafe class ShadowTools
{
    /// <summary>Counts the two-byte stores to each byte.</summary>
    public static void StoreCounts(Tool tool)
    {
        ShadowMemory<int> counts = tool.ShadowMemory<int>();
        tool.OnInstruction(instruction =>
        {
            foreach (MemoryOperand operand in instruction.MemoryOperands)
            {
                if (operand is { IsWritten: true, Size: 2 })
                {
                    instruction.Before.Call(CountTwo, counts, operand.Address);
                }
            }
        });
        tool.In("look", routine => routine.Entry.Call(Look, Arg.FunctionArgument(0), Arg.FunctionArgument(1)));

        void Look(ulong address, ulong count) =>
            tool.Say([.. Enumerable.Range(0, (int)count).Select(i => (object)counts[address + (ulong)i])]);

        [Unmanaged]
        static void CountTwo(ShadowMemory<int> counts, ulong address)
        {
            int* cells = counts.At(address);
            cells[0]++;
            cells[1]++;
        }
    }

    /// <summary>At the exit of shadowed.c: works on ranges around a multiple of 4 GiB that it has mapped.</summary>
    public static void Ranges(Tool tool)
    {
        const ulong Border = 0x100UL << 33;
        ShadowMemory<short> cells = tool.ShadowMemory<short>();
        tool.OnExit(_ =>
        {
            cells.Fill(Border - 3, 5, 7);
            (cells[Border - 1], cells[Border]) = (1, 2);
            Show();
            cells.Copy(Border - 2, Border - 3, 5);
            Show();
            cells.Copy(Border - 4, Border - 1, 4);
            Show();
            cells.Clear(Border - 2, 4);
            Show();
            cells.Clear(Border - 100_000, 99_997);
            Show();
            tool.Say([.. cells.UsedRanges().Where(used => used.Address >> 20 == Border >> 20).Select(used => "used")]);
            cells.Clear();
            tool.Say(cells.UsedRanges().Count);
            Show();
        });

        void Show() => tool.Say([.. Enumerable.Range(0, 8).Select(i => (object)cells[Border - 4 + (ulong)i])]);
    }
}
