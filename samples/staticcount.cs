// Counts the instructions in the routines of each image, whether or not they run.
using Bodkin;

var tool = new Tool(args);
tool.OnImageLoad(image =>
{
    int count = image.Routines.Sum(routine => routine.Instructions.Count);
    tool.Output.WriteLine($"Image {image.Path} has {count} instructions");
});
tool.Run();
