// Calls a function at the end of a block for each store in it. All its arguments come in one combo parameter: the
// work-item's number, a mask of the scalars that are stored, an array with their values, and a host pointer.
using Bodkin.Gpu;

var tool = new GpuTool(args);
var module = new DeviceModule("""
    #define ALIGNED __attribute__((aligned(8)))

    typedef struct { uint scalars, zeros, last_writer; } Totals;

    typedef struct {
        uint work_item ALIGNED;
        uint mask ALIGNED;
        ulong* values ALIGNED;
        global Totals* totals ALIGNED;
    } Arguments;

    void NoteStore(const Arguments* arguments)
    {
        for (int i = 0; arguments->mask >> i != 0; i++) {
            atomic_inc(&arguments->totals->scalars);
            atomic_add(&arguments->totals->zeros, arguments->values[i] == 0);
        }
        atomic_max(&arguments->totals->last_writer, arguments->work_item);
    }
    """);
var noteStore = new DeviceFunction<Action<uint, uint, PrivatePointer<ulong>, GlobalPointer<Totals>>>(
    "NoteStore", hasComboParameter: true);
var totals = new Totals[1];

tool.OnKernelBuild(kernel =>
{
    kernel.Link(module);
    foreach (var store in kernel.Instructions.Where(each => each is { Mnemonic: "OpStore", OperandCount: 2 }))
    {
        var values = Enumerable.Range(0, store.ComponentCount).Select(component => Arg.Operand(store, 1, component));
        store.Block.After.Call(
            noteStore, Arg.WorkItem.As<uint>(), Arg.OperationMask(store), Arg.Array(values), kernel.Map(totals));
    }
});
tool.OnExit(_ => tool.Output.WriteLine(
    $"{totals[0].Scalars} scalars stored, {totals[0].Zeros} of them zero, up to work-item {totals[0].Last}"));
tool.Run();

internal record struct Totals(uint Scalars, uint Zeros, uint Last);
