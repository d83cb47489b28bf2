using System.Runtime.InteropServices;
using System.Text;

namespace Bodkin.Gpu.Layer;

/// <summary>Calls the next layer, or the runtime if there is none. Every object is a handle.</summary>
internal static unsafe class Cl
{
    private static void** s_table;

    public static void Connect(void** table) => s_table = table;

    public static void* Next(Function function) => s_table[(int)function];

    /// <summary>For the functions that take one handle, such as those that retain and release.</summary>
    public static Status Call(Function function, nint handle) =>
        ((delegate* unmanaged<nint, Status>)Next(function))(handle);

    public static Status GetInfo(Function function, nint handle, Info name, nuint size, void* value, nuint* actual) =>
        ((delegate* unmanaged<nint, Info, nuint, void*, nuint*, Status>)Next(function))(
            handle, name, size, value, actual);

    /// <summary>Zero if the query fails.</summary>
    public static T Get<T>(Function function, nint handle, Info name)
        where T : unmanaged
    {
        T value;
        return GetInfo(function, handle, name, (nuint)sizeof(T), &value, null) == Status.Success ? value : default;
    }

    /// <summary>Empty if the query fails.</summary>
    public static T[] GetArray<T>(Function function, nint handle, Info name)
        where T : unmanaged
    {
        nuint size;
        T[] values = GetInfo(function, handle, name, 0, null, &size) == Status.Success
            ? new T[size / (nuint)sizeof(T)]
            : [];
        fixed (T* first = values)
        {
            return first != null && GetInfo(function, handle, name, size, first, null) == Status.Success ? values : [];
        }
    }

    public static string GetText(Function function, nint handle, Info name) =>
        Text(GetArray<byte>(function, handle, name));

    public static string Text(ReadOnlySpan<byte> bytes) =>
        Encoding.UTF8.GetString(bytes.IndexOf((byte)0) is >= 0 and int end ? bytes[..end] : bytes);

    public static string Text(byte* text) => Text(MemoryMarshal.CreateReadOnlySpanFromNullTerminated(text));

    public static T[] Copy<T>(T* items, nuint count)
        where T : unmanaged => items == null ? [] : new ReadOnlySpan<T>(items, checked((int)count)).ToArray();

    /// <summary>Answers a query of the program's, as the functions <c>clGet...Info</c> do.</summary>
    public static Status Answer(ReadOnlySpan<byte> answer, nuint size, void* value, nuint* actual)
    {
        if (value != null && size < (nuint)answer.Length)
        {
            return Status.InvalidValue;
        }

        answer[..(value == null ? 0 : answer.Length)].CopyTo(new Span<byte>(value, value == null ? 0 : answer.Length));
        SetResult(actual, (nuint)answer.Length);
        return Status.Success;
    }

    /// <summary>Stores a result through an optional pointer.</summary>
    public static void SetResult<T>(T* result, T value)
        where T : unmanaged
    {
        if (result != null)
        {
            *result = value;
        }
    }

    public static nint CreateProgram(nint context, nint[] devices, byte[] binary, Status* status)
    {
        fixed (byte* bytes = binary)
        {
            nint start = (nint)bytes;
            fixed (nint* list = devices, binaries = Array.ConvertAll(devices, _ => start))
            fixed (nuint* lengths = Array.ConvertAll(devices, _ => (nuint)binary.Length))
            {
                return CreateProgramWithBinary(context, (uint)devices.Length, list, lengths, binaries, null, status);
            }
        }
    }

    public static nint CreateProgramWithBinary(
        nint context, uint count, nint* devices, nuint* lengths, nint* binaries, Status* each, Status* status) =>
        ((delegate* unmanaged<nint, uint, nint*, nuint*, nint*, Status*, Status*, nint>)Next(
            Function.CreateProgramWithBinary))(context, count, devices, lengths, binaries, each, status);

    public static nint CreateProgramWithIl(nint context, byte* il, nuint length, Status* status) =>
        ((delegate* unmanaged<nint, byte*, nuint, Status*, nint>)Next(Function.CreateProgramWithIl))(
            context, il, length, status);

    public static Status BuildProgram(nint program, uint count, nint* devices, byte* options, nint notify, nint data) =>
        ((delegate* unmanaged<nint, uint, nint*, byte*, nint, nint, Status>)Next(Function.BuildProgram))(
            program, count, devices, options, notify, data);

    public static string BuildLog(nint program, nint device)
    {
        var get =
            (delegate* unmanaged<nint, nint, Info, nuint, byte*, nuint*, Status>)Next(Function.GetProgramBuildInfo);
        nuint size;
        byte[] log = get(program, device, Info.ProgramBuildLog, 0, null, &size) == Status.Success ? new byte[size] : [];
        fixed (byte* text = log)
        {
            return get(program, device, Info.ProgramBuildLog, (nuint)log.Length, text, null) == Status.Success
                ? Text(log)
                : "";
        }
    }

    public static nint CreateKernel(nint program, byte* name, Status* status) =>
        ((delegate* unmanaged<nint, byte*, Status*, nint>)Next(Function.CreateKernel))(program, name, status);

    /// <summary>For <c>clSetKernelArg</c> and <c>clSetKernelExecInfo</c>.</summary>
    public static Status SetKernel(Function function, nint kernel, uint key, nuint size, void* value) =>
        ((delegate* unmanaged<nint, uint, nuint, void*, Status>)Next(function))(kernel, key, size, value);

    public static Status SetSharedPointer(nint kernel, uint index, nint pointer) =>
        ((delegate* unmanaged<nint, uint, nint, Status>)Next(Function.SetKernelArgSvmPointer))(kernel, index, pointer);

    public static nint CreateQueue(nint context, nint device, ulong properties, Status* status) =>
        ((delegate* unmanaged<nint, nint, ulong, Status*, nint>)Next(Function.CreateCommandQueue))(
            context, device, properties, status);

    /// <summary>Returns zero if it fails.</summary>
    public static nint CreateBuffer(nint context, long size, byte[]? content)
    {
        fixed (byte* bytes = content)
        {
            MemoryOptions options = MemoryOptions.ReadWrite | (content is null ? 0 : MemoryOptions.CopyHostPointer);
            return ((delegate* unmanaged<nint, MemoryOptions, nuint, void*, Status*, nint>)Next(Function.CreateBuffer))(
                context, options, (nuint)size, bytes, null);
        }
    }

    public static Status ReadBuffer(
        nint queue, nint buffer, uint blocks, nuint offset, nuint size, void* to, uint count, nint* waits,
        nint* done) =>
        ((delegate* unmanaged<nint, nint, uint, nuint, nuint, void*, uint, nint*, nint*, Status>)Next(
            Function.EnqueueReadBuffer))(queue, buffer, blocks, offset, size, to, count, waits, done);

    public static void Wait(nint done) => WaitForEvents(1, &done);

    public static Status WaitForEvents(uint count, nint* events) =>
        ((delegate* unmanaged<uint, nint*, Status>)Next(Function.WaitForEvents))(count, events);
}
