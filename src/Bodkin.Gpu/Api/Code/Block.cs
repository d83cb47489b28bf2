using Bodkin.Gpu.Spirv;

namespace Bodkin.Gpu;

/// <summary>A function of a kernel. One that two kernels call is instrumented separately for each.</summary>
public sealed class DeviceRoutine
{
    internal DeviceRoutine(string name, SpirvFunction source) => (Name, Source) = (name, source);

    /// <summary>As the module has it.</summary>
    public string Name { get; }

    /// <summary>In the module's order, with the entry block first. Unreachable blocks are left out.</summary>
    public IReadOnlyList<Block> Blocks { get; internal set; } = [];

    internal SpirvFunction Source { get; }
}

/// <summary>A basic block: instructions that run together, and end in a branch or a return.</summary>
public sealed class Block
{
    internal Block(Kernel kernel, DeviceRoutine routine, SpirvBlock source, int index)
    {
        (Kernel, Routine, Source, Index) = (kernel, routine, source, index);
        (Before, After) = (new Procedure(kernel.Plan), new Procedure(kernel.Plan));
        Instructions = source.Operations.ConvertAll(operation => new Instruction(this, operation));
    }

    /// <summary>Its index in <see cref="Kernel.Blocks"/>.</summary>
    public int Index { get; }

    /// <summary>The function that it is in.</summary>
    public DeviceRoutine Routine { get; }

    /// <summary>Its instructions, without its label and without debug information.</summary>
    public IReadOnlyList<Instruction> Instructions { get; }

    /// <summary>Its outgoing edges: one for each successor, in the order of its branch's operands.</summary>
    public IReadOnlyList<Edge> Outgoing { get; internal set; } = [];

    /// <summary>Its incoming edges.</summary>
    public IReadOnlyList<Edge> Incoming { get; internal set; } = [];

    /// <summary>Whether it ends in a return.</summary>
    public bool Returns => Source.Last.Op is Op.Return or Op.ReturnValue;

    /// <summary>The line of its first instruction that has one, not counting phis.</summary>
    public SourceLine? SourceLine => Source.Operations.Find(each => each.Op != Op.Phi && each.Line is not null)?.Line;

    /// <summary>Code that runs whenever the block starts.</summary>
    public Procedure Before { get; }

    /// <summary>Code that runs at its end, just before its branch or return.</summary>
    public Procedure After { get; }

    internal Kernel Kernel { get; }

    internal SpirvBlock Source { get; }
}

/// <summary>A control-flow edge between two blocks. The cases of a switch that share a target share an edge.</summary>
public sealed class Edge
{
    internal Edge(Block from, Block to) => (From, To, Taken) = (from, to, new Procedure(from.Kernel.Plan));

    /// <summary>The block that branches.</summary>
    public Block From { get; }

    /// <summary>Its target.</summary>
    public Block To { get; }

    /// <summary>Code that runs only when the target is entered by this edge.</summary>
    public Procedure Taken { get; }
}

/// <summary>
/// A place in OpenCL C. The text that the program handed to the runtime is the file <c>&lt;source&gt;</c>.
/// </summary>
/// <param name="File">The file.</param>
/// <param name="Line">From 1.</param>
/// <param name="Column">From 1, or zero if unknown.</param>
public readonly record struct SourceLine(string File, int Line, int Column)
{
    /// <summary>As <c>FILE:LINE</c>.</summary>
    public override string ToString() => $"{File}:{Line}";
}
