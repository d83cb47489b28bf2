namespace Bodkin.Binaries.Dwarf;

/// <summary><c>DW_TAG_*</c>.</summary>
internal enum Tag : ulong
{
    /// <summary>The entry that ends a list of children.</summary>
    End = 0,
    CompileUnit = 0x11,
    InlinedSubroutine = 0x1D,
    Subprogram = 0x2E,
    SkeletonUnit = 0x4A,
}

/// <summary><c>DW_UT_*</c>.</summary>
internal enum UnitType : byte
{
    Compile = 1,
    Type = 2,
    Partial = 3,
    Skeleton = 4,
    SplitCompile = 5,
    SplitType = 6,
}

/// <summary><c>DW_AT_*</c>.</summary>
internal enum Field : ulong
{
    Name = 0x03,
    LineTable = 0x10,
    LowAddress = 0x11,
    HighAddress = 0x12,
    CompileFolder = 0x1B,
    AbstractOrigin = 0x31,
    Specification = 0x47,
    Ranges = 0x55,
    CallColumn = 0x57,
    CallFile = 0x58,
    CallLine = 0x59,
    LinkageName = 0x6E,
    StringOffsetsBase = 0x72,
    AddressBase = 0x73,
    RangeListsBase = 0x74,
    SplitName = 0x76,
    MipsLinkageName = 0x2007,
    GnuSplitName = 0x2130,
    GnuSplitId = 0x2131,
    GnuRangesBase = 0x2132,
    GnuAddressBase = 0x2133,
}

/// <summary><c>DW_FORM_*</c>.</summary>
internal enum Form : ulong
{
    Address = 0x01,
    Block2 = 0x03,
    Block4 = 0x04,
    Data2 = 0x05,
    Data4 = 0x06,
    Data8 = 0x07,
    String = 0x08,
    Block = 0x09,
    Block1 = 0x0A,
    Data1 = 0x0B,
    Flag = 0x0C,
    SignedData = 0x0D,
    StringOffset = 0x0E,
    UnsignedData = 0x0F,
    GlobalReference = 0x10,
    Reference1 = 0x11,
    Reference2 = 0x12,
    Reference4 = 0x13,
    Reference8 = 0x14,
    Reference = 0x15,
    Indirect = 0x16,
    SectionOffset = 0x17,
    Expression = 0x18,
    FlagPresent = 0x19,
    StringIndex = 0x1A,
    AddressIndex = 0x1B,
    SharedReference4 = 0x1C,
    SharedString = 0x1D,
    Data16 = 0x1E,
    LineStringOffset = 0x1F,
    TypeSignature = 0x20,
    ImplicitConstant = 0x21,
    LocationListIndex = 0x22,
    RangeListIndex = 0x23,
    SharedReference8 = 0x24,
    StringIndex1 = 0x25,
    StringIndex2 = 0x26,
    StringIndex3 = 0x27,
    StringIndex4 = 0x28,
    AddressIndex1 = 0x29,
    AddressIndex2 = 0x2A,
    AddressIndex3 = 0x2B,
    AddressIndex4 = 0x2C,
    GnuAddressIndex = 0x1F01,
    GnuStringIndex = 0x1F02,
    GnuSharedReference = 0x1F20,
    GnuSharedString = 0x1F21,
}
