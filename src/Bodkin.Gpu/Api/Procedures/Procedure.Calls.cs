namespace Bodkin.Gpu;

// With Call, the C# compiler checks the arguments against the signature, and converts constants.
public sealed partial class Procedure
{
    /// <summary>Calls a function that has any number of parameters.</summary>
    /// <exception cref="ArgumentException">The arguments are not of its parameters' types.</exception>
    public DeviceCall CallWith(DeviceFunction function, params IEnumerable<Value> arguments)
    {
        Value[] values = [.. arguments];
        if (!values.Select(value => value.Type).SequenceEqual(function.Parameters))
        {
            throw new ArgumentException(
                $"{function} cannot be called with ({string.Join(", ", values.Select(value => value.Type))}).");
        }

        var call = new DeviceCall(function);
        Append(emitter => emitter.Call(function, values, call.Destination));
        return call;
    }

    /// <summary>Calls a function.</summary>
    public void Call(DeviceFunction<Action> function) => CallWith(function);

    /// <summary>Calls a function.</summary>
    public void Call<T1>(DeviceFunction<Action<T1>> function, Value<T1> a)
        where T1 : unmanaged => CallWith(function, a);

    /// <summary>Calls a function.</summary>
    public void Call<T1, T2>(DeviceFunction<Action<T1, T2>> function, Value<T1> a, Value<T2> b)
        where T1 : unmanaged where T2 : unmanaged => CallWith(function, a, b);

    /// <summary>Calls a function.</summary>
    public void Call<T1, T2, T3>(DeviceFunction<Action<T1, T2, T3>> function, Value<T1> a, Value<T2> b, Value<T3> c)
        where T1 : unmanaged where T2 : unmanaged where T3 : unmanaged => CallWith(function, a, b, c);

    /// <summary>Calls a function.</summary>
    public void Call<T1, T2, T3, T4>(
        DeviceFunction<Action<T1, T2, T3, T4>> function, Value<T1> a, Value<T2> b, Value<T3> c, Value<T4> d)
        where T1 : unmanaged where T2 : unmanaged where T3 : unmanaged
        where T4 : unmanaged => CallWith(function, a, b, c, d);

    /// <summary>Calls a function.</summary>
    public void Call<T1, T2, T3, T4, T5>(
        DeviceFunction<Action<T1, T2, T3, T4, T5>> function,
        Value<T1> a, Value<T2> b, Value<T3> c, Value<T4> d, Value<T5> e)
        where T1 : unmanaged where T2 : unmanaged where T3 : unmanaged
        where T4 : unmanaged where T5 : unmanaged => CallWith(function, a, b, c, d, e);

    /// <summary>Calls a function.</summary>
    public void Call<T1, T2, T3, T4, T5, T6>(
        DeviceFunction<Action<T1, T2, T3, T4, T5, T6>> function,
        Value<T1> a, Value<T2> b, Value<T3> c, Value<T4> d, Value<T5> e, Value<T6> f)
        where T1 : unmanaged where T2 : unmanaged where T3 : unmanaged
        where T4 : unmanaged where T5 : unmanaged where T6 : unmanaged => CallWith(function, a, b, c, d, e, f);

    /// <summary>Calls a function, whose result can go <see cref="DeviceCall.Into"/> a register.</summary>
    public DeviceCall Call<TResult>(DeviceFunction<Func<TResult>> function) => CallWith(function);

    /// <summary>Calls a function, whose result can go <see cref="DeviceCall.Into"/> a register.</summary>
    public DeviceCall Call<T1, TResult>(DeviceFunction<Func<T1, TResult>> function, Value<T1> a)
        where T1 : unmanaged => CallWith(function, a);

    /// <summary>Calls a function, whose result can go <see cref="DeviceCall.Into"/> a register.</summary>
    public DeviceCall Call<T1, T2, TResult>(DeviceFunction<Func<T1, T2, TResult>> function, Value<T1> a, Value<T2> b)
        where T1 : unmanaged where T2 : unmanaged => CallWith(function, a, b);

    /// <summary>Calls a function, whose result can go <see cref="DeviceCall.Into"/> a register.</summary>
    public DeviceCall Call<T1, T2, T3, TResult>(
        DeviceFunction<Func<T1, T2, T3, TResult>> function, Value<T1> a, Value<T2> b, Value<T3> c)
        where T1 : unmanaged where T2 : unmanaged where T3 : unmanaged => CallWith(function, a, b, c);

    /// <summary>Calls a function, whose result can go <see cref="DeviceCall.Into"/> a register.</summary>
    public DeviceCall Call<T1, T2, T3, T4, TResult>(
        DeviceFunction<Func<T1, T2, T3, T4, TResult>> function, Value<T1> a, Value<T2> b, Value<T3> c, Value<T4> d)
        where T1 : unmanaged where T2 : unmanaged where T3 : unmanaged
        where T4 : unmanaged => CallWith(function, a, b, c, d);

    /// <summary>Calls a function, whose result can go <see cref="DeviceCall.Into"/> a register.</summary>
    public DeviceCall Call<T1, T2, T3, T4, T5, TResult>(
        DeviceFunction<Func<T1, T2, T3, T4, T5, TResult>> function,
        Value<T1> a, Value<T2> b, Value<T3> c, Value<T4> d, Value<T5> e)
        where T1 : unmanaged where T2 : unmanaged where T3 : unmanaged
        where T4 : unmanaged where T5 : unmanaged => CallWith(function, a, b, c, d, e);

    /// <summary>Calls a function, whose result can go <see cref="DeviceCall.Into"/> a register.</summary>
    public DeviceCall Call<T1, T2, T3, T4, T5, T6, TResult>(
        DeviceFunction<Func<T1, T2, T3, T4, T5, T6, TResult>> function,
        Value<T1> a, Value<T2> b, Value<T3> c, Value<T4> d, Value<T5> e, Value<T6> f)
        where T1 : unmanaged where T2 : unmanaged where T3 : unmanaged
        where T4 : unmanaged where T5 : unmanaged where T6 : unmanaged => CallWith(function, a, b, c, d, e, f);
}
