namespace Bodkin.ApiTools;

/// <summary>What traces, blocks and instructions say of themselves.</summary>
internal static class CodeTools
{
    public static void Traits(Tool tool) => OncePerLabel(tool, i =>
    {
        (bool Holds, string Name)[] traits =
        [
            (i.IsControlFlow, "flow"), (i.IsBranch, "branch"), (i.IsConditionalBranch, "conditional"),
            (i.IsCall, "call"), (i.IsReturn, "return"), (i.IsSystemCall, "system"),
            (i.IsDirect, "direct"), (i.IsIndirect, "indirect"), (!i.HasFallThrough, "ends"),
            (i.IsRepeated, "repeated"), (i.IsPredicated, "predicated"), (i.IsAtomic, "atomic"),
            (i.IsPrefetch, "prefetch"), (i.IsNop, "nop"), (i.ReadsMemory, "reads"), (i.WritesMemory, "writes"),
        ];
        tool.Say([i.Address, i.Mnemonic, .. traits.Where(trait => trait.Holds).Select(trait => trait.Name)]);
    });

    public static void RegisterUse(Tool tool) => OncePerLabel(tool, i =>
        tool.Say(i.Address, "reads", Sorted(i.RegistersRead), "writes", Sorted(i.RegistersWritten)));

    public static void Operands(Tool tool) => OncePerLabel(tool, instruction =>
    {
        MemoryOperand operand = instruction.MemoryOperands.Single();
        string kind = operand.IsStack ? "stack" : operand.IsIpRelative ? "relative" : "plain";
        object[] form = kind == "plain" ? [operand.Base, operand.Index, operand.Scale, operand.Displacement] : [];
        tool.Say([instruction.Address, kind, .. form]);
    });

    public static void Identity(Tool tool) => OncePerLabel(tool, i =>
    {
        tool.Say(i.Address, i.Size, i.NextAddress, Convert.ToHexStringLower(i.Bytes), i.Extension, i.Decoded.Code);
        tool.Say(i, "in", i.Routine?.Name, i.Image?.Name, "line", i.SourceLine);
    });

    public static void Opcodes(Tool tool) => tool.OnInstruction(i => tool.Say(i.Opcode, i.Mnemonic));

    public static void Shapes(Tool tool) => tool.OnTrace(trace =>
    {
        tool.Say(
            "trace", trace.Address, trace.Address + (ulong)trace.Size, trace.InstructionCount,
            trace.Instructions.Count, trace.HasFallThrough, trace.Routine?.Name, trace.Image?.Name);
        foreach (Block block in trace.Blocks)
        {
            tool.Say(
                "block", block.Address, block.Address + (ulong)block.Size, block.InstructionCount,
                block.Instructions.Count, block.HasFallThrough, block.Routine?.Name, block.Image?.Name);
        }
    });

    public static void Originality(Tool tool) => tool.OnTrace(trace =>
    {
        if (trace.Address == tool.AddressOf("_start"))
        {
            tool.Say("stubs", trace.StubSize > 0, "version", trace.Version);
            tool.Say(trace.IsOriginal, trace.Blocks[0].IsOriginal, trace.Blocks[1].IsOriginal);
            trace.Blocks[1].Before.Call(() => { });
            tool.Say(trace.IsOriginal, trace.Blocks[0].IsOriginal, trace.Blocks[1].IsOriginal);
        }
    });

    public static void Reached(Tool tool) => tool.OnBlockReached(block =>
    {
        foreach (Instruction instruction in block.Instructions)
        {
            tool.Say(instruction.Address);
        }
    });

    public static void Executed(Tool tool) =>
        tool.OnInstruction(instruction =>
            instruction.Before.Call((ulong address) => tool.Say(address), Arg.InstructionPointer));

    private static string Sorted(IEnumerable<Reg> registers) =>
        $"[{string.Join(' ', registers.Select(register => register.ToString()).Order(StringComparer.Ordinal))}]";

    private static void OncePerLabel(Tool tool, Action<Instruction> describe)
    {
        HashSet<ulong> seen = [];
        tool.At(string.Join(' ', tool.Options<string>("--at", "A label to describe.")), instruction =>
        {
            if (seen.Add(instruction.Address))
            {
                describe(instruction);
            }
        });
    }
}
