using Bodkin.Linux;
using Bodkin.Taint.Model;
using Bodkin.Taint.Rules;
using Iced.Intel;
using static Iced.Intel.AssemblerRegisters;

namespace Bodkin.UnitTests.Taint;

/// <summary>The rules by construction, which is the only way for AVX-512's on a processor without it.</summary>
public sealed class RuleTests
{
    // Intel's layout, with mask registers and the upper halves and upper registers of AVX-512.
    private static readonly SaveArea Avx512 = new(new XsaveLayout(0xe7, component => component switch
    {
        2 => (256, 576, false),
        5 => (64, 1088, false),
        6 => (512, 1152, false),
        _ => (1024, 1664, false),
    }));

    private readonly Values values = new();
    private Flows flows = new();

    [Fact]
    public void Every_name_in_the_table_is_an_instruction() => Assert.DoesNotContain(
        RuleTable.Instance.Names,
        name => !Enum.TryParse(name, true, out Mnemonic _) && !Enum.TryParse("v" + name, true, out Mnemonic _));

    [Fact]
    public void No_register_that_an_instruction_writes_keeps_stale_tags()
    {
        var (random, facts, deriver) = (new Random(1), new InstructionInfoFactory(), new FlowDeriver(true, Avx512));
        HashSet<string> problems = [];
        for (var i = 0; i < 15_000; i++)
        {
            var instruction = Instructions.Next(random);
            random.NextBytes(values.Bytes);
            flows = deriver.Derive(instruction, values);
            foreach (var used in facts.GetInfo(instruction).GetUsedRegisters())
            {
                var cells = Cells.Of(used.Register);
                if (used.Access == OpAccess.Write && used.Register.GetFullRegister() != Register.RSP
                    && !X87Rules.Covers(instruction) && instruction.Mnemonic != Mnemonic.Vzeroupper
                    && Enumerable.Range(cells.Start, cells.Length).Any(cell => Sources(cell) is null))
                {
                    problems.Add($"{instruction.Code}");
                }
            }
        }

        Assert.Empty(problems);
    }

    // Iced knows the size of the elements in memory, which is what a mask governs unless the instruction resizes them.
    [Fact]
    public void A_mask_governs_the_elements_that_a_broadcast_would_fill() => Assert.Empty(
        from code in Enum.GetValues<Code>()
        let opcode = code.ToOpCode()
        where opcode is { Encoding: EncodingKind.EVEX, CanBroadcast: true }
        let rule = RuleTable.Instance.For(new Iced.Intel.Instruction { Code = code })
        where rule.Size != 0 && rule.Size != opcode.BroadcastMemorySize.GetSize()
            && opcode.Mnemonic is not (Mnemonic.Vpackssdw or Mnemonic.Vpackusdw)
        select code);

    [Fact]
    public void A_masked_load_merges_or_zeroes_and_a_masked_store_leaves_the_rest()
    {
        values.Set(Register.K1, 0b101 | (1UL << 63));

        Derive(a => a.vmovdqu8(zmm17.k1, __[rsi]));
        Assert.Equal(["m0", "z17.1", "m2", "z17.3", "m63"], Bytes(Register.ZMM17, 0, 1, 2, 3, 63));
        Derive(a => a.vmovdqu32(ymm17.k1.z, __[rsi]));
        Assert.Equal(["m3", "", "m8", "", ""], Bytes(Register.ZMM17, 3, 4, 8, 31, 63));
        Derive(a => a.vmovdqu16(__[rdi].k1, zmm2));
        Assert.Equal(["z2.0", "z2.1", null, "z2.4", null], Memory(0, 1, 2, 4, 63));
        Derive(a => a.vmovss(xmm1.k2, xmm2, xmm3));
        Assert.Equal(["k2.0 z1.0", "z2.4", ""], Bytes(Register.ZMM1, 0, 4, 16));
    }

    [Fact]
    public void Wide_shuffles_and_broadcasts_are_exact()
    {
        Derive(a => a.vpbroadcastb(zmm16, esi));
        Assert.Equal(["r6.0", "r6.0"], Bytes(Register.ZMM16, 0, 63));
        Derive(a => a.vpxord(zmm1, zmm2, __dword_bcst[rax]));
        Assert.Equal(["m1 z2.1", "m2 z2.62"], Bytes(Register.ZMM1, 1, 62));
        Derive(a => a.valignd(zmm1, zmm2, zmm3, 3));
        Assert.Equal(["z3.12", "z3.63", "z2.0", "z2.11"], Bytes(Register.ZMM1, 0, 51, 52, 63));
        Derive(a => a.vshufi32x4(zmm1, zmm2, zmm3, 0b00_01_10_11));
        Assert.Equal(["z2.48", "z2.32", "z3.16", "z3.0"], Bytes(Register.ZMM1, 0, 16, 32, 48));
        Derive(a => a.vinserti64x4(zmm1, zmm2, ymm3, 1));
        Assert.Equal(["z2.31", "z3.0"], Bytes(Register.ZMM1, 31, 32));
        Derive(a => a.vextracti32x4(xmm1, zmm2, 3));
        Assert.Equal(["z2.48", ""], Bytes(Register.ZMM1, 0, 16));
        Derive(a => a.vpunpckhwd(zmm1, zmm2, zmm3));
        Assert.Equal(["z2.56", "z3.56", "z3.63"], Bytes(Register.ZMM1, 48, 50, 63));
        Derive(a => a.vpmovdb(xmm1, ymm2));
        Assert.Equal(["z2.4", "z2.28", ""], Bytes(Register.ZMM1, 1, 7, 8));
        Derive(a => a.vpternlogd(zmm1, zmm2, zmm3, 0xcc));
        Assert.Equal(["z2.9"], Bytes(Register.ZMM1, 9));
        Derive(a => a.vpxorq(xmm20, xmm21, xmm21));
        Assert.Equal(["", ""], Bytes(Register.ZMM20, 0, 63));
    }

