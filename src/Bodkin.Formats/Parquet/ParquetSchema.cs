namespace Bodkin.Formats;

internal enum ParquetType
{
    Boolean = 0,
    Int32 = 1,
    Int64 = 2,
}

internal sealed record ParquetColumn(string Name, ParquetType Type);

/// <summary>The numbers that parquet.thrift gives to the values and fields that are written here.</summary>
internal static class ParquetCodes
{
    public const int FormatVersion = 1;
    public const int Required = 0;
    public const int DataPage = 0;
    public const int PlainEncoding = 0;
    public const int RunLengthEncoding = 3;
    public const int Zstd = 6;

    public static class FileMetaData
    {
        public const int Version = 1, Schema = 2, Rows = 3, RowGroups = 4, CreatedBy = 6;
    }

    public static class SchemaElement
    {
        public const int Type = 1, Repetition = 3, Name = 4, Children = 5;
    }

    public static class RowGroup
    {
        public const int Columns = 1, Size = 2, Rows = 3;
    }

    public static class ColumnChunk
    {
        public const int FileOffset = 2, MetaData = 3;
    }

    public static class ColumnMetaData
    {
        public const int Type = 1, Encodings = 2, Path = 3, Codec = 4, Values = 5, Size = 6, StoredSize = 7, Offset = 9;
    }

    public static class PageHeader
    {
        public const int Type = 1, Size = 2, StoredSize = 3, DataPageHeader = 5;
    }

    public static class DataPageHeader
    {
        public const int Values = 1, Encoding = 2, DefinitionEncoding = 3, RepetitionEncoding = 4;
    }
}
