using Bodkin.Machine;
using Bodkin.Processes;

namespace Bodkin.SystemCalls;

/// <summary><c>membarrier</c>, which hides that .NET has registered the process for private barriers.</summary>
/// <param name="mayBeRegistered">Whether the program may have registered before the engine came.</param>
internal sealed class BarrierCalls(bool mayBeRegistered)
{
    private bool _isRegistered = mayBeRegistered;

    public Result Membarrier(GuestThread thread, Request request)
    {
        const long Variants = (long)(BarrierCommand.RegisterSyncCore | BarrierCommand.RegisterSequences);
        Result result = KernelCalls.Pass(thread, request);
        switch ((BarrierCommand)request.A)
        {
            case var _ when result.Failed || _isRegistered:
                return result;
            case BarrierCommand.RegisterPrivate:
                _isRegistered = true;
                return result;
            case BarrierCommand.Private:
                return Errno.EPERM;

            // The kernel lists the plain registration along with either of its variants.
            case BarrierCommand.ListRegistrations when (result.Value & Variants) == 0:
                return new Result(result.Value & ~(long)BarrierCommand.RegisterPrivate);
            default:
                return result;
        }
    }
}
