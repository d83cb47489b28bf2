// NativeAOT's compiler knows these two attributes by name, but the class library does not make them public.
namespace System.Runtime;

/// <summary>Gives a method a linker symbol. Native code then calls it with no transition into the runtime.</summary>
[AttributeUsage(AttributeTargets.Method)]
internal sealed class RuntimeExportAttribute(string symbol) : Attribute
{
    public string Symbol => symbol;
}

/// <summary>Binds a method to a linker symbol. It is then called with no transition out of the runtime.</summary>
[AttributeUsage(AttributeTargets.Method)]
internal sealed class RuntimeImportAttribute(string library, string symbol) : Attribute
{
    public string Library => library;

    public string Symbol => symbol;
}
