using System.Runtime.InteropServices;

namespace Bodkin.Gpu.Layer;

/// <summary>The entry points that the OpenCL loader calls, to get a dispatch table with the layer's hooks.</summary>
internal static unsafe class Exports
{
    private const int ApiVersion = 100;

    [UnmanagedCallersOnly(EntryPoint = "clGetLayerInfo")]
    private static Status GetLayerInfo(Info name, nuint size, void* value, nuint* actual) => name switch
    {
        Info.LayerApiVersion => Cl.Answer(BitConverter.GetBytes(ApiVersion), size, value, actual),
        Info.LayerName => Cl.Answer("Bodkin\0"u8, size, value, actual),
        _ => Status.InvalidValue,
    };

    [UnmanagedCallersOnly(EntryPoint = "clInitLayer")]
    private static Status Initialize(uint count, void** next, uint* ownCount, void*** own)
    {
        Cl.Connect(next);
        var table = new DispatchTable(count);
        if (ToolConnection.Hello())
        {
            ProgramHooks.AddTo(table);
            KernelHooks.AddTo(table);
            LaunchHooks.AddTo(table);
            WaitHooks.AddTo(table);
            if (ToolConnection.Needs.MeasuresTime)
            {
                ProfilingHooks.AddTo(table);
            }
        }

        *ownCount = count;
        *own = table.Entries;
        return Status.Success;
    }
}

/// <summary>The layer's table. It starts as a copy of the next one, and lasts as long as the process.</summary>
internal readonly unsafe struct DispatchTable
{
    private readonly uint _count;

    public DispatchTable(uint count)
    {
        _count = count;
        Entries = (void**)NativeMemory.Alloc(count, (nuint)sizeof(void*));
        for (int i = 0; i < count; i++)
        {
            Entries[i] = Cl.Next((Function)i);
        }
    }

    public void** Entries { get; }

    public void Hook(Function function, void* hook)
    {
        if ((uint)function < _count)
        {
            Entries[(int)function] = hook;
        }
    }
}
