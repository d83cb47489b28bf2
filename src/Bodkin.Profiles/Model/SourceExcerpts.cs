namespace Bodkin.Profiles;

internal sealed class SourceExcerpts;
