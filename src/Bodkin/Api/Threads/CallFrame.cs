namespace Bodkin;

/// <summary>A function that is under way on a thread's stack.</summary>
/// <param name="Address">Where it goes on. Unless it is innermost or interrupted, that is just after a call.</param>
/// <param name="StackPointer">The stack pointer that it goes on with.</param>
/// <param name="IsInterrupted">Whether a signal interrupted it. The frame before is the signal trampoline.</param>
/// <param name="Signal">That signal, as far as the masks and the stack tell; otherwise zero.</param>
public readonly record struct CallFrame(ulong Address, ulong StackPointer, bool IsInterrupted, int Signal);