    [Fact]
    public void Values_steer_permutes_compression_and_scatters()
    {
        values.Set(Register.ZMM2, 0x45_03);
        values.Set(Register.K1, 0b1010);

        Derive(a => a.vpermt2b(zmm1, zmm2, zmm3));
        Assert.Equal(["z1.3 z2.0", "z2.1 z3.5"], Bytes(Register.ZMM1, 0, 1));
        Derive(a => a.vpcompressd(__[rdi].k1, zmm4));
        Assert.Equal(["z4.4", "z4.12", null], Memory(0, 4, 8));
        Derive(a => a.vpexpandq(zmm1.k1.z, zmm4));
        Assert.Equal(["k1.0", "k1.0 z4.0", "k1.0 z4.8"], Bytes(Register.ZMM1, 0, 8, 24));
        values.Set(Register.K1, 1);
        Derive(a => a.vpscatterdd(__[rdi + (zmm2 * 4)].k1, zmm4));
        Assert.Equal(new Address(Register.RDI, 4 * 0x4503, Scale: 4), Assert.Single(flows.Accesses).Address);
        Assert.Equal(["z4.0", ""], Memory(0).Concat(Bytes(Register.K1, 0)));
    }

    [Fact]
    public void Mask_registers_have_tags()
    {
        Derive(a => a.vpcmpeqd(k1, zmm2, __dword_bcst[rax]));
        Assert.Equal([36, 36, 0], Bytes(Register.K1, 0, 1, 2).Select(all => all!.Count('.') + all!.Count('m')));
        Derive(a => a.kmovd(eax, k3));
        Assert.Equal(["k3.3", ""], Bytes(Register.RAX, 3, 4));
        Derive(a => a.kunpckdq(k1, k2, k3));
        Assert.Equal(["k3.0", "k2.0"], Bytes(Register.K1, 0, 4));
        Derive(a => a.kshiftrq(k1, k2, 32));
        Assert.Equal(["k2.4", ""], Bytes(Register.K1, 0, 4));
    }

    [Fact]
    public void A_compacted_area_has_no_gaps()
    {
        var parts = Avx512.Parts(0xa0, XsaveLayout.Compacted | 0xa6).ToList();

        Assert.Equal((832, Cells.Of(Register.K0)), (parts[0].Offset, parts[0].Registers));
        Assert.Equal((896 + (15 * 64), Cells.Of(Register.ZMM31)), (parts[^1].Offset, parts[^1].Registers));
    }

    private static string Name(int cell) => (cell / Cells.PerWord) switch
    {
        < Cells.MaskWords => $"r{cell / 8}.{cell % 8}",
        < Cells.X87Words => $"k{(cell / 8) - Cells.MaskWords}.{cell % 8}",
        < Cells.MemoryWords => $"z{(cell - Cells.Vector(0).Start) / 64}.{(cell - Cells.Vector(0).Start) % 64}",
        _ => $"m{cell - (Cells.MemoryWords * Cells.PerWord)}",
    };

    private void Derive(Action<Assembler> write) =>
        flows = new FlowDeriver(false, Avx512).Derive(Instructions.Assemble(write), values);

    private IEnumerable<string?> Bytes(Register register, params int[] offsets) =>
        offsets.Select(offset => Describe(Cells.Of(register).Start + offset));

    private IEnumerable<string?> Memory(params int[] offsets) =>
        offsets.Select(offset => Describe(flows.Accesses[0].Cells.Start + offset));

    private string? Describe(int cell) =>
        Sources(cell) is { } sources ? string.Join(' ', sources.Select(Name).Order(StringComparer.Ordinal)) : null;

    /// <summary>Null if the cell is not written.</summary>
    private IEnumerable<int>? Sources(int cell) =>
        flows.Assignments.Find(one => one.Target == cell / 8 && (one.Written >> (cell % 8) & 1) != 0) is { } assignment
            ? from term in assignment.Terms
              from column in Enumerable.Range(0, 8)
              where (Matrix.Row(term.Matrix, cell % 8) >> column & 1) != 0
              select (term.Source * 8) + column
            : null;

    private sealed class Values : IValues
    {
        public byte[] Bytes { get; } = new byte[(Cells.SumWord + 1) * Cells.PerWord];

        public void Set(Register register, ulong value) =>
            BitConverter.GetBytes(value).CopyTo(Bytes, Cells.Of(register).Start);

        public ulong Of(Cells cells) => BitConverter.ToUInt64(Bytes, cells.Start) & Matrix.LowBytes(cells.Length);

        public ulong BaseOf(Register segment) => 0;

        public void Read(ulong address, Span<byte> bytes) => Bytes.AsSpan(0, bytes.Length).CopyTo(bytes);
    }
}
