namespace Bodkin.Bench;

/// <summary>A measurement with programs and a table of its own. Each class that implements this is found.</summary>
internal interface IStudy
{
    static IEnumerable<IStudy> All =>
        from type in typeof(IStudy).Assembly.GetTypes()
        where type.IsClass && type.IsAssignableTo(typeof(IStudy))
        orderby type.Name
        select (IStudy)Activator.CreateInstance(type)!;

    /// <summary>What <c>--only</c> calls it.</summary>
    string Name { get; }

    /// <summary>Measures in the folder of the inputs, and writes a section of the report.</summary>
    /// <exception cref="BenchException">A program failed, or gave another output than it does natively.</exception>
    void Run(Options options, TextWriter report);
}
