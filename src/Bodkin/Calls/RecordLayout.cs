using System.Diagnostics.CodeAnalysis;
using System.Reflection;
using Bodkin.Machine;

namespace Bodkin.Calls;

/// <summary>What translated code needs to know to add a record to a trace buffer.</summary>
internal sealed class RecordLayout
{
    public const DynamicallyAccessedMemberTypes Fields =
        DynamicallyAccessedMemberTypes.PublicFields | DynamicallyAccessedMemberTypes.NonPublicFields;

    public const int MaxFields = 32;

    private readonly string _name;
    private readonly Signature _signature;

    /// <exception cref="ArgumentException">The type is not a plain sequence of integers.</exception>
    public RecordLayout([DynamicallyAccessedMembers(Fields)] Type type, int size, Slot cursor)
    {
        (_name, Size, Cursor) = (type.Name, size, cursor);
        FieldTypes = Integers.SizeOf(type) > 0 ? [type]
            : Array.ConvertAll(
                type.GetFields(BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic),
                field => field.FieldType);
        _signature = new Signature(Convention.Static, typeof(void), FieldTypes);
        int[] sizes = Array.ConvertAll(FieldTypes, Integers.SizeOf);
        if (sizes.Length is 0 or > MaxFields || sizes.Contains(0))
        {
            throw new ArgumentException(
                $"A trace buffer's record must have 1 to {MaxFields} fields, " +
                $"each an integer or bool; {_name} does not.");
        }

        Offsets = LayOut(sizes, packing: sizeof(ulong), size) ?? LayOut(sizes, packing: 1, size)
            ?? throw new ArgumentException(
                $"{_name} must have the default layout, or Pack = 1, to be a trace buffer's record.");
    }

    public int Size { get; }

    /// <summary>Holds the address of the thread's next record.</summary>
    public Slot Cursor { get; }

    public Type[] FieldTypes { get; }

    public int[] Offsets { get; }

    /// <exception cref="ArgumentException">The values do not fit the fields.</exception>
    public void Check(ReadOnlySpan<CallArgument> values) => _signature.Check(_name, values);

    // The fields' offsets under a packing, if that gives the size that the type really has.
    private static int[]? LayOut(int[] sizes, int packing, int realSize)
    {
        int[] offsets = new int[sizes.Length];
        int end = 0;
        for (int i = 0; i < sizes.Length; i++)
        {
            offsets[i] = Align(end, sizes[i]);
            end = offsets[i] + sizes[i];
        }

        return Align(end, sizes.Max()) == realSize ? offsets : null;

        int Align(int offset, int size) => (offset + Math.Min(size, packing) - 1) & -Math.Min(size, packing);
    }
}
