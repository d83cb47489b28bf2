using System.Collections.Concurrent;
using System.Runtime.InteropServices;

namespace Bodkin.Gpu.Layer;

/// <summary>
/// Watches programs being made. The runtime builds each as the program asks, and the tool builds it too.
/// </summary>
internal static unsafe class ProgramHooks
{
    private static HandleTable<ProgramState> Programs => ProgramState.All;

    public static void AddTo(DispatchTable table)
    {
        table.Hook(Function.RetainProgram, (delegate* unmanaged<nint, Status>)&Retain);
        table.Hook(Function.ReleaseProgram, (delegate* unmanaged<nint, Status>)&Release);
        table.Hook(Function.CreateProgramWithIl, (delegate* unmanaged<nint, byte*, nuint, Status*, nint>)&CreateWithIl);
        table.Hook(Function.GetProgramInfo, (delegate* unmanaged<nint, Info, nuint, void*, nuint*, Status>)&GetInfo);
        if (ToolConnection.Needs.NeedsCode)
        {
            table.Hook(Function.CreateProgramWithBinary,
                (delegate* unmanaged<nint, uint, nint*, nuint*, nint*, Status*, Status*, nint>)&CreateWithBinary);
            table.Hook(Function.SetProgramSpecializationConstant,
                (delegate* unmanaged<nint, uint, nuint, byte*, Status>)&Specialize);
            table.Hook(
                Function.BuildProgram, (delegate* unmanaged<nint, uint, nint*, byte*, nint, nint, Status>)&Build);
            table.Hook(Function.CompileProgram,
                (delegate* unmanaged<nint, uint, nint*, byte*, uint, nint*, byte**, nint, nint, Status>)&Compile);
            table.Hook(Function.LinkProgram,
                (delegate* unmanaged<nint, uint, nint*, byte*, uint, nint*, nint, nint, Status*, nint>)&Link);
        }
    }

    [UnmanagedCallersOnly]
    private static Status Retain(nint program)
    {
        Status status = Cl.Call(Function.RetainProgram, program);
        if (status == Status.Success)
        {
            Programs.Retain(program);
        }

        return status;
    }

    [UnmanagedCallersOnly]
    private static Status Release(nint program)
    {
        Programs.Release(program);
        return Cl.Call(Function.ReleaseProgram, program);
    }

    [UnmanagedCallersOnly]
    private static nint CreateWithBinary(
        nint context, uint count, nint* devices, nuint* lengths, nint* binaries, Status* each, Status* status)
    {
        nint program = Cl.CreateProgramWithBinary(context, count, devices, lengths, binaries, each, status);
        for (int i = 0; i < count && program != 0; i++)
        {
            Programs[program].Binaries[Devices.Describe(devices[i])] = Cl.Copy((byte*)binaries[i], lengths[i]);
        }

        return program;
    }

    // A runtime that takes no IL gets the same code as SPIR.
    [UnmanagedCallersOnly]
    private static nint CreateWithIl(nint context, byte* il, nuint length, Status* status)
    {
        nint[] devices = Cl.GetArray<nint>(Function.GetContextInfo, context, Info.ContextDevices);
        byte[] module = length <= int.MaxValue ? Cl.Copy(il, length) : [];
        nint program = 0;
        if (devices is [] || module is [] || devices.Any(device => Devices.Describe(device).IlVersions != ""))
        {
            program = Cl.CreateProgramWithIl(context, il, length, status);
        }
        else if (ToolConnection.Translate(module) is [_, ..] spir)
        {
            program = Cl.CreateProgram(context, devices, spir, status);
        }
        else
        {
            Cl.SetResult(status, Status.InvalidValue);
        }

        if (program != 0)
        {
            Programs[program].Il = module;
        }

        return program;
    }

    [UnmanagedCallersOnly]
    private static Status Specialize(nint program, uint number, nuint size, byte* value)
    {
        Status status = Cl.SetKernel(Function.SetProgramSpecializationConstant, program, number, size, value);
        if (status == Status.Success)
        {
            Programs[program].Constants[number] = Cl.Copy(value, size);
        }

        return status;
    }

