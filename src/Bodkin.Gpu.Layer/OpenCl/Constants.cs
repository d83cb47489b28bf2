namespace Bodkin.Gpu.Layer;

/// <summary>Indexes in the loader's dispatch table, <c>cl_icd_dispatch</c>.</summary>
internal enum Function
{
    GetDeviceInfo = 3,
    GetContextInfo = 8, CreateCommandQueue, RetainCommandQueue, ReleaseCommandQueue, GetCommandQueueInfo,
    CreateBuffer = 14,
    ReleaseMemObject = 18,
    GetMemObjectInfo = 20,
    CreateProgramWithBinary = 27, RetainProgram, ReleaseProgram, BuildProgram,
    GetProgramInfo = 32, GetProgramBuildInfo, CreateKernel, CreateKernelsInProgram, RetainKernel, ReleaseKernel,
    SetKernelArg = 38, GetKernelInfo,
    WaitForEvents = 41, GetEventInfo, RetainEvent, ReleaseEvent, GetEventProfilingInfo,
    Finish = 47, EnqueueReadBuffer,
    EnqueueMapBuffer = 56,
    EnqueueNDRangeKernel = 59, EnqueueTask,
    SetEventCallback = 81,
    CreateUserEvent = 84, SetUserEventStatus,
    CompileProgram = 98, LinkProgram,
    GetExtensionFunctionAddressForPlatform = 107,
    CreateCommandQueueWithProperties = 123,
    SetKernelArgSvmPointer = 134, SetKernelExecInfo,
    CloneKernel = 137, CreateProgramWithIl,
    SetProgramSpecializationConstant = 145,
}

/// <summary>What the functions <c>clGet...Info</c> can be asked.</summary>
internal enum Info : uint
{
    DeviceAddressBits = 0x100D,
    DeviceImageSupport = 0x1016,
    DeviceName = 0x102B,
    DeviceVersion = 0x102F, DeviceExtensions,
    DeviceLanguageVersion = 0x103D,
    DeviceParent = 0x1042,
    DeviceIlVersion = 0x105B,
    DeviceLanguageFeatures = 0x106F,
    ContextDevices = 0x1081,
    QueueContext = 0x1090, QueueDevice,
    QueueProperties = 0x1093,
    QueuePropertiesArray = 0x1098,
    MemorySize = 0x1102,
    ProgramContext = 0x1161,
    ProgramDevices = 0x1163, ProgramSource, ProgramBinarySizes, ProgramBinaries,
    ProgramIl = 0x1169,
    ProgramBuildLog = 0x1183,
    KernelName = 0x1190,
    KernelProgram = 0x1194,
    EventQueue = 0x11D0,
    EventStatus = 0x11D3,
    ProfilingStart = 0x1282, ProfilingEnd,
    LayerApiVersion = 0x4240, LayerName,
}

internal enum Status
{
    Success = 0,
    ProfilingInfoNotAvailable = -7,
    InvalidValue = -30,
}

[Flags]
internal enum MemoryOptions : ulong
{
    ReadWrite = 1,
    CopyHostPointer = 32,
}
