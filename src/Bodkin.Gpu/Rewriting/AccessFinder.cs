using Bodkin.Gpu.Spirv;

namespace Bodkin.Gpu.Rewriting;

/// <summary>Works out which bytes an instruction touches.</summary>
internal readonly struct AccessFinder(Instruction instruction)
{
    private const ulong HalfSize = 2;

    private Operation Source => instruction.Source;

    private SpirvModule Module => instruction.Module;

    public static MemoryAccess[] Find(Instruction instruction) => new AccessFinder(instruction).Find();

    private MemoryAccess[] Find() => Source.Op switch
    {
        Op.Load when Module.PointerTypeOf(Source[0], Source).Storage == StorageClass.Input => [],
        Op.Load or Op.AtomicLoad => [Whole(0, isWritten: false)],
        Op.Store or Op.AtomicStore => [Whole(0, isWritten: true)],
        Op.CopyMemory => [Whole(1, isWritten: false), Whole(0, isWritten: true)],
        Op.CopyMemorySized => [At(1, 0, Operand(2), isWritten: false), At(0, 0, Operand(2), isWritten: true)],
        Op.GroupAsyncCopy => [AsyncCopy(2, isWritten: false), AsyncCopy(1, isWritten: true)],
        Op.ExtInst when Module.AsOpenCl(Source) is OpenClOp op => FindInLibrary(op),
        var op when op.IsAtomic() => [At(0, 0, ElementSize(0), isWritten: true, isAlsoRead: true)],
        _ => [],
    };

    // After the set and the opcode, a load has (offset, pointer) and a store has (data, offset, pointer).
    private MemoryAccess[] FindInLibrary(OpenClOp op) => op switch
    {
        OpenClOp.Vloadn => [Vector(3, Module[Source.Type], ElementSize(3), isWritten: false)],
        OpenClOp.Vstoren => [Vector(4, Module.TypeOf(Source[2], Source), ElementSize(4), isWritten: true)],
        OpenClOp.VloadHalf or OpenClOp.VloadHalfn or OpenClOp.VloadaHalfn =>
            [Vector(3, Module[Source.Type], HalfSize, isWritten: false, op == OpenClOp.VloadaHalfn)],
        >= OpenClOp.VstoreHalf and <= OpenClOp.VstoreaHalfnR =>
            [Vector(4, Module.TypeOf(Source[2], Source), HalfSize, isWritten: true, op >= OpenClOp.VstoreaHalfn)],
        OpenClOp.Fract or OpenClOp.Frexp or OpenClOp.LgammaR or OpenClOp.Modf or OpenClOp.Remquo or OpenClOp.Sincos =>
            [Whole(Source.Operands.Length - 1, isWritten: true)],
        _ => [],
    };

    private MemoryAccess Whole(int pointer, bool isWritten) =>
        At(pointer, 0, Module.Layout.AccessSizeOf(Module.PointerTypeOf(Source[pointer], Source).Pointee), isWritten);

    private MemoryAccess Vector(int pointer, Operation data, ulong elementSize, bool isWritten, bool isPadded = false)
    {
        ulong count = data.Op == Op.TypeVector ? data[1] : 1, stride = isPadded && count == 3 ? 4 : count;
        return At(pointer, Operand(pointer - 1) * (stride * elementSize), count * elementSize, isWritten);
    }

    // The operands are (scope, destination, source, count, stride, event). The stride is for the global side.
    private MemoryAccess AsyncCopy(int pointer, bool isWritten)
    {
        bool isLocal = Module.PointerTypeOf(Source[pointer], Source).Storage == StorageClass.Workgroup;
        Value<ulong> count = Operand(3), span = isLocal ? count : ((count - 1) * Operand(4)) + 1;
        return At(pointer, 0, Arg.Select(!count, count, span * ElementSize(pointer)), isWritten);
    }

    private MemoryAccess At(
        int pointer, Value<ulong> offset, Value<ulong> size, bool isWritten, bool isAlsoRead = false) =>
        new(instruction, Source[pointer], Operand(pointer) + offset, size)
        {
            Space = Module.PointerTypeOf(Source[pointer], Source).Storage.ToSpace(),
            IsRead = !isWritten || isAlsoRead,
            IsWritten = isWritten,
            IsCollective = Source.Op == Op.GroupAsyncCopy,
        };

    private ulong ElementSize(int pointer) =>
        Module.Layout.SizeOf(Module.PointerTypeOf(Source[pointer], Source).Pointee);

    private Value<ulong> Operand(int position) => Source.IdPositions.Contains(position)
        ? Arg.Bits(instruction, Source[position])
        : throw Source.Malformed("has too few operands");
}
