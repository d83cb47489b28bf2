using static Bodkin.Formats.ParquetCodes;
using Kind = Bodkin.Formats.ThriftWriter.Kind;

namespace Bodkin.Formats;

/// <summary>
/// Writes a flat table without nulls to a stream that need not seek. A column of a row group is one page of plain
/// values, compressed with Zstandard. Only the sizes of the pages stay in memory, for the footer.
/// </summary>
internal sealed class ParquetWriter : IDisposable
{
    private readonly Stream _output;
    private readonly string _createdBy;
    private readonly ParquetColumn[] _columns;
    private readonly ZstdFrame _page = new();
    private readonly MemoryStream _metadata = new();
    private readonly ThriftWriter _thrift;
    private readonly List<int> _rowCounts = [];
    private readonly List<int> _pageSizes = [];
    private readonly List<int> _storedPageSizes = [];

    public ParquetWriter(Stream output, string createdBy, ParquetColumn[] columns)
    {
        (_output, _createdBy, _columns) = (output, createdBy, columns);
        _thrift = new ThriftWriter(_metadata);
        output.Write(Magic);
    }

    private static ReadOnlySpan<byte> Magic => "PAR1"u8;

    /// <summary>Starts a group of one row or more. The caller then fills each column, in order.</summary>
    public void StartRowGroup(int rows)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(rows);
        _rowCounts.Add(rows);
    }

    public Span<T> NextColumn<T>()
        where T : unmanaged
    {
        WritePage();
        return _page.Append<T>(_rowCounts[^1]);
    }

    /// <summary>Returns a Boolean column, all false, eight rows to a byte from its lowest bit up.</summary>
    public Span<byte> NextBitColumn()
    {
        WritePage();
        Span<byte> bits = _page.Append<byte>((_rowCounts[^1] + 7) / 8);
        bits.Clear();
        return bits;
    }

    public void EndRowGroup() => WritePage();

    /// <summary>
    /// Completes the file. If the footer is truncated away, more row groups and a new footer can follow.
    /// </summary>
    public void WriteFooter()
    {
        long rows = 0;
        _rowCounts.ForEach(count => rows += count);
        _thrift.Begin().Int32(FileMetaData.Version, FormatVersion);
        DescribeColumns();
        _thrift.Int64(FileMetaData.Rows, rows).List(FileMetaData.RowGroups, Kind.Struct, _rowCounts.Count);

        long footerSize = 0;
        long offset = Magic.Length;
        for (int group = 0; group < _rowCounts.Count; group++)
        {
            DescribeRowGroup(group, ref offset);
            footerSize += WriteMetadata();
        }

        _thrift.Text(FileMetaData.CreatedBy, _createdBy).End();
        footerSize += WriteMetadata();
        _output.Write(BitConverter.GetBytes(checked((int)footerSize)));
        _output.Write(Magic);
    }

    public void Dispose()
    {
        _page.Dispose();
        _metadata.Dispose();
    }

    private void WritePage()
    {
        int size = _page.Length;
        if (size == 0)
        {
            return;
        }

        ReadOnlySpan<byte> stored = _page.Compress();
        _thrift.Begin()
            .Int32(PageHeader.Type, DataPage)
            .Int32(PageHeader.Size, size)
            .Int32(PageHeader.StoredSize, stored.Length)
            .Struct(PageHeader.DataPageHeader)
            .Int32(DataPageHeader.Values, _rowCounts[^1])
            .Int32(DataPageHeader.Encoding, PlainEncoding)
            .Int32(DataPageHeader.DefinitionEncoding, RunLengthEncoding)
            .Int32(DataPageHeader.RepetitionEncoding, RunLengthEncoding)
            .End().End();
        int headerSize = WriteMetadata();
        _output.Write(stored);
        _pageSizes.Add(headerSize + size);
        _storedPageSizes.Add(headerSize + stored.Length);
    }

    private void DescribeColumns()
    {
        _thrift.List(FileMetaData.Schema, Kind.Struct, 1 + _columns.Length);
        _thrift.Begin().Text(SchemaElement.Name, "schema").Int32(SchemaElement.Children, _columns.Length).End();
        foreach (ParquetColumn column in _columns)
        {
            _thrift.Begin()
                .Int32(SchemaElement.Type, (int)column.Type)
                .Int32(SchemaElement.Repetition, Required)
                .Text(SchemaElement.Name, column.Name)
                .End();
        }
    }

    private void DescribeRowGroup(int group, ref long offset)
    {
        long size = 0;
        int page = group * _columns.Length;
        _thrift.Begin().List(RowGroup.Columns, Kind.Struct, _columns.Length);
        foreach (ParquetColumn column in _columns)
        {
            _thrift.Begin()
                .Int64(ColumnChunk.FileOffset, 0)
                .Struct(ColumnChunk.MetaData)
                .Int32(ColumnMetaData.Type, (int)column.Type)
                .List(ColumnMetaData.Encodings, Kind.Int32, 1).Value(PlainEncoding)
                .List(ColumnMetaData.Path, Kind.Text, 1).Value(column.Name)
                .Int32(ColumnMetaData.Codec, Zstd)
                .Int64(ColumnMetaData.Values, _rowCounts[group])
                .Int64(ColumnMetaData.Size, _pageSizes[page])
                .Int64(ColumnMetaData.StoredSize, _storedPageSizes[page])
                .Int64(ColumnMetaData.Offset, offset)
                .End().End();
            size += _pageSizes[page];
            offset += _storedPageSizes[page++];
        }

        _thrift.Int64(RowGroup.Size, size).Int64(RowGroup.Rows, _rowCounts[group]).End();
    }

    private int WriteMetadata()
    {
        int size = (int)_metadata.Length;
        _metadata.WriteTo(_output);
        _metadata.SetLength(0);
        return size;
    }
}
