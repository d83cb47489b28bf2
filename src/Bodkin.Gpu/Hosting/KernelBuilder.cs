using Bodkin.Gpu.Compiling;
using Bodkin.Gpu.Rewriting;
using Bodkin.Gpu.Spirv;

namespace Bodkin.Gpu.Hosting;

/// <summary>Runs the tool's build callbacks on a kernel, and rewrites it as they ask.</summary>
internal static class KernelBuilder
{
    public static void Instrument(Kernel kernel, Callbacks callbacks)
    {
        try
        {
            callbacks.Call(callbacks.Builds, kernel);
            kernel.Profile.FlushCounters(kernel.Plan.Epilogue);

            // OpenCL refuses to create an empty buffer.
            kernel.Profile.Allocate<byte>(kernel.Profile.Size == 0 ? 1 : 0);
        }
        finally
        {
            kernel.Plan.Close();
        }
    }

    public static void Rewrite(Kernel kernel, Importer importer) => new KernelRewriter(
        kernel, importer, kernel.Plan.Modules.Select(module => ProgramCode.Compile(module, importer.Source))).Write();

    /// <summary>A valid module that holds only the instrumented kernel.</summary>
    /// <exception cref="KernelException">The kernel cannot be instrumented.</exception>
    public static byte[] MakeInstrumentedModule(Kernel kernel)
    {
        if (kernel.Instructions.Any(instruction => instruction.Source.Op == Op.EnqueueKernel))
        {
            throw new KernelException("it enqueues other kernels");
        }

        var importer = new Importer(kernel.Code.Module, new ModuleBuilder(kernel.Code.Module), _ => null);
        Rewrite(kernel, importer);
        if (importer.ProgramVariable is string name)
        {
            throw new KernelException($"it uses the global variable {name}, which a rewritten program would not share");
        }

        return Validated(importer);
    }

    /// <summary>
    /// The new module. If it is invalid, that is the tool's mistake only if an unchanged copy is valid.
    /// </summary>
    public static byte[] Validated(Importer importer)
    {
        byte[] module = importer.Target.ToBytes();
        try
        {
            Translation.Validate(module);
            return module;
        }
        catch (KernelException problem)
        {
            Translation.Validate(Translation.Copy(importer.Source));
            throw KernelException.Mistake($"the inserted code is not valid: {problem.Message}");
        }
    }
}
