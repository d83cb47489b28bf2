// Lists the images that are loaded and unloaded.
using Bodkin;

var tool = new Tool(args);
tool.OnImageLoad(image => tool.Output.WriteLine($"Loading {image.Path}, Image id = {image.Id}"));
tool.OnImageUnload(image => tool.Output.WriteLine($"Unloading {image.Path}"));
tool.Run();
