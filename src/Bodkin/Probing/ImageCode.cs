using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Probing;

/// <summary>An image's code as it is in the file, and what decides where it can be patched.</summary>
internal sealed class ImageCode(Image image)
{
    // How far a branch with an 8-bit displacement reaches.
    private const ulong ShortReach = 130;
    private const int MaxRoutineSize = 1 << 20;

    private static readonly Snippet s_systemCall = new(a => a.syscall());

    // The patches of system calls, which no other may overlap.
    private readonly List<AddressRange> _taken = [];

    private FarBranches FarBranches => field ??= new FarBranches(image, Read);

    public X86Instruction[] Decode(ulong address, ulong size) => [.. DecoderFor(address, size)];

    /// <summary>Finds the patch for a routine's entry, or says why there is none.</summary>
    public string? TryPatchEntry(Routine routine, out Patch? patch)
    {
        patch = Patch.Over(Decode(routine.Address, Math.Min(routine.Size, 2UL * GuestMemory.MaxInstructionLength)));
        AddressRange range = patch?.Range ?? default;
        return image.IsVdso ? "it belongs to the kernel"
            : routine.Address == image.EntryAddress && (image.IsMainExecutable || image.IsInterpreter)
                ? "it is where the program starts, and is not called"
            : routine.IsPart ? "it is a part of another, and is not called"
            : patch is null ? $"it has {routine.Size} bytes, and a jump needs {Patch.JumpLength}"
            : _taken.Exists(taken => taken.Overlaps(range)) ? "it starts with a system call that Bodkin must see"
            : (FindNearBranchInto(patch) ?? FindFarBranchInto(patch)) is ulong source
                ? $"the branch at 0x{source - image.LoadOffset:x} leads into its first {range.Size} bytes"
            : patch.Obstacle;
    }

    /// <summary>Finds a patch around each <c>syscall</c> that may be for one of some numbers.</summary>
    public IEnumerable<Patch> PatchSystemCalls(Func<SystemCall, bool> isWanted)
    {
        foreach (ulong address in FindSystemCallBytes())
        {
            X86Instruction[] pair = Decode(address - (ulong)Patch.JumpLength, (ulong)Patch.JumpLength + 2);
            bool hasNumber = pair is [{ Code: Code.Mov_r32_imm32, Op0Register: Register.EAX }, { Code: Code.Syscall }];
            if (hasNumber && !isWanted((SystemCall)pair[0].Immediate32))
            {
                continue;
            }

            // Without a routine around it, only the plainest form can be told from data.
            Patch? patch = image.FindRoutine(address) is Routine routine ? PatchSystemCall(routine, address)
                : hasNumber ? new Patch(pair)
                : null;
            if (patch is not null && !_taken.Exists(taken => taken.Overlaps(patch.Range)))
            {
                _taken.Add(patch.Range);
                yield return patch;
            }
        }
    }

    private Patch? PatchSystemCall(Routine routine, ulong address)
    {
        const int MaxEarlier = 3;
        X86Instruction[] code = Decode(routine);
        int index = Array.FindIndex(code, i => i.IP == address && i.Code == Code.Syscall);
        for (int first = index; first >= 0 && first >= index - MaxEarlier; first--)
        {
            Patch? patch = Patch.Over(code.AsSpan(first));
            patch = patch?.Range.End <= address ? new Patch(code[first..(index + 1)]) : patch;
            if (patch is { Obstacle: null } && FindNearBranchInto(patch) is null
                && patch.Instructions.Count(i => i.Code == Code.Syscall) == 1)
            {
                return patch;
            }
        }

        return null;
    }

    private ulong? FindNearBranchInto(Patch patch)
    {
        AddressRange inside = patch.Inside;
        for (ulong address = patch.Range.Start - ShortReach; address < patch.Range.End + ShortReach; address++)
        {
            if (image.FindRoutine(address) is Routine routine)
            {
                if (Find(routine, i => inside.Contains(i.NearBranchTarget)) is X86Instruction branch)
                {
                    return branch.IP;
                }

                address = Math.Max(address, routine.Address + routine.Size - 1);
            }
        }

        return null;
    }

    private ulong? FindFarBranchInto(Patch patch)
    {
        foreach ((ulong target, ulong end) in FarBranches.Into(patch.Inside))
        {
            if (image.FindRoutine(end - 1) is not Routine routine)
            {
                return end - (ulong)Patch.JumpLength;
            }

            if (Find(routine, branch => branch.NextIP == end) is X86Instruction found
                && found.NearBranchTarget == target)
            {
                return found.IP;
            }
        }

        return null;
    }

    private List<ulong> FindSystemCallBytes()
    {
        List<ulong> found = [];
        foreach (ImageRegion region in image.Regions.Where(region => region.IsExecutable))
        {
            ReadOnlySpan<byte> code = Read(region.Start, region.End - region.Start);
            for (int done = 0; code[done..].IndexOf(s_systemCall.Bytes) is >= 0 and int next; done += next + 1)
            {
                found.Add(region.Start + (ulong)(done + next));
            }
        }

        return found;
    }

    private X86Instruction[] Decode(Routine routine) => Decode(routine.Address, Math.Min(routine.Size, MaxRoutineSize));

    private X86Instruction? Find(Routine routine, Predicate<X86Instruction> isWanted)
    {
        foreach (X86Instruction instruction in DecoderFor(routine.Address, Math.Min(routine.Size, MaxRoutineSize)))
        {
            if (isWanted(instruction))
            {
                return instruction;
            }
        }

        return null;
    }

    private Decoder DecoderFor(ulong address, ulong size) =>
        Decoder.Create(64, Read(address, size).ToArray(), address, Cpu.DecoderOptions);

    private ReadOnlySpan<byte> Read(ulong address, ulong size) =>
        image.File.Read(address - image.LoadOffset, (int)Math.Min(size, int.MaxValue));
}
