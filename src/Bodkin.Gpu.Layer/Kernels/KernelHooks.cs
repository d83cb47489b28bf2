using System.Runtime.InteropServices;

namespace Bodkin.Gpu.Layer;

/// <summary>
/// Records kernels' arguments, to set them again on the instrumented kernels. The program never gets a handle to one of
/// those.
/// </summary>
internal static unsafe class KernelHooks
{
    /// <summary>Whether the program can set arguments through a function that bypasses the layer.</summary>
    public static bool MissesArguments { get; private set; }

    private static HandleTable<KernelState> Kernels => KernelState.All;

    public static void AddTo(DispatchTable table)
    {
        table.Hook(Function.CreateKernel, (delegate* unmanaged<nint, byte*, Status*, nint>)&Create);
        table.Hook(Function.CreateKernelsInProgram, (delegate* unmanaged<nint, uint, nint*, uint*, Status>)&CreateAll);
        table.Hook(Function.CloneKernel, (delegate* unmanaged<nint, Status*, nint>)&Clone);
        table.Hook(Function.RetainKernel, (delegate* unmanaged<nint, Status>)&Retain);
        table.Hook(Function.ReleaseKernel, (delegate* unmanaged<nint, Status>)&Release);
        table.Hook(Function.SetKernelArg, (delegate* unmanaged<nint, uint, nuint, byte*, Status>)&SetArgument);
        table.Hook(Function.SetKernelArgSvmPointer, (delegate* unmanaged<nint, uint, nint, Status>)&SetSharedPointer);
        table.Hook(Function.SetKernelExecInfo, (delegate* unmanaged<nint, uint, nuint, byte*, Status>)&SetSetting);
        table.Hook(
            Function.GetExtensionFunctionAddressForPlatform, (delegate* unmanaged<nint, byte*, nint>)&FindExtension);
    }

    [UnmanagedCallersOnly]
    private static nint Create(nint program, byte* name, Status* status)
    {
        nint kernel = Cl.CreateKernel(program, name, status);
        if (kernel != 0)
        {
            Kernels.Adopt(kernel);
        }

        return kernel;
    }

    [UnmanagedCallersOnly]
    private static Status CreateAll(nint program, uint capacity, nint* kernels, uint* count)
    {
        uint own = 0;
        count = count == null && kernels != null ? &own : count;
        Status status =
            ((delegate* unmanaged<nint, uint, nint*, uint*, Status>)Cl.Next(Function.CreateKernelsInProgram))(
            program, capacity, kernels, count);
        if (status == Status.Success && kernels != null)
        {
            Array.ForEach(Cl.Copy(kernels, Math.Min(*count, capacity)), Kernels.Adopt);
        }

        return status;
    }

    [UnmanagedCallersOnly]
    private static nint Clone(nint original, Status* status)
    {
        nint kernel = ((delegate* unmanaged<nint, Status*, nint>)Cl.Next(Function.CloneKernel))(original, status);
        if (kernel != 0)
        {
            Kernels[kernel].Arguments = new(Kernels[original].Arguments);
            Kernels[kernel].Settings = new(Kernels[original].Settings);
        }

        return kernel;
    }

    [UnmanagedCallersOnly]
    private static Status Retain(nint kernel)
    {
        Status status = Cl.Call(Function.RetainKernel, kernel);
        if (status == Status.Success)
        {
            Kernels.Retain(kernel);
        }

        return status;
    }

    [UnmanagedCallersOnly]
    private static Status Release(nint kernel)
    {
        Kernels.Release(kernel);
        return Cl.Call(Function.ReleaseKernel, kernel);
    }

    [UnmanagedCallersOnly]
    private static Status SetArgument(nint kernel, uint index, nuint size, byte* value)
    {
        Status status = Cl.SetKernel(Function.SetKernelArg, kernel, index, size, value);
        if (status == Status.Success)
        {
            Kernels[kernel].Arguments[index] = Remember(size, value);
        }

        return status;
    }

    [UnmanagedCallersOnly]
    private static Status SetSharedPointer(nint kernel, uint index, nint pointer)
    {
        Status status = Cl.SetSharedPointer(kernel, index, pointer);
        var argument = new Argument((nuint)pointer, null, IsSharedPointer: true);
        if (status == Status.Success)
        {
            Kernels[kernel].Arguments[index] = argument;
        }

        return status;
    }

    [UnmanagedCallersOnly]
    private static Status SetSetting(nint kernel, uint name, nuint size, byte* value)
    {
        Status status = Cl.SetKernel(Function.SetKernelExecInfo, kernel, name, size, value);
        if (status == Status.Success)
        {
            Kernels[kernel].Settings[name] = Remember(size, value);
        }

        return status;
    }

    // The program calls an extension's functions directly, so the layer sees only that it looked one up.
    [UnmanagedCallersOnly]
    private static nint FindExtension(nint platform, byte* name)
    {
        nint address =
            ((delegate* unmanaged<nint, byte*, nint>)Cl.Next(Function.GetExtensionFunctionAddressForPlatform))(
            platform, name);
        string found = address == 0 ? "" : Cl.Text(name);
        MissesArguments |= found == "clSetKernelArgMemPointerINTEL";
        if (found == "clCommandNDRangeKernelKHR")
        {
            ToolConnection.Note("the program may use command buffers, whose kernels run unchanged and unseen");
        }

        return address;
    }

    private static Argument Remember(nuint size, byte* value) => new(size, value == null ? null : Cl.Copy(value, size));
}
