// Works out the handle of the calling context at every access to memory, and keeps the latest.
using Bodkin;
using Bodkin.Contexts;

var tool = new Tool(args) { DefaultReport = "handles.out" };
var latest = tool.PerThread<uint>();
CallingContexts contexts = null!;
contexts = new CallingContexts(
    tool,
    InstructionFilters.MemoryAccesses,
    (instruction, slot) => instruction.Before.Call(Keep, latest, contexts.Path, slot));
tool.OnExit(_ => tool.Output.WriteLine(latest.Values[0]));
tool.Run();

static void Keep(ref uint latest, ref ThreadPath path, uint slot) => latest = path.Handle(slot);
