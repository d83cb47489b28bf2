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
///                             (look rbx up, into base)
///                             mov value, [base + rbx + 8]
///                             mov [the tags of rax], value
/// </code>
/// </summary>
internal sealed class ShadowLookup(TagStore store, CacheCode code)
{
    private const Register ShadowBase = InlineCode.Second;

    // A look-up in shadow memory is also good for the addresses within this distance.
    private const int Span = 4096;

    // The address that was looked up last.
    private (SymbolicBase SymbolicBase, long Distance)? _lastLookup;

    public void Begin() => _lastLookup = code.Piece.IsKept(ShadowBase) ? _lastLookup : null;

    /// <inheritdoc cref="TagCode.Locate"/>
    public X86Operand Locate(int access, int offset)
    {
        (AddressKind kind, Address address, SymbolicBase symbol, long distance) = code.Batch.Accesses[access];
        int size = store.CellSize;

        // A base and a small displacement go into the operand as they are.
        bool isDirect = kind == AddressKind.Live && address.Displacement is > -Span / 2 and < Span / 2
            && address is { Index: Register.None, Segment: Register.None, Is32Bit: false, Base: not Register.None }
            && (size == 1 || address.Base != Register.RSP);
        Register pointer = isDirect ? code.Read(address.Base, Value) : Value;
        long displacement = isDirect ? address.Displacement : 0;
        if (!isDirect && code.CachedAccess != access)
        {
            LoadAddress(access);
        }

        if (kind == AddressKind.Fixed)
        {
            return new X86Operand(Value, offset);
        }

        if (_lastLookup is not (SymbolicBase known, long lookedUp) || known != symbol
            || distance + (offset / size) - lookedUp is < -Span or > Span - Cells.PerVector)
        {
            store.FindCells(code.Piece, ShadowBase, pointer, isMapped: code.Batch.IsAfter);
            _lastLookup = (symbol, distance - displacement);
        }

        long bytes = (displacement * size) + offset;
        return size == 1
            ? new X86Operand(pointer, ShadowBase, 1, bytes, bytes == 0 ? 0 : 1)
            : new X86Operand(ShadowBase, pointer, size, bytes, bytes == 0 ? 0 : 1);
    }

    /// <summary>Before the batch's first instruction: saves the addresses that cannot be computed after it.</summary>
    public void SaveAddresses()
    {
        for (int i = 0; i < code.Batch.Accesses.Count; i++)
        {
            if (code.Batch.Accesses[i] is { Kind: AddressKind.Saved, Address: Address address })
            {
                Evaluate(address);
                if (code.Batch.IsMasked)
                {
                    ClearHighBits();
                }

                code.Emit(Code.Mov_rm64_r64, code.ThreadSlot(ThreadTags.AddressOffset(i)), Value);
                code.CachedAccess = i;
            }
        }
    }

    // With a mask of zeros, an instruction does not fault even on a non-canonical address. Shadow memory has no cells
    // for one, so its top 16 bits are cleared.
    private void ClearHighBits()
    {
        const int AddressBits = 48;
        code.Emit(Code.VEX_Rorx_r64_rm64_imm8, Value, Value, AddressBits);
        code.Emit(Code.Mov_r16_imm16, Value16, 0);
        code.Emit(Code.VEX_Rorx_r64_rm64_imm8, Value, Value, (8 * sizeof(ulong)) - AddressBits);
    }

    private unsafe void LoadAddress(int access)
    {
        (AddressKind kind, Address address, _, _) = code.Batch.Accesses[access];
        if (kind == AddressKind.Fixed)
        {
            code.SetValue((nint)store.At((ulong)address.Displacement));
        }
        else if (kind == AddressKind.Saved)
        {
            code.Emit(Code.Mov_r64_rm64, Value, code.ThreadSlot(ThreadTags.AddressOffset(access)));
        }
        else
        {
            Evaluate(address);
        }

        code.CachedAccess = access;
    }

    private void Evaluate(in Address address)
    {
        Register @base = code.Read(address.Base, Value);
        Register index = code.Read(address.Index, @base == Value ? ShadowBase : Value);
        long displacement = address.Is32Bit ? (uint)address.Displacement : address.Displacement;
        _lastLookup = index == ShadowBase || address.Segment != Register.None ? null : _lastLookup;
        if (@base == Register.None && index == Register.None)
        {
            code.SetValue((nint)displacement);
        }
        else if (@base != Value || address is not { Index: Register.None, Displacement: 0, Is32Bit: false })
        {
            // The low half of a sum does not depend on the high halves of its terms.
            int displacementSize = @base == Register.None ? sizeof(ulong) : displacement == 0 ? 0 : 1;
            var sum = new X86Operand(@base, index, address.Scale, (int)displacement, displacementSize);
            code.Emit(address.Is32Bit ? Code.Lea_r32_m : Code.Lea_r64_m, address.Is32Bit ? Value32 : Value, sum);
        }

        if (address.Segment != Register.None)
        {
            Register segment = code.Piece.Read(address.Segment == Register.FS ? Reg.FsBase : Reg.GsBase, ShadowBase);
            code.Emit(Code.Lea_r64_m, Value, new X86Operand(Value, segment));
        }
    }
}
