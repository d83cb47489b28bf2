using System.IO.Compression;

namespace Bodkin.Profiles;

/// <summary>pprof's gzipped protocol buffer, with a sample for each context. Ids are indexes plus one.</summary>
internal sealed class PprofReport(Report report, ProtobufMessage profile, Stream output)
{
    private readonly OrderedDictionary<string, int> _strings = new() { [""] = 0 };
    private readonly OrderedDictionary<ProfileModule, int> _modules = [];
    private readonly OrderedDictionary<(string Name, string File), int> _functions = [];

    private readonly Location[] _locations =
        [.. report.Contexts.Locations, new Location(report.FunctionOf(CostTree.Cut), 0)];

    public static void Write(Report report, Stream output)
    {
        using var gzip = new GZipStream(output, CompressionLevel.Fastest, leaveOpen: true);
        using var buffered = new BufferedStream(gzip, 64 << 10);
        using var profile = new ProtobufMessage();
        new PprofReport(report, profile, buffered).Write();
    }

    private void Write()
    {
        Metric[] metrics = report.MetricsOrPlaceholder;
        metrics.ForEach(metric => Add(Field.SampleType, type => type
            .Add(Field.TypeName, Index(metric.Name)).Add(Field.TypeUnit, Index(metric.Unit))));
        profile.Add(Field.DefaultSampleType, Index(metrics[0].Name));
        report.Profile.Notes.ForEach(note => profile.Add(Field.Comment, Index(note)));

        CostTree tree = report.Stacks(
            metrics, number => _locations[number].Kind == LocationKind.Thread ? CostTree.Skipped : number);
        tree.NodesWithCost.ForEach(node => Add(Field.Sample, sample => sample
            .Add(Field.SampleLocations, tree.Keys(node).Select(LocationId))
            .Add(Field.SampleValues, tree.Own.Select(own => own[node]))));

        _locations.Where(IsMapped).GroupBy(location => location.Function.Module).ForEach(WriteMapping);
        _locations.Index().ForEach(each => WriteLocation(each.Index + 1, each.Item));
        _functions.ForEach(each => Add(Field.Function, function => function
            .Add(Field.Id, each.Value + 1)
            .Add(Field.FunctionName, Index(each.Key.Name))
            .Add(Field.FunctionFile, Index(each.Key.File))));
        _strings.Keys.ForEach(text => profile.Add(Field.StringTable, text).MoveTo(output));
    }

    private static bool IsMapped(Location location) => location.Function.Module.Path != "";

    private long LocationId(int key) => key == CostTree.Cut ? _locations.Length : key + 1;

    // Saying that it has names and lines keeps pprof from looking for the file.
    private void WriteMapping(IGrouping<ProfileModule, Location> module) => Add(Field.Mapping, mapping => mapping
        .Add(Field.Id, _modules.Number(module.Key) + 1)
        .Add(Field.MappingStart, (long)module.Key.LoadOffset)
        .Add(Field.MappingLimit, (long)module.Max(location => location.Address) + 1)
        .Add(Field.MappingFile, Index(module.Key.Path))
        .Add(Field.MappingBuildId, Index(module.Key.BuildId))
        .Add(Field.HasFunctions, 1).Add(Field.HasFiles, 1).Add(Field.HasLines, 1).Add(Field.HasInlinedFrames, 1));

    private void WriteLocation(int id, Location location) => Add(Field.Location, message =>
    {
        message.Add(Field.Id, id)
            .Add(Field.LocationMapping, IsMapped(location) ? _modules[location.Function.Module] + 1 : 0)
            .Add(Field.LocationAddress, (long)location.Address);
        location.Frames().ForEach(frame => message.Add(Field.LocationLine, line => line
            .Add(Field.LineFunction, _functions.Number((frame.Function, frame.File)) + 1)
            .Add(Field.LineNumber, frame.Line)));
    });

    private void Add(int field, Action<ProtobufMessage> fields) => profile.Add(field, fields).MoveTo(output);

    // pprof prints names without escaping them, so that is done here.
    private int Index(string text) => _strings.Number(text.Escaped());

    /// <summary>The numbers in profile.proto, a line for each message.</summary>
    private static class Field
    {
        public const int SampleType = 1, Sample = 2, Mapping = 3, Location = 4, Function = 5, StringTable = 6,
            Comment = 13, DefaultSampleType = 14;

        public const int Id = 1;
        public const int TypeName = 1, TypeUnit = 2;
        public const int SampleLocations = 1, SampleValues = 2;
        public const int MappingStart = 2, MappingLimit = 3, MappingFile = 5, MappingBuildId = 6;
        public const int HasFunctions = 7, HasFiles = 8, HasLines = 9, HasInlinedFrames = 10;
        public const int LocationMapping = 2, LocationAddress = 3, LocationLine = 4;
        public const int LineFunction = 1, LineNumber = 2;
        public const int FunctionName = 2, FunctionFile = 4;
    }
}
