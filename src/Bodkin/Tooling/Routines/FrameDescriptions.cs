using System.Runtime.InteropServices;
using Bodkin.Calls;
using Bodkin.Machine;

namespace Bodkin.Tooling;

/// <summary>
/// Lets the program's unwinder pass the return addresses that are Bodkin's, so that exceptions and backtraces do. When
/// libgcc asks for the DWARF description of the frame at such an address, it is given one.
/// </summary>
internal sealed class FrameDescriptions(Session session)
{
    private const string Finder = "_Unwind_Find_FDE";

    private readonly HashSet<Image> _searched = [];
    private readonly Dictionary<ulong, ulong> _descriptions = [];

    private enum DwarfRegister : byte
    {
        Rbp = 6,
        Rsp = 7,
        ReturnAddress = 16,
    }

    private enum Rule : byte
    {
        DefineFrame = 0x0C,
        DefineFrameByExpression = 0x0F,
        SavedAtExpression = 0x10,
        ValueOfExpression = 0x16,
    }

    private enum Operation : byte
    {
        Load = 0x06,
        Constant = 0x0E,
        FirstRegister = 0x70,
    }

    /// <summary>Intercepts the unwinders of the images that are loaded now or later.</summary>
    public void Enable()
    {
        lock (session.Lock)
        {
            if (_searched.Count == 0)
            {
                session.Images.Added += Intercept;
                Array.ForEach([.. session.Images.All], Intercept);
            }
        }
    }

    private static byte[] At(DwarfRegister register, int offset) =>
        [(byte)((byte)Operation.FirstRegister + (byte)register), (byte)offset];

    private static byte[] Word(ulong value) => BitConverter.GetBytes(value);

    private static byte[] Define(Rule rule, DwarfRegister? register, params byte[] expression) =>
        [(byte)rule, .. register is null ? [] : (byte[])[(byte)register], (byte)expression.Length, .. expression];

    // A detour has no frame, but the unwinder tells frames apart by address, so it gets one a byte further up.
    private static byte[] RulesOfDetour(ulong returnAddress) =>
    [
        (byte)Rule.DefineFrame, (byte)DwarfRegister.Rsp, 1,
        .. Define(Rule.ValueOfExpression, DwarfRegister.Rsp, At(DwarfRegister.Rsp, 0)),
        .. Define(
            Rule.ValueOfExpression, DwarfRegister.ReturnAddress, [(byte)Operation.Constant, .. Word(returnAddress)]),
    ];

    // rbp points at the three words that NestedCall has left for this.
    private static byte[] RulesOfNestedCall() =>
    [
        .. Define(Rule.DefineFrameByExpression, null, [.. At(DwarfRegister.Rbp, sizeof(ulong)), (byte)Operation.Load]),
        .. Define(Rule.SavedAtExpression, DwarfRegister.Rbp, At(DwarfRegister.Rbp, 0)),
        .. Define(Rule.SavedAtExpression, DwarfRegister.ReturnAddress, At(DwarfRegister.Rbp, 2 * sizeof(ulong))),
    ];

    // Writes a CIE and an FDE for one byte of code, as .eh_frame has them, and returns the address of the FDE.
    private static unsafe ulong Describe(ulong address, ulong personality, byte[] rules)
    {
        const byte Version = 1, Unscaled = 1, AbsolutePointer = 0;
        byte[] augmentation = [AbsolutePointer, .. Word(personality)];
        byte[] common = Entry(
            0,
            [Version, .. "zP\0"u8, Unscaled, Unscaled, (byte)DwarfRegister.ReturnAddress, (byte)augmentation.Length,
                .. augmentation]);
        byte[] all = [.. common, .. Entry(common.Length + sizeof(int), [.. Word(address), .. Word(1), 0, .. rules])];
        var kept = (byte*)NativeMemory.Alloc((nuint)all.Length);
        all.CopyTo(new Span<byte>(kept, all.Length));
        return (ulong)(kept + common.Length);

        // Zeros are rules that do nothing.
        static byte[] Entry(int distanceToCommon, byte[] body)
        {
            Array.Resize(ref body, (body.Length + sizeof(ulong) - 1) & -sizeof(ulong));
            return [.. MemoryMarshal.AsBytes<int>([sizeof(int) + body.Length, distanceToCommon]), .. body];
        }
    }

    // An unwinder asks about the byte before a return address.
    private bool IsOurs(ulong address)
    {
        lock (session.Lock)
        {
            IRoutineBackEnd backEnd = session.BackEnd;
            return address + 1 == backEnd.NestedReturnAddress || backEnd.RealReturnAddress(address + 1) != address + 1;
        }
    }

    private void Intercept(Image image)
    {
        if (_searched.Add(image)
            && image.FindRoutine(Finder) is { IsStub: false, ProbeObstacle: null } finder)
        {
            CallSite site = finder.Entry;
            Arg<ulong> address = Arg.FunctionArgument(0);
            BoundCall find = site.Bind(ManagedRoutines.Of(Find), [address, Arg.FunctionArgument(1)]);
            site.If(IsOurs, address).Insert(InsertionKind.Replace, find);
        }
    }

    private ulong Find(ulong address, ulong bases)
    {
        lock (session.Lock)
        {
            GuestMemory.TryWrite(bases, new Bases(Text: 0, Data: 0, Function: address));
            ref ulong description = ref CollectionsMarshal.GetValueRefOrAddDefault(_descriptions, address, out _);
            return description = description != 0 ? description
                : address + 1 == session.BackEnd.NestedReturnAddress
                    ? Describe(address, personality: address + 1, RulesOfNestedCall())
                    : Describe(address, personality: 0, RulesOfDetour(session.BackEnd.RealReturnAddress(address + 1)));
        }
    }

    /// <summary><c>struct dwarf_eh_bases</c>.</summary>
    [StructLayout(LayoutKind.Sequential)]
    private readonly record struct Bases(ulong Text, ulong Data, ulong Function);
}
