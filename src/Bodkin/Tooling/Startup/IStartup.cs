using System.Diagnostics.CodeAnalysis;

namespace Bodkin.Tooling;

/// <summary>How the engine comes to hold the program: by loading it, or by attaching to it.</summary>
internal interface IStartup
{
    /// <summary>Whether the program was running before the tool came.</summary>
    bool IsAttached { get; }

    /// <summary>The program and its arguments.</summary>
    OsString[] Command { get; }

    /// <summary>Makes the engine, gives it to the session, opens the report, and runs the program.</summary>
    [DoesNotReturn]
    void Start(Session session);
}
