using System.Numerics;
using Bodkin.Taint.Model;
using Bodkin.Taint.Rules;
using Iced.Intel;

namespace Bodkin.Taint.Planning;

/// <summary>Flows in the form that is compiled: whole words of registers, and every choice in one table.</summary>
internal static class StaticFlows
{
    /// <summary>What cannot be compiled says <see cref="Flows.NeedsValues"/>.</summary>
    public static Flows Of(in X86Instruction instruction, FlowDeriver deriver)
    {
        Flows flows = Complete(deriver.Derive(instruction));
        for (int choice = 0; choice < flows.Selector.Count && !flows.NeedsValues; choice++)
        {
            Flows chosen = choice == 0 ? flows : Complete(deriver.Derive(instruction, choice: choice));
            foreach (Assignment assignment in chosen.Assignments)
            {
                AddChoice(flows, assignment, choice);
            }
        }

        foreach (Access access in flows.Accesses)
        {
            flows.NeedsValues |= !IsSimple(access.Address, instruction);
        }

        return flows;
    }

    /// <summary>Whether an address is the one that the instruction's operand names, as the engine gives it.</summary>
    public static bool IsExplicit(in Address address, in X86Instruction instruction) =>
        address == Address.Of(instruction) && instruction.Mnemonic is not (Mnemonic.Pop or Mnemonic.Xlatb)
        && (instruction.Op0Kind == OpKind.Memory || instruction.Op1Kind == OpKind.Memory
            || instruction.Op2Kind == OpKind.Memory);

    private static bool IsSimple(in Address address, in X86Instruction instruction) =>
        address is { Base: not Register.None, Index: Register.None, Segment: Register.None, IsNarrow: false }
        || IsExplicit(address, instruction);

    private static Flows Complete(Flows flows)
    {
        foreach (Assignment assignment in flows.Assignments)
        {
            assignment.Complete();
            int bytes = BitOperations.PopCount(assignment.Written);
            flows.NeedsValues |= !BitOperations.IsPow2(bytes) || assignment.Written != (1 << bytes) - 1;
        }

        return flows;
    }

    private static void AddChoice(Flows flows, Assignment chosen, int choice)
    {
        List<Term> terms = flows.Assignments.Find(assignment => assignment.Target == chosen.Target)!.Terms;
        for (int i = 0; i < chosen.Terms.Count; i++)
        {
            (int source, ulong matrix, _) = chosen.Terms[i];
            int index = terms.FindIndex(term => term.Source == source);
            if (index < 0)
            {
                index = terms.Count;
                terms.Add(new Term(source, 0));
            }

            ulong[] choices = terms[index].Choices ?? new ulong[flows.Selector.Count];
            choices[choice] = matrix;
            terms[index] = new Term(source, terms[index].Matrix | matrix, choices);
        }
    }
}
