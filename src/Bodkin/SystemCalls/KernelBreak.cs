using Bodkin.Memory;

namespace Bodkin.SystemCalls;

/// <summary><c>brk</c> for a program that the kernel has loaded, whose break is the real one.</summary>
internal sealed class KernelBreak(AddressSpace space)
{
    public Result Move(ulong wanted)
    {
        lock (space.Lock)
        {
            ulong before = Page.Ceiling(Kernel.Call(SystemCall.Brk).Address);
            Result result = Kernel.Call(SystemCall.Brk, wanted);
            ulong after = Page.Ceiling(result.Address);
            if (after > before)
            {
                space.Map.Add(new Region(new AddressRange(before, after), Protection.ReadWrite));
            }
            else if (after < before)
            {
                space.Watch.Discard(new AddressRange(after, before));
                space.Map.Remove(new AddressRange(after, before));
            }

            return result;
        }
    }
}
