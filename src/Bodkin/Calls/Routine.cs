using System.Reflection;
using System.Runtime.InteropServices;

namespace Bodkin.Calls;

/// <summary>An analysis routine: a method of the tool's that translated code calls. It lives as long as the process.</summary>
internal sealed unsafe class Routine
{
    public const int MaxArguments = 6;

    private static readonly Dictionary<Delegate, Routine> s_routines = [];
    private static readonly Dictionary<MethodInfo, Method> s_methods = [];
    private static Routine? s_latest;

    private readonly Delegate _source;
    private readonly object? _target;
    private readonly Method _method;

    private Routine(Delegate source, Method method)
    {
        (_source, _target, _method) = (source, source.Target, method);
        Handle = GCHandle.ToIntPtr(GCHandle.Alloc(this));
    }

    /// <summary>What translated code names this routine by.</summary>
    public nint Handle { get; }

    public string Name => _source.Method.Name;

    /// <summary>The body, if it can be copied into translated code.</summary>
    public InlineBody? Body => _method.Body;

    /// <summary>Finds or makes the routine for a delegate. This needs the engine's lock.</summary>
    public static Routine Of(Delegate source)
    {
        if (!ReferenceEquals(s_latest?._source, source) && !s_routines.TryGetValue(source, out s_latest))
        {
            s_latest = s_routines[source] = new Routine(source, Describe(source));
        }

        return s_latest!;
    }

    public static Routine FromHandle(nint handle) => (Routine)GCHandle.FromIntPtr(handle).Target!;

    /// <exception cref="ArgumentException">The arguments do not fit the parameters.</exception>
    public void Check(ReadOnlySpan<CallArgument> arguments)
    {
        Type[] parameters = _method.Parameters;
        bool fits = arguments.Length == parameters.Length;
        for (int i = 0; fits && i < arguments.Length; i++)
        {
            fits = arguments[i].Fits(parameters[i]);
        }

        if (!fits)
        {
            string wanted = string.Join(", ", parameters.Select(p => p.IsByRef ? $"ref {p.GetElementType()!.Name}" : p.Name));
            throw new ArgumentException($"{Name} takes ({wanted}), but is given ({string.Join(", ", arguments.ToArray())}).");
        }
    }

    /// <summary>
    /// Every parameter is an integer or a reference to unmanaged memory, so one signature serves for all: the method
    /// ignores the words past its own.
    /// </summary>
    /// <param name="a">The arguments, followed by any readable words up to <see cref="MaxArguments"/>.</param>
    public void Invoke(ulong* a)
    {
        if (_target is null)
        {
            ((delegate*<ulong, ulong, ulong, ulong, ulong, ulong, void>)_method.Code)(a[0], a[1], a[2], a[3], a[4], a[5]);
        }
        else
        {
            ((delegate*<object, ulong, ulong, ulong, ulong, ulong, ulong, void>)_method.Code)(
                _target, a[0], a[1], a[2], a[3], a[4], a[5]);
        }
    }

    private static Method Describe(Delegate source)
    {
        MethodInfo info = source.Method;
        Type[] parameters = Array.ConvertAll(info.GetParameters(), parameter => parameter.ParameterType);
        string? problem =
            !source.HasSingleTarget ? "is a combination of delegates"
            : info.ReturnType != typeof(void) ? "returns a value"
            : parameters.Length > MaxArguments ? $"has more than {MaxArguments} parameters"
            : source.Target is ValueType || info.IsStatic != source.Target is null
                ? "is a method of a struct or an extension; call it from a lambda"
            : null;
        if (problem is not null)
        {
            throw new ArgumentException($"{info.Name} cannot be an analysis routine: it {problem}.");
        }

        if (!s_methods.TryGetValue(info, out Method? method))
        {
            ulong code = (ulong)info.MethodHandle.GetFunctionPointer();
            method = s_methods[info] = new Method(code, parameters, InlineBody.TryRead(code, hasThis: !info.IsStatic));
        }

        return method;
    }

    private sealed record Method(ulong Code, Type[] Parameters, InlineBody? Body);
}