    [UnmanagedCallersOnly]
    private static Status Build(nint program, uint count, nint* devices, byte* options, nint notify, nint data) =>
        WithTool(program, Cl.Copy(devices, count), options, [],
            () => Cl.BuildProgram(program, count, devices, options, notify, data));

    [UnmanagedCallersOnly]
    private static Status Compile(
        nint program, uint count, nint* devices, byte* options, uint headerCount, nint* headers, byte** names,
        nint notify, nint data)
    {
        var next = (delegate* unmanaged<nint, uint, nint*, byte*, uint, nint*, byte**, nint, nint, Status>)Cl.Next(
            Function.CompileProgram);
        (string, byte[])[] included = [.. Cl.Copy((nint*)names, headerCount).Zip(
            Cl.Copy(headers, headerCount), (name, header) => (Cl.Text((byte*)name), ProgramState.SourceOf(header)))];
        return WithTool(program, Cl.Copy(devices, count), options, included,
            () => next(program, count, devices, options, headerCount, headers, names, notify, data));
    }

    // The tool goes first, since the runtime may call the program back, which may launch a kernel at once.
    private static Status WithTool(
        nint program, nint[] devices, byte* options, (string, byte[])[] headers, Func<Status> build)
    {
        if (Cl.Get<nint>(Function.GetProgramInfo, program, Info.ProgramContext) == 0)
        {
            return build();
        }

        ProgramState state = Programs[program];
        ConcurrentDictionary<Device, int> old = state.Build(devices, Cl.Text(options), headers);
        Status status = build();
        state.Codes = status == Status.Success ? state.Codes : old;
        return status;
    }

    [UnmanagedCallersOnly]
    private static nint Link(
        nint context, uint count, nint* devices, byte* options, uint inputCount, nint* inputs, nint notify, nint data,
        Status* status)
    {
        ProgramState?[] parts = Array.ConvertAll(Cl.Copy(inputs, inputCount), Programs.Find);
        Device[] kinds = [.. parts.FirstOrDefault()?.Codes.Keys ?? []];
        ConcurrentDictionary<Device, int> codes = [];
        foreach (Device device in kinds.Where(kind => parts.All(part => part?.Codes.GetValueOrDefault(kind, -1) >= 0)))
        {
            var input = new BuildInput(
                CodeKind.Link, [], Cl.Text(options), "", [], [.. parts.Select(part => part!.Codes[device])]);
            codes[device] = ToolConnection.Build(device, input) ?? -1;
        }

        nint program = ((delegate* unmanaged<nint, uint, nint*, byte*, uint, nint*, nint, nint, Status*, nint>)Cl.Next(
            Function.LinkProgram))(context, count, devices, options, inputCount, inputs, notify, data, status);
        if (program != 0)
        {
            Programs[program].Codes = codes;
        }

        return program;
    }

    [UnmanagedCallersOnly]
    private static Status GetInfo(nint program, Info name, nuint size, void* value, nuint* actual)
    {
        ProgramState? state = Programs.Find(program);
        if (name == Info.ProgramIl && state?.Il is byte[] il)
        {
            return Cl.Answer(il, size, value, actual);
        }

        Status status = Cl.GetInfo(Function.GetProgramInfo, program, name, size, value, actual);
        if (name == Info.ProgramBinaries && status == Status.Success && state is { Codes.IsEmpty: false }
            && value != null)
        {
            nint[] devices = Cl.GetArray<nint>(Function.GetProgramInfo, program, Info.ProgramDevices);
            nuint[] sizes = Cl.GetArray<nuint>(Function.GetProgramInfo, program, Info.ProgramBinarySizes);
            foreach ((nint device, nuint length, nint binary) in devices.Zip(
                sizes, Cl.Copy((nint*)value, size / sizeof(long))))
            {
                state.NoteBinary(device, Cl.Copy((byte*)binary, length));
            }
        }

        return status;
    }
}
