namespace Bodkin.Provenance;

/// <summary>A node of the graph.</summary>
internal abstract record Vertex
{
    /// <summary>One process, for as long as it runs one program.</summary>
    internal sealed record Process(int Id, RawPath Program) : Vertex;

    internal sealed record File(RawPath Path) : Vertex;

    /// <summary>Bytes of a file, from the first to the last inclusive.</summary>
    internal sealed record Range(File Whole, long First, long Last) : Vertex;
}

/// <summary>PROV's relations, each from an effect to its cause.</summary>
internal enum Relation
{
    Used,
    WasGeneratedBy,
    WasDerivedFrom,
    WasInformedBy,
}

/// <summary>A statement about the graph. A vertex is declared before any other fact mentions it.</summary>
internal abstract record Fact
{
    internal sealed record Remark(string Text) : Fact;

    internal sealed record Declaration(Vertex Vertex) : Fact;

    internal sealed record Edge(Relation Relation, Vertex From, Vertex To) : Fact
    {
        /// <summary>The relation as PROV spells it.</summary>
        public string Name => Relation switch
        {
            Relation.Used => "used",
            Relation.WasGeneratedBy => "wasGeneratedBy",
            Relation.WasDerivedFrom => "wasDerivedFrom",
            _ => "wasInformedBy",
        };
    }
}
