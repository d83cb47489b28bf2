using System.Buffers.Binary;
using System.Runtime.InteropServices;
using Bodkin.Gpu.Hosting;
using Bodkin.Gpu.Spirv;

namespace Bodkin.Gpu.Tests.Spirv;

public sealed class ReaderTests : GpuTest
{
    [Fact]
    public void A_module_of_the_other_byte_order_gives_the_same_result()
    {
        byte[] module = File.ReadAllBytes(AssembleFirstBlock()), swapped = [.. module];
        Span<uint> words = MemoryMarshal.Cast<byte, uint>(swapped.AsSpan());
        BinaryPrimitives.ReverseEndianness(words, words);
        Assert.Equal(Rewrite(module), Rewrite(swapped));
    }

    [Fact]
    public void A_damaged_module_is_rewritten_or_refused_and_nothing_else()
    {
        byte[][] seeds =
        [
            File.ReadAllBytes(AssembleFirstBlock()),
            File.ReadAllBytes(ToSpirv(Write("seed.cl", """
                typedef struct Node { global struct Node* next; int4 value[2]; } Node;
                constant int table[2] = {1, 2};
                __attribute__((noinline)) global Node* next(global Node* node) { return node->next; }
                kernel void walk(global Node* node, global float* out, local float* copy, long n) {
                    event_t done = async_work_group_strided_copy(copy, out, 4, 2, 0);
                    while (n-- > 0) node = next(node);
                    switch (get_global_id(0)) {
                    case 1: case 7: vstore_half4_rtz(vload4(1, copy), 2, (global half*)out); break;
                    case 2: *node = node[table[n & 1]]; break;
                    case 3: *out = fract(*copy, out + atomic_inc((global int*)out));
                    }
                }
                """))),
        ];
        var random = new Random(1);
        int rounds = int.Parse(Environment.GetEnvironmentVariable("FUZZ_ROUNDS") ?? "2000", provider: null);
        int refused = 0;
        for (int round = 0; round < rounds; round++)
        {
            try
            {
                Rewrite(Damage(seeds[round % seeds.Length], random));
            }
            catch (KernelException problem)
            {
                Assert.Matches(@"at word \d+: |recursive", problem.Message);
                refused++;
            }
        }

        Assert.InRange(refused, rounds / 4, rounds - (rounds / 10));
    }

    private static byte[] Damage(byte[] module, Random random)
    {
        uint[] words = MemoryMarshal.Cast<byte, uint>(module).ToArray();
        for (int changes = random.Next(1, 3); changes > 0; changes--)
        {
            ref uint word = ref words[random.Next(words.Length)];
            word = random.Next(6) switch
            {
                0 => word ^ (1U << random.Next(32)),
                1 => words[random.Next(words.Length)],
                2 => (word & 0xFFFF0000) | (uint)random.Next(400),
                _ => word > ushort.MaxValue ? word : (uint)random.Next((int)Math.Min(words[3], 1000)),
            };
        }

        byte[] bytes = MemoryMarshal.AsBytes(words.AsSpan()).ToArray();
        return random.Next(30) == 0 ? bytes[..random.Next(bytes.Length)] : bytes;
    }

    // Asks for all that can be known of each instruction, and inserts code everywhere.
    private static byte[] Rewrite(byte[] module)
    {
        var callbacks = new Callbacks();
        callbacks.Builds.Add(kernel =>
        {
            Counter sum = kernel.Profile.Counter();
            kernel.Edges.ToList().ForEach(edge => edge.Taken.Add(sum, 1));
            foreach (Instruction instruction in kernel.Instructions)
            {
                IEnumerable<Value<ulong>> values = instruction.MemoryAccesses
                    .SelectMany(access =>
                        access.Objects.Select(origin => access.Address + access.Size + origin.Address + origin.Size))
                    .Concat(
                        Enumerable.Range(0, instruction.OperandCount).Select(index => Arg.Operand(instruction, index)));
                values.ToList().ForEach(value => instruction.Before.If(Arg.Predicate(instruction)).Add(sum, value));
            }
        });
        return OfflineRewrite.Rewrite(module, callbacks).Importer.Target.ToBytes();
    }
}
