using System.Diagnostics.CodeAnalysis;
using System.Reflection;
using System.Runtime.CompilerServices;

namespace Bodkin.Calls;

/// <summary>The ways to run an analysis routine, from the cheapest.</summary>
internal enum Tier
{
    Inline,
    Leaf,
    Full,
}

/// <summary>The method behind one or more analysis routines: its signature, and what its machine code allows.</summary>
internal sealed class AnalysisMethod
{
    public const int MaxParameters = 6;

    private static readonly Dictionary<MethodInfo, AnalysisMethod> s_methods = [];

    private readonly MethodInfo _info;
    private readonly Type[] _parameters;

    [UnconditionalSuppressMessage(
        "Trimming", "IL2059", Justification = "A constructor that was trimmed away guards no field.")]
    private AnalysisMethod(MethodInfo info)
    {
        _info = info;
        _parameters = Array.ConvertAll(info.GetParameters(), parameter => parameter.ParameterType);
        if (_parameters.Length > MaxParameters)
        {
            throw Unfit(info, $"has more than {MaxParameters} parameters");
        }

        // Once it has run, the checks for it in the method's code can be left out.
        RuntimeHelpers.RunClassConstructor(info.DeclaringType!.TypeHandle);
        Code = (ulong)info.MethodHandle.GetFunctionPointer();
        Body = BodyReader.Read(
            Code,
            new RoutineShape(
                HasThis: !info.IsStatic,
                Array.ConvertAll(_parameters, parameter => parameter.IsByRef),
                HasResult: Result != typeof(void),
                new Lazy<bool>(() => IsMarkedUnmanaged(info))));
    }

    public ulong Code { get; }

    public RoutineBody Body { get; }

    public Type Result => _info.ReturnType;

    /// <summary>Whether some call had to be a full one because of its arguments.</summary>
    public bool NeedsSavedState { get; set; }

    /// <summary>
    /// The name in the source. The compiler's own are <c>&lt;Outer&gt;g__Local|0</c> and <c>&lt;Outer&gt;b__0</c>.
    /// </summary>
    public string Name => _info.Name.Split(">g__") is [_, string local] ? local.Split('|')[0]
        : _info.Name.Split(">b__") is [string outer, string number] ? $"lambda {number} in {outer.Trim('<', '>', '$')}"
        : _info.Name;

    /// <summary>A line for each method of the tool's, with its tier and what kept it from a better one.</summary>
    public static IEnumerable<string> Explain() =>
        from method in s_methods.Values
        where method._info.DeclaringType!.Assembly != typeof(AnalysisMethod).Assembly
        select method switch
        {
            { NeedsSavedState: true } => $"{method.Name}: full call, because an argument needs all registers saved",
            { Body.Tier: Tier.Inline } => $"{method.Name}: inline",
            { Body.Tier: Tier.Leaf } => $"{method.Name}: leaf call, because {method.Body.Obstacle}",
            _ => $"{method.Name}: full call, because {method.Body.Obstacle}",
        };

    public static AnalysisMethod Of(Delegate source)
    {
        MethodInfo info = source.Method;
        return !source.HasSingleTarget ? throw Unfit(info, "is a combination of delegates")
            : source.Target is ValueType || info.IsStatic != source.Target is null
                ? throw Unfit(info, "is a method of a struct or an extension; call it from a lambda")
            : s_methods.GetValueOrDefault(info) ?? (s_methods[info] = new AnalysisMethod(info));
    }

    /// <exception cref="ArgumentException">The arguments do not fit the parameters.</exception>
    public void Check(ReadOnlySpan<CallArgument> arguments)
    {
        if (!Fit(_parameters, arguments))
        {
            throw Mismatch(Name, _parameters, arguments);
        }
    }

    /// <exception cref="ArgumentException">The method does not return what the call needs.</exception>
    public void RequireResult(bool isMet, string wanted)
    {
        if (!isMet)
        {
            throw new ArgumentException($"{Name} returns {Result.Name}, but here it must return {wanted}.");
        }
    }

    public static bool Fit(Type[] parameters, ReadOnlySpan<CallArgument> arguments)
    {
        bool fits = arguments.Length == parameters.Length;
        for (int i = 0; fits && i < arguments.Length; i++)
        {
            fits = arguments[i].Fits(parameters[i]);
        }

        return fits;
    }

    public static ArgumentException Mismatch(string name, Type[] parameters, ReadOnlySpan<CallArgument> arguments)
    {
        IEnumerable<string> wanted =
            parameters.Select(type => type.IsByRef ? $"ref {type.GetElementType()!.Name}" : type.Name);
        return new(
            $"{name} takes ({string.Join(", ", wanted)}), but is given ({string.Join(", ", arguments.ToArray())}).");
    }

    private static bool IsMarkedUnmanaged(MemberInfo? member) => member is not null
        && (member.IsDefined(typeof(UnmanagedAttribute), inherit: false) || IsMarkedUnmanaged(member.DeclaringType));

    private static ArgumentException Unfit(MethodInfo info, string problem) =>
        new($"{info.Name} cannot be an analysis routine: it {problem}.");
}
