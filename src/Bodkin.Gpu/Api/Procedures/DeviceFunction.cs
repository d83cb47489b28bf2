using Bodkin.Gpu.Rewriting;
using Bodkin.Gpu.Spirv;

namespace Bodkin.Gpu;

/// <summary>High-level functions for the device, to be linked into kernels. See <see cref="Kernel.Link"/>.</summary>
public sealed class DeviceModule
{
    /// <summary>Makes one from source.</summary>
    /// <param name="source">OpenCL C 1.2. It is compiled when a kernel first needs it.</param>
    /// <param name="options">As for <c>clBuildProgram</c>.</param>
    public DeviceModule(string source, string options = "") => (Source, Options) = (source, options);

    /// <summary>Makes one from SPIR-V.</summary>
    /// <param name="spirv">A module that exports the functions.</param>
    public DeviceModule(byte[] spirv) => Spirv = [.. spirv];

    internal string Source { get; } = "";

    internal string Options { get; } = "";

    internal byte[]? Spirv { get; }

    /// <summary>The module, as compiled for each SPIR-V version and addressing model that it is linked into.</summary>
    internal Dictionary<(uint Version, AddressingModel Addressing), SpirvModule> Compiled { get; } = [];
}

/// <summary>A function of a <see cref="DeviceModule"/>.</summary>
public abstract class DeviceFunction
{
    private protected DeviceFunction(string name, Type signature, bool hasComboParameter)
    {
        string kind = signature.Namespace == nameof(System) ? signature.Name.Split('`')[0] : "";
        DeviceType[] types = kind is "Action" or "Func"
            ? [.. signature.GenericTypeArguments.Select(DeviceType.Of)]
            : throw new ArgumentException($"A signature is an Action or a Func, and not {signature.Name}.");
        (Name, HasComboParameter) = (name, hasComboParameter);
        (Parameters, Result) = kind == "Func" ? (types[..^1], types[^1]) : (types, null);
    }

    /// <summary>As in its source.</summary>
    public string Name { get; }

    /// <summary>Whether it takes one private pointer to its arguments, each at the next multiple of 8 bytes.</summary>
    public bool HasComboParameter { get; }

    /// <summary>How many arguments a call has.</summary>
    public int ArgumentCount => Parameters.Length;

    /// <summary>Whether it returns a value.</summary>
    public bool HasResult => Result is not null;

    internal DeviceType[] Parameters { get; }

    internal DeviceType? Result { get; }

    /// <summary>Its signature, as OpenCL C would spell it.</summary>
    public override string ToString() => $"{Result?.ToString() ?? "void"} {Name}("
        + (HasComboParameter ? $"private struct {{ {string.Concat(Parameters.Select(type => $"{type}; "))}}}*"
            : string.Join(", ", Parameters.AsEnumerable()))
        + ")";
}

/// <summary>A function with its signature, which is checked against the module's when the kernel is linked.</summary>
/// <typeparam name="TSignature">
/// An <see cref="Action"/> or a <see cref="Func{TResult}"/> of the types that a <see cref="Value{T}"/> can have.
/// </typeparam>
/// <param name="name">As in its source.</param>
/// <param name="hasComboParameter">See <see cref="DeviceFunction.HasComboParameter"/>.</param>
public sealed class DeviceFunction<TSignature>(string name, bool hasComboParameter = false)
    : DeviceFunction(name, typeof(TSignature), hasComboParameter)
    where TSignature : Delegate;

/// <summary>A call that has been written. Its result is dropped unless it is given a register.</summary>
public sealed class DeviceCall
{
    private readonly DeviceFunction _function;

    internal DeviceCall(DeviceFunction function) => _function = function;

    internal Slot? Destination { get; private set; }

    /// <summary>Puts the result in a register. A call whose predicate fails leaves that as it was.</summary>
    /// <exception cref="ArgumentException">The function does not return a <typeparamref name="T"/>.</exception>
    public void Into<T>(Register<T> register)
        where T : unmanaged => Destination = register.Type == _function.Result
        ? register.Slot
        : throw new ArgumentException($"{_function} cannot return into a register of {register.Type}.");
}
