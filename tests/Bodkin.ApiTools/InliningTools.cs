using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace Bodkin.ApiTools;

/// <summary>Routines of many shapes, inlined everywhere with seeded constants and the program's values.</summary>
internal static unsafe class InliningTools
{
    private static readonly Shape[] s_shapes = [Fields, Choices, Loops, Arithmetic, Vectors, Narrow, Atomics];
    private static long s_bias;

    private delegate void Shape(ref State state, ulong a, ulong b, ulong c);

    public static void EveryShape(Tool tool) => Insert(tool, tool.PerThread<State>(), twin: null);

    /// <summary>Has each call made again as an ordinary one, on a twin, and says whether the two ended alike.</summary>
    public static void Twins(Tool tool)
    {
        (PerThread<State> inlined, PerThread<State> twin) = (tool.PerThread<State>(), tool.PerThread<State>());
        Insert(tool, inlined, twin);
        tool.OnExit(_ =>
        {
            (State first, State second) = (inlined.Values.Single(), twin.Values.Single());
            bool areAlike = MemoryMarshal.AsBytes([first]).SequenceEqual(MemoryMarshal.AsBytes([second]));
            tool.Say(areAlike ? "alike" : "different", first.Calls);
        });
    }

    private static void Insert(Tool tool, PerThread<State> state, PerThread<State>? twin)
    {
        var random = new Random(1);
        s_bias = random.Next();
        Shape[] ordinary = [.. s_shapes.Select(shape => new Shape((ref s, a, b, c) => shape(ref s, a, b, c)))];
        tool.OnInstruction(instruction =>
        {
            for (int count = random.Next(3); count > 0; count--)
            {
                (int shape, int kind) = (random.Next(s_shapes.Length), random.Next(8));
                (Argument a, Argument b, Argument c) = (Pick(instruction), Pick(instruction), Pick(instruction));
                CallSite site = kind == 0 && !instruction.IsRepeated ? instruction.Predicated : instruction.Before;
                (kind is 1 or 2 ? site.If(IsChosen, state, a, b) : site)
                    .Call(kind == 2 && random.Next(4) == 0 ? ordinary[shape] : s_shapes[shape], state, a, b, c);
                if (twin is not null)
                {
                    (kind is 1 or 2 ? site.If(IsChosenSlowly, twin, a, b) : site).Call(ordinary[shape], twin, a, b, c);
                }
            }
        });

        Argument Pick(Instruction instruction) => random.Next(6) switch
        {
            0 or 1 when instruction.MemoryOperands is [{ IsScattered: false } operand, ..] => operand.Address,
            2 when instruction.MemoryOperands is [.., { IsScattered: false, IsMasked: false, IsRead: true } operand] =>
                operand.Value(),
            0 when instruction.IsIndirect => instruction.BranchTarget,
            1 when twin is not null => Arg.Register(Reg.Rax + random.Next(16)),
            3 => (ulong)random.NextInt64() << random.Next(64) >> random.Next(64),
            4 => Arg.StackPointer,
            _ => (ulong)random.Next(9),
        };

        bool IsChosenSlowly(ref State s, ulong a, ulong b) => random is not null && IsChosen(ref s, a, b);
    }

    private static bool IsChosen(ref State state, ulong a, ulong b)
    {
        if (a == 3)
        {
            state.Calls++;
            return false;
        }

        return b == 4 || ((a ^ state.Hash) & 7) < (b & 3);
    }

    private static void Fields(ref State state, ulong a, ulong b, ulong c)
    {
        state.Calls++;
        state.Words[a & 15] += state.Words[(b >> 3) & 15] ^ c;
        state.Words[(c >> 8) & 15] |= (ulong)(int)a >> 40;
        state.Hash += (ulong)s_bias + (ulong)(sbyte)b;
    }

    private static void Choices(ref State state, ulong a, ulong b, ulong c)
    {
        ulong weight = 7;
        if ((a & 3) == 0)
        {
            weight = b;
        }
        else if ((int)b < (int)c)
        {
            (weight, c) = (c + 1, 5);
        }
        else if (a > c)
        {
            state.Words[1] -= a;
            return;
        }

        state.Hash = (state.Hash * 31) + weight + (c == 5 ? a : b);
    }

    private static void Loops(ref State state, ulong a, ulong b, ulong c)
    {
        ulong sum = 1;
        for (ulong i = 0; i < (a & 3); i++)
        {
            if (state.Words[(i + b) & 15] % 2 == 1)
            {
                break;
            }

            sum += c + i;
        }

        state.Words[b & 15] += sum;
    }

    private static void Arithmetic(ref State state, ulong a, ulong b, ulong c) =>
        state.Hash += (a << (int)b) + (ulong)((long)c >> (int)a) + BitOperations.RotateLeft(state.Hash, 13)
            + (b / 1000) - (a * c) + (uint)((int)b * -3) + ~(c << 2);

    private static void Vectors(ref State state, ulong a, ulong b, ulong c)
    {
        Vector128<ulong> mixed = Vector128.LoadUnsafe(ref state.Words[a & 7]) ^ Vector128.Create(b, c);
        (mixed + Vector128.Create(1UL, 2)).StoreUnsafe(ref state.Words[b & 7]);
        state.Hash += mixed == Vector128<ulong>.Zero ? 1 : mixed.AsByte().ExtractMostSignificantBits();
    }

    private static void Narrow(ref State state, ulong a, ulong b, ulong c)
    {
        ref byte bytes = ref Unsafe.As<ulong, byte>(ref state.Words[0]);
        Unsafe.Add(ref bytes, (int)(a & 63)) += (byte)b;
        Unsafe.As<byte, short>(ref Unsafe.Add(ref bytes, (int)(b & 62))) ^= (short)c;
        Unsafe.As<byte, uint>(ref Unsafe.Add(ref bytes, 64)) = (uint)a;
        state.Hash += Unsafe.BitCast<bool, byte>((byte)a < (byte)c);
    }

    private static void Atomics(ref State state, ulong a, ulong b, ulong c) =>
        state.Hash += Interlocked.CompareExchange(ref state.Words[a & 1], b, c)
            + Interlocked.Add(ref state.Words[2], a);

    private struct State
    {
        public long Calls;
        public ulong Hash;
        public fixed ulong Words[16];
    }
}
