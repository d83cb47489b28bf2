namespace Bodkin.Gpu.Spirv;

/// <summary>The opcodes that Bodkin acts on. <see cref="Grammar"/> knows more.</summary>
internal enum Op
{
    Nop = 0, Undef, SourceContinued, Source, SourceExtension, Name, MemberName, String, Line,
    Extension = 10, ExtInstImport, ExtInst,
    MemoryModel = 14, EntryPoint, ExecutionMode, Capability,
    TypeVoid = 19, TypeBool, TypeInt, TypeFloat, TypeVector,
    TypeArray = 28,
    TypeStruct = 30, TypeOpaque, TypePointer, TypeFunction,
    TypeForwardPointer = 39,
    ConstantTrue = 41, ConstantFalse, Constant,
    ConstantNull = 46,
    SpecConstantTrue = 48, SpecConstantFalse, SpecConstant, SpecConstantComposite, SpecConstantOp,
    Function = 54, FunctionParameter, FunctionEnd, FunctionCall,
    Variable = 59,
    Load = 61, Store, CopyMemory, CopyMemorySized, AccessChain, InBoundsAccessChain, PtrAccessChain,
    InBoundsPtrAccessChain = 70, Decorate, MemberDecorate, DecorationGroup, GroupDecorate, GroupMemberDecorate,
    CompositeExtract = 81,
    CopyObject = 83,
    ConvertFToU = 109, ConvertFToS, ConvertSToF, ConvertUToF, UConvert, SConvert, FConvert,
    ConvertPtrToU = 117,
    ConvertUToPtr = 120, PtrCastToGeneric, GenericCastToPtr, GenericCastToPtrExplicit, Bitcast,
    IAdd = 128, FAdd, ISub, FSub, IMul, FMul, UDiv, SDiv, FDiv, UMod, SRem,
    FRem = 140,
    LogicalEqual = 164, LogicalNotEqual, LogicalOr, LogicalAnd, LogicalNot, Select, IEqual, INotEqual,
    ULessThan = 176, SLessThan, ULessThanEqual, SLessThanEqual, FOrdEqual,
    FUnordNotEqual = 183, FOrdLessThan,
    FOrdLessThanEqual = 188,
    ShiftRightLogical = 194, ShiftRightArithmetic, ShiftLeftLogical, BitwiseOr, BitwiseXor, BitwiseAnd, Not,
    AtomicLoad = 227, AtomicStore,
    AtomicIAdd = 234,
    AtomicUMin = 237,
    Phi = 245, LoopMerge, SelectionMerge, Label, Branch, BranchConditional, Switch,
    Return = 253, ReturnValue, Unreachable,
    GroupAsyncCopy = 259,
    EnqueueKernel = 292,
    NoLine = 317,
    ModuleProcessed = 330, ExecutionModeId, DecorateId,
    DecorateString = 5632, MemberDecorateString,
}

/// <summary>The instructions of the set OpenCL.std that take a pointer, or end in a literal.</summary>
internal enum OpenClOp : uint
{
    Fract = 30, Frexp,
    LgammaR = 36,
    Modf = 45,
    Remquo = 52,
    Sincos = 58,
    Vloadn = 171, Vstoren, VloadHalf, VloadHalfn, VstoreHalf, VstoreHalfR, VstoreHalfn, VstoreHalfnR,
    VloadaHalfn, VstoreaHalfn, VstoreaHalfnR,
}

internal enum Storage : uint
{
    UniformConstant = 0, Input,
    Workgroup = 4, CrossWorkgroup,
    Function = 7, Generic,
}

internal enum Decoration : uint
{
    SpecId = 1,
    CPacked = 10, BuiltIn,
    Constant = 22,
    FuncParamAttr = 38,
    LinkageAttributes = 41,
}

internal enum ParameterAttribute : uint
{
    NoCapture = 5, NoWrite, NoReadWrite,
}

internal enum Linkage : uint
{
    Export, Import,
}

internal enum BuiltIn : uint
{
    NumWorkgroups = 24, WorkgroupSize, WorkgroupId, LocalInvocationId, GlobalInvocationId,
    GlobalSize = 31,
    GlobalOffset = 33,
}

internal enum Capability : uint
{
    Addresses = 4, Linkage, Kernel,
    Float64 = 10, Int64,
    Int16 = 22,
    Int8 = 39,
}

internal enum Addressing : uint
{
    Logical, Physical32, Physical64,
}

[Flags]
internal enum FunctionControl : uint
{
    None = 0, Inline = 1, Pure = 4, Const = 8,
}

/// <summary>Words with one meaning each.</summary>
internal static class Words
{
    public const uint Magic = 0x07230203;
    public const int HeaderLength = 5;
    public const uint KernelExecutionModel = 6;
    public const uint OpenClMemoryModel = 2;
    public const uint DeviceScope = 1;
    public const uint RelaxedSemantics = 0;
    public const string OpenClSet = "OpenCL.std";
}
