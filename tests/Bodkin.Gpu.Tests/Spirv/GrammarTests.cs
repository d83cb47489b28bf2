using System.Text.RegularExpressions;
using Bodkin.Gpu.GrammarGenerator;
using Bodkin.Gpu.Spirv;
using OperandKind = Bodkin.Gpu.Spirv.OperandKind;

namespace Bodkin.Gpu.Tests.Spirv;

public sealed class GrammarTests : GpuTest
{
    [Fact]
    public void The_grammar_agrees_with_Khronoss()
    {
        var installed = new KhronosGrammar(KhronosGrammar.InstalledFolder);
        string committed = File.ReadAllText(Path.Join(Repository.Root, "src/Bodkin.Gpu/Spirv/Grammar.g.cs"));
        string generated = SourceWriter.Write(installed);
        if (committed.Contains(installed.Digest, StringComparison.Ordinal))
        {
            Assert.Equal(generated, committed);
        }

        // Another release of the grammar may rename things and add optional operands, but cannot change these.
        var official = installed.Instructions.ToDictionary(instruction => (Op)instruction.Number);
        Assert.All(Grammar.Forms.Keys, op => Assert.Equal(
            official[op].Operands.Where(operand => operand.Quantifier is null).Select(operand => Shape(operand.Kind)),
            Grammar.OperandsOf(op).ToArray().Where(IsRequired).Select(kind => Shape($"{kind}"))));

        static bool IsRequired(OperandKind kind) => (kind & (OperandKind.Optional | OperandKind.Repeated)) == 0;

        static string Shape(string kind) => kind is "IdResultType" or "IdResult" or "LiteralString" ? kind
            : kind.StartsWith("Id", StringComparison.Ordinal) ? "id"
            : "number";
    }

    [Fact]
    public void The_ids_of_a_compiled_module_are_those_that_the_disassembler_shows()
    {
        // Without debug information, which the disassembler cannot read in the translator's form.
        Command("clang-15", "-c", "-target", "spir64", "-cl-std=CL1.2", "-O2", "-emit-llvm", Kernels, "-o", "in.bc")
            .Run().ExpectSuccess();
        Command("llvm-spirv-15", "in.bc", "-o", "in.spv").Run().ExpectSuccess();
        CompareWithDisassembly(Scratch["in.spv"]);
    }

    [Fact]
    public void The_ids_among_parameters_and_nested_instructions_are_those_that_the_disassembler_shows()
    {
        string source = Repository.Program("gpu/operands.spvasm");
        Command("spirv-as", "--target-env", "spv1.4", source, "-o", "in.spv").Run().ExpectSuccess();
        CompareWithDisassembly(Scratch["in.spv"]);
    }

    [Theory]
    [InlineData((int)Op.Decorate, new[] { 0 })]
    [InlineData((int)Op.DecorateId, new[] { 0, 2, 3 })]
    public void A_decoration_that_is_newer_than_the_grammar_keeps_its_parameters(int opcode, int[] ids)
    {
        const uint Unassigned = 0xFFFF;
        var decoration = new Operation((Op)opcode, 0, 0, 1, Unassigned, 2, 3);
        Assert.Equal(ids, OperandScanner.FindIds(decoration, new SpirvModule(Decoder.FirstVersion)));
    }

    [Fact]
    public void An_instruction_that_is_only_in_the_grammar_is_refused()
    {
        uint[] words = [Grammar.MagicNumber, Decoder.FirstVersion, 0, 1, 0, (1 << 16) | (uint)Op.Kill];
        var problem = Assert.Throws<KernelException>(
            () => ModuleReader.Read([.. words.SelectMany(word => BitConverter.GetBytes(word))]));
        Assert.EndsWith("opcode 252 is not one of OpenCL's", problem.Message, StringComparison.Ordinal);
    }

    private void CompareWithDisassembly(string path)
    {
        byte[] bytes = File.ReadAllBytes(path);
        SpirvModule module = ModuleReader.Read(bytes);
        List<Operation> operations = Decoder.Split(bytes).Operations;
        Command("spirv-dis", "--raw-id", "--no-header", path, "-o", "listing").Run().ExpectSuccess();
        string[] lines = Regex.Replace(File.ReadAllText(Scratch["listing"]), @"""(\\.|[^""\\])*""", "")
            .Split('\n', StringSplitOptions.RemoveEmptyEntries);
        Assert.Equal(lines.Length, operations.Count);
        foreach ((Operation operation, string line) in operations.Zip(lines))
        {
            operation.IdPositions = OperandScanner.FindIds(operation, module);
            uint[] ids = [operation.Result, operation.Type, .. operation.Ids];
            Assert.Equal(
                string.Join(' ', Regex.Matches(line, @"\bOp[A-Z]\w+").Take(1).Concat(Regex.Matches(line, @"%\d+"))),
                string.Join(' ', ids.Where(id => id != 0).Select(id => $"%{id}").Prepend(operation.Name)));
        }
    }
}
