using System.Diagnostics.CodeAnalysis;
using System.Reflection;
using System.Runtime.CompilerServices;
using Bodkin.Calls;
using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Tooling;

/// <summary>The front end for C#: makes analysis routines of delegates.</summary>
internal static class ManagedRoutines
{
    private static readonly Dictionary<Delegate, AnalysisRoutine> s_routines = [];
    private static readonly Dictionary<MethodInfo, RoutineCode> s_code = [];

    // A tool mostly inserts the same routine many times in a row.
    [ThreadStatic]
    private static (Delegate Source, AnalysisRoutine Routine) s_latest;

    /// <exception cref="ArgumentException">The delegate cannot be called through one address.</exception>
    public static AnalysisRoutine Of(Delegate source)
    {
        if (!ReferenceEquals(s_latest.Source, source))
        {
            lock (s_routines)
            {
                s_latest = (source, s_routines.GetValueOrDefault(source) ?? (s_routines[source] = Create(source)));
            }
        }

        return s_latest.Routine;
    }

    private static AnalysisRoutine Create(Delegate source)
    {
        MethodInfo method = source.Method;
        string? problem = !source.HasSingleTarget ? "is a combination of delegates"
            : source.Target is ValueType || method.IsStatic != source.Target is null
                ? "is a method of a struct or an extension; call it from a lambda"
            : null;
        return problem is null
            ? new AnalysisRoutine(s_code.GetValueOrDefault(method) ?? (s_code[method] = Read(method)), source.Target)
            : throw new ArgumentException($"{method.Name} cannot be an analysis routine: it {problem}.");
    }

    [UnconditionalSuppressMessage(
        "Trimming", "IL2059", Justification = "A constructor that was trimmed away guards no field.")]
    private static RoutineCode Read(MethodInfo method)
    {
        // Once the class constructor has run, the checks for it in the method's code can be left out.
        RuntimeHelpers.RunClassConstructor(method.DeclaringType!.TypeHandle);
        var signature = new Signature(
            method.IsStatic ? Convention.Static : Convention.Instance,
            method.ReturnType,
            Array.ConvertAll(method.GetParameters(), parameter => parameter.ParameterType));
        ulong address = (ulong)method.MethodHandle.GetFunctionPointer();
        bool isEngines = method.DeclaringType.Assembly == typeof(ManagedRoutines).Assembly;
        return new RoutineCode(NameInSource(method.Name), address, signature, new Policy(method, address), isEngines);
    }

    // The compiler's own names are <Outer>g__Local|0 and <Outer>b__0.
    private static string NameInSource(string name) => name.Split(">g__") is [_, string local] ? local.Split('|')[0]
        : name.Split(">b__") is [string outer, string number] ? $"lambda {number} in {outer.Trim('<', '>', '$')}"
        : name;

    /// <summary>What is known of the code that NativeAOT emits.</summary>
    private sealed class Policy(MethodInfo method, ulong address) : SafetyPolicy
    {
        // This bit marks a pointer to shared generic code, which needs a hidden argument.
        private const ulong FatPointerBit = 2;

        private bool? _isUnmanaged;

        public override string? Obstacle => (address & FatPointerBit) != 0 ? "it is generic over a class" : null;

        public override bool TouchesNoObjects => _isUnmanaged ??= IsMarkedUnmanaged(method);

        public override ulong NextAfter(in X86Instruction instruction) =>
            SkipConstructorCheck(instruction) ?? instruction.NextIP;

        private static bool IsMarkedUnmanaged(MemberInfo? member) => member is not null
            && (member.IsDefined(typeof(UnmanagedAttribute), false) || IsMarkedUnmanaged(member.DeclaringType));

        // A static field of a class with a constructor is reached by:
        //
        //   lea reg, [statics]
        //   cmp qword [reg - 8], 0      ; zero once the constructor has run
        //   jne slow                    ; which calls a helper that starts with the same lea
        //
        // Returns the address past such a check, if the constructor has run.
        private static ulong? SkipConstructorCheck(in X86Instruction lea)
        {
            if (lea.Code != Code.Lea_r64_m || !lea.IsIPRelativeMemoryOperand)
            {
                return null;
            }

            X86Instruction compare = GuestMemory.Decode(lea.NextIP);
            X86Instruction jump = GuestMemory.Decode(compare.NextIP);
            if (compare is not { Code: Code.Cmp_rm64_imm8, Immediate8: 0 } || compare.MemoryBase != lea.Op0Register
                || (long)compare.MemoryDisplacement64 != -sizeof(ulong) || jump.Mnemonic != Mnemonic.Jne)
            {
                return null;
            }

            X86Instruction slow = GuestMemory.Decode(jump.NearBranchTarget);
            for (int spills = 0; slow.Mnemonic == Mnemonic.Mov && spills < Registers.FunctionArguments.Length; spills++)
            {
                slow = GuestMemory.Decode(slow.NextIP);
            }

            ulong statics = lea.IPRelativeMemoryAddress;
            bool hasRun = slow.IsCallNear
                && GuestMemory.Decode(slow.NearBranchTarget).IPRelativeMemoryAddress == statics
                && GuestMemory.TryRead(statics - sizeof(ulong), out ulong pending) && pending == 0;
            return hasRun ? jump.NextIP : null;
        }
    }
}
