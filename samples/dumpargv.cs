// Reads the program's arguments from its stack, before its first instruction.
using Bodkin;

var tool = new Tool(args);
tool.OnThreadStart(thread =>
{
    ulong stack = thread.Context.StackPointer;
    if (thread.Index == 0 && ProgramMemory.TryRead(stack, out ulong count))
    {
        tool.Output.WriteLine($"argc = {count}");
        for (ulong i = 0; i < count && ProgramMemory.TryRead(stack + ((i + 1) * sizeof(ulong)), out ulong text); i++)
        {
            tool.Output.WriteLine($"argv[{i}] = '{ProgramMemory.ReadString(text)}'");
        }
    }
});
tool.Run();
