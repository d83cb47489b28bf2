using Bodkin.Formats;

namespace Bodkin.Tools;

/// <summary><c>imageload</c>: writes a line as each image is loaded and unloaded.</summary>
internal static class ImageTracer
{
    public static void SetUp(Tool tool)
    {
        tool.OnImageLoad(image => tool.WriteLine($"Loading {Escaping.Escape(image.Path)}, Image id = {image.Id}"));
        tool.OnImageUnload(image => tool.WriteLine($"Unloading {Escaping.Escape(image.Path)}"));
    }
}
