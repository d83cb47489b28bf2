using Iced.Intel;

namespace Bodkin.Tests.Api;

public sealed class ArgumentTests : ApiTest
{
    private const int Sum = 121, Registers = 15;

    [Theory, MemberData(nameof(Tiers))]
    public void Constants_widen_as_in_C_sharp(string tier) =>
        RunInTier(tier, "Constants", "registers.S").Exits(Sum).Reports($"""
            bool 0x1; byte 0xff; sbyte 0x{-2L:x}; short 0x{-3L:x}; ushort 0xffff; int 0x{-4L:x}; uint 0xffffffff
            long 0x8000000000000000; ulong 0x1122334455667788; nint 0x{-5L:x}; nuint 0x6
            """);

    [Fact]
    public void A_pointer_is_a_constant() => Run("Pointers", "flow.S").Reports("16");

    [Theory, MemberData(nameof(Tiers))]
    public void Registers_are_passed_by_value_and_by_reference(string tier)
    {
        const ulong CarryAndDirection = 0x401;
        var lines = RunInTier(tier, "Registers", "registers.S").Exits(Sum).Lines;

        var numbers = Enumerable.Range(1, Registers).ToArray();
        Assert.Equal([.. numbers.Select(n => $"value 0x{n:x}"), .. numbers.Select(n => $"in 0x{n:x}")], lines[..^5]);
        Assert.Equal(["stack stack+64", "rsp stack+64", "rip loaded"], lines[^5..^2]);
        Assert.Equal(1UL, Convert.ToUInt64(lines[^2].Split(' ')[1], 16) & CarryAndDirection);
        Assert.Equal("crossed 0x9070302", lines[^1]);
    }

    [Theory, MemberData(nameof(Tiers))]
    public void Registers_are_written_back(string tier) =>
        RunInTier(tier, "IncrementRegisters", "registers.S").Exits(Sum + Registers);

    [Fact]
    public void Flags_are_written_back() => Run("ClearCarry", "registers.S").Exits(Sum - 1);

    [Theory, MemberData(nameof(Tiers))]
    public void Per_thread_data_carries_a_value_between_calls(string tier) =>
        RunInTier(tier, "ToolRegister", "flow.S").Reports(Each([1, 2, 3], n => $"value 0x{n}; in 0x{n}"));

    [Theory, MemberData(nameof(Tiers))]
    public void Time_stamps_rise(string tier)
    {
        var lines = RunInTier(tier, "TimeStamps", "registers.S").Exits(Sum).RawLines;

        var times = Array.ConvertAll(lines, line => Convert.ToUInt64(line.Split(' ')[1], 16));
        Assert.Equal(3, times.Length);
        Assert.Equal(times.Order(), times);
        Assert.InRange(times[0], uint.MaxValue, times[2] - 1);
    }

    [Theory, MemberData(nameof(Tiers))]
    public void Each_operand_has_its_address(string tier) =>
        RunInTier(tier, "Addresses", "memory.S").Exits(0).Reports("""
            indexed R8 table+24; relative W4 table+4; update RW2 table
            pushing W8 stack+56; popping R8 stack+56; segment R1 table+16; narrow R4 table+2
            copy R8 table; copy W8 table+32; wide R16 table+16; overwriting R8 table+40
            calling W8 stack+56; callee R8 stack+56
            """);

    [Theory]
    [InlineData("gather.S", CpuidFeature.AVX2, "R4")]
    [InlineData("scatter.S", CpuidFeature.AVX512VL, "W4")]
    public void Vector_accesses_are_listed_by_element(string program, CpuidFeature feature, string use)
    {
        Require(feature);
        Run("Accesses", program).Reports($"""
            masked; W4 table+32 on; W4 table+36 off; W4 table+40 on; W4 table+44 on
            scattered; {use} table+48 on; {use} table+36 off; {use} table+28 on; {use} table+56 on
            plain; RW4 table+32 on
            """);
    }

    [Fact]
    public void A_mask_register_is_written_back()
    {
        Require(CpuidFeature.AVX512VL);
        Run("IncrementMask", "scatter.S").Exits(0b1101 + 1);
    }

    [Fact]
    public void A_vector_register_is_written_back() => Run("IncrementVector", "floating.c").Prints("5 5 1 1f80");

    [Theory, MemberData(nameof(Tiers))]
    public void Function_arguments_are_seen_from_both_sides_of_a_call(string tier)
    {
        var run = RunInTier(tier, "FunctionArguments", "functions.c").Prints("36 11 6 7 5");

        var (next, numbers) = (run.Lines[0], Enumerable.Range(1, 8).ToArray());
        Assert.StartsWith("next main+", next);
        run.Reports(
            $"{next}; {Each(numbers, n => $"passed 0x{n}")} "
            + $"{next}; {Each(numbers, n => $"received 0x{n}")} result 0x24");
    }

    [Theory, MemberData(nameof(Tiers))]
    public void Function_arguments_and_results_are_written_back(string tier) =>
        RunInTier(tier, "IncrementArguments", "functions.c").Prints("39 12 6 7 5");

    [Theory, MemberData(nameof(Tiers))]
    public void System_call_arguments_are_passed(string tier) =>
        RunInTier(tier, "SystemCallArguments", "system_calls.S").Exits(9)
            .Reports("number 0x1;" + Each(["0x1", "text", "0x6", "0x4", "0x5", "0x6"], value => $"argument {value}"));

    [Theory, MemberData(nameof(Tiers))]
    public void Each_thread_has_its_index(string tier) =>
        RunInTier(tier, "ThreadIndexes", "threads.c").Exits(5).Reports("thread 0x1; thread 0x2; thread 0x3");

    [Theory, MemberData(nameof(Tiers))]
    public void Implicit_addresses_are_those_that_the_CPU_uses(string tier) =>
        RunInTier(tier, "Addresses", "odd_memory.S").Exits(0).Reports("""
            lookup R1 table+5; far_bit R8 table+24; segment R4 table+8
            from_stack R8 stack+72; from_stack W8 stack+56; to_stack R8 stack+56; to_stack W8 stack+72
            leaving R8 stack+96; absolute R1 table+3; through R8 target
            """);

    [Theory, MemberData(nameof(Tiers))]
    public void An_address_need_not_be_accessed(string tier) =>
        RunInTier(tier, "NamedAddresses", "memory.S").Reports("explicit table+24; explicit table+9; fs table");
}
