using Bodkin.Binaries.Elf;
using Bodkin.Machine;

namespace Bodkin.Tooling;

/// <summary>Finds what an ifunc's resolver picked before the attach, by reading the relocated slots.</summary>
internal static class ResolvedIfuncs
{
    public static IEnumerable<ulong> Of(Routine ifunc, ImageTable images)
    {
        Image own = ifunc.Image;
        HashSet<string> names =
            [.. from symbol in own.Symbols where symbol.Address == ifunc.Address select symbol.Name];
        return from image in images.All
               from slot in image.File.Slots
               where slot.Symbol is null
                   ? image == own && own.LoadOffset + slot.Resolver == ifunc.Address
                   : names.Contains(slot.Symbol)
               let target = GuestMemory.TryRead(image.LoadOffset + slot.Address, out ulong value) ? value : 0
               where IsImplementation(target)
               select target;

        // A slot that is not bound yet leads to a stub, and a name may be bound to another image's routine.
        bool IsImplementation(ulong target) => images.Find(target) is Image holder && (holder == own || holder.IsVdso)
            && holder.Sections.Any(
                section => section.Holds(target) && section.IsExecutable && !PltStubs.IsTable(section.Name));
    }
}
