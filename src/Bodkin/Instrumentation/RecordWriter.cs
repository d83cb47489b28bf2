using Bodkin.Cache;
using Bodkin.Calls;
using Bodkin.Machine;
using Bodkin.Rewriting;
using Iced.Intel;

namespace Bodkin.Instrumentation;

/// <summary>
/// Emits the code that adds a record to a trace buffer. There is no test for the buffer's end. The page after it is
/// missing, so the first store faults, and once the engine has emptied the buffer it is made again, with a new
/// <c>p</c>.
/// <code>
/// mov p, gs:[cursor]          ; unless p has it from the last record
/// (work out a value in s)
/// mov [p + field], s          ; for each field
/// lea p, [p + size]
/// mov gs:[cursor], p
/// </code>
/// </summary>
internal sealed class RecordWriter(TraceOutput output, ArgumentWriter arguments)
{
    private RecordLayout? _last;
    private Register _cursor;

    private Emitter Out => output.Code;

    /// <summary>To be called when code other than a record's may have changed the spilled registers.</summary>
    public void Forget() => _last = null;

    /// <summary>To be called after each of the guest's instructions.</summary>
    public void ForgetUnlessSpilled() => _last = output.Registers.State.Spilled.Contains(_cursor) ? _last : null;

    public void Write(RecordLayout record, ReadOnlySpan<CallArgument> values, InsertionPoint at)
    {
        if (arguments.Counters.WriteFolds(values) || arguments.FindNeeded(values, at) is not RegisterSet needed)
        {
            Forget();
            needed = arguments.Prepare(values, at);
        }

        bool isLoaded = _last == record && !needed.Contains(_cursor);

        // Moving the flags changes rax, even while it stays spilled.
        (_last, _cursor) = (record, isLoaded ? _cursor : output.Registers.Choose(needed + Register.RAX));
        Scratch scratch = arguments.ReserveScratch(values, at, needed, _cursor);
        output.MapAs(CodeKind.Record | ArgumentWriter.FaultKindAt(at));
        if (!isLoaded)
        {
            Out.Load(_cursor, record.Cursor);
        }

        for (int i = 0; i < values.Length; i++)
        {
            CallArgument value = arguments.Fold(values[i], at);
            var field = new X86Operand(_cursor, record.Offsets[i]);
            int size = Integers.SizeOf(record.FieldTypes[i]);
            if (value.Kind != ArgumentKind.Constant)
            {
                Out.Store(field, arguments.Values.Compute(value, at, scratch), size);
            }
            else if (size < sizeof(ulong) || (long)value.Value == (int)value.Value)
            {
                Out.Store(field, (int)value.Value, size);
            }
            else
            {
                Out.Set(scratch.Value, value.Value);
                Out.Store(field, scratch.Value, size);
            }
        }

        Out.Emit(X86Instruction.Create(Code.Lea_r64_m, _cursor, new X86Operand(_cursor, record.Size)));
        Out.Store(record.Cursor, _cursor);
    }
}
