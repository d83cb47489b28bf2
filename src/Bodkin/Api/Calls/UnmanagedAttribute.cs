namespace Bodkin;

/// <summary>
/// Says that some code touches no managed object, which the compiler then checks. An analysis routine that is so marked
/// can follow pointers to any depth and still be inlined. On a type, it stands for all members.
/// </summary>
[AttributeUsage(
    AttributeTargets.Method | AttributeTargets.Property | AttributeTargets.Constructor | AttributeTargets.Struct
        | AttributeTargets.Class,
    Inherited = false)]
public sealed class UnmanagedAttribute : Attribute;
