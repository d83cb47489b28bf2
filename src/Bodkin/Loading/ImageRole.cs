namespace Bodkin.Loading;

/// <summary>What an image is to its program. All but libraries are loaded in this order.</summary>
internal enum ImageRole
{
    Library,
    MainExecutable,
    Interpreter,
    Vdso,
}
