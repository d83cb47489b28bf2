using Bodkin.Taint.Model;
using Bodkin.Taint.Planning;
using Bodkin.Taint.Routines;
using Bodkin.Taint.Storage;
using Iced.Intel;
using static Bodkin.Taint.Generating.TagCode;

namespace Bodkin.Taint.Generating;

/// <summary>
/// Writes the code that finds the cells of an access. One register keeps the latest look-up in shadow memory, for as
/// long as the accesses stay near it.
/// <code>
/// mov rax, [rbx + 8]    =>    mov rax, [rbx + 8]
///                             (look rbx up, into near)
///                             mov value, [near + rbx + 8]
///                             mov [the tags of rax], value
/// </code>
/// </summary>
internal sealed class Locator(TagStore store, CacheCode code)
{
    private const Register Near = InlineCode.Second;

    // How far from an address the cells of its look-up go on.
    private const int Span = 4096;

    // The address that was looked up last.
    private (Origin Origin, long Distance)? _near;

    public void Begin() => _near = code.Piece.IsKept(Near) ? _near : null;

    /// <inheritdoc cref="TagCode.Locate"/>
    public X86Operand Locate(int access, int offset)
    {
        (AddressKind kind, Address address, Origin origin, long distance) = code.Batch.Reaches[access];
        int size = store.CellSize;

        // A base and a small displacement go into the operand as they are.
        bool isDirect = kind == AddressKind.Live && address.Displacement is > -Span / 2 and < Span / 2
            && address is { Index: Register.None, Segment: Register.None, IsNarrow: false, Base: not Register.None }
            && (size == 1 || address.Base != Register.RSP);
        Register pointer = isDirect ? code.Read(address.Base, Value) : Value;
        long displacement = isDirect ? address.Displacement : 0;
        if (!isDirect && code.Addressed != access)
        {
            LoadAddress(access);
        }

        if (kind == AddressKind.Fixed)
        {
            return new X86Operand(Value, offset);
        }

        if (_near is not (Origin known, long lookedUp) || known != origin
            || distance + (offset / size) - lookedUp is < -Span or > Span - Cells.PerVector)
        {
            store.FindCells(code.Piece, Near, pointer, isMapped: code.Batch.IsAfter);
            _near = (origin, distance - displacement);
        }

        long bytes = (displacement * size) + offset;
        return size == 1
            ? new X86Operand(pointer, Near, 1, bytes, bytes == 0 ? 0 : 1)
            : new X86Operand(Near, pointer, size, bytes, bytes == 0 ? 0 : 1);
    }

    /// <summary>Before the batch's first instruction: keeps the addresses that cannot be had after it.</summary>
    public void SaveAddresses()
    {
        for (int i = 0; i < code.Batch.Reaches.Count; i++)
        {
            if (code.Batch.Reaches[i] is { Kind: AddressKind.Saved, Address: Address address })
            {
                Evaluate(address);
                if (code.Batch.IsMasked)
                {
                    Tame();
                }

                code.Emit(Code.Mov_rm64_r64, code.Own(ThreadTags.AddressOffset(i)), Value);
                code.Addressed = i;
            }
        }
    }

    // With a mask of zeros an instruction runs on any address, even one with bits that no real one has.
    private void Tame()
    {
        const int AddressBits = 48;
        code.Emit(Code.VEX_Rorx_r64_rm64_imm8, Value, Value, AddressBits);
        code.Emit(Code.Mov_r16_imm16, Value16, 0);
        code.Emit(Code.VEX_Rorx_r64_rm64_imm8, Value, Value, (8 * sizeof(ulong)) - AddressBits);
    }

    private unsafe void LoadAddress(int access)
    {
        (AddressKind kind, Address address, _, _) = code.Batch.Reaches[access];
        if (kind == AddressKind.Fixed)
        {
            code.SetValue((nint)store.At((ulong)address.Displacement));
        }
        else if (kind == AddressKind.Saved)
        {
            code.Emit(Code.Mov_r64_rm64, Value, code.Own(ThreadTags.AddressOffset(access)));
        }
        else
        {
            Evaluate(address);
        }

        code.Addressed = access;
    }

    private void Evaluate(in Address address)
    {
        Register @base = code.Read(address.Base, Value);
        Register index = code.Read(address.Index, @base == Value ? Near : Value);
        long displacement = address.IsNarrow ? (uint)address.Displacement : address.Displacement;
        _near = index == Near || address.Segment != Register.None ? null : _near;
        if (@base == Register.None && index == Register.None)
        {
            code.SetValue((nint)displacement);
        }
        else if (@base != Value || address is not { Index: Register.None, Displacement: 0, IsNarrow: false })
        {
            // The low half of a sum does not depend on the high halves of its terms.
            int displacementSize = @base == Register.None ? sizeof(ulong) : displacement == 0 ? 0 : 1;
            var sum = new X86Operand(@base, index, address.Scale, (int)displacement, displacementSize);
            code.Emit(address.IsNarrow ? Code.Lea_r32_m : Code.Lea_r64_m, address.IsNarrow ? Value32 : Value, sum);
        }

        if (address.Segment != Register.None)
        {
            Register segment = code.Piece.Read(address.Segment == Register.FS ? Reg.FsBase : Reg.GsBase, Near);
            code.Emit(Code.Lea_r64_m, Value, new X86Operand(Value, segment));
        }
    }
}
