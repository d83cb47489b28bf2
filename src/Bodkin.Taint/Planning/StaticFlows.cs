using System.Numerics;
using Bodkin.Taint.Model;
using Bodkin.Taint.Routines;
using Bodkin.Taint.Rules;
using Iced.Intel;

namespace Bodkin.Taint.Planning;

/// <summary>
/// Puts flows in the form that can be compiled: each assignment covers a whole word of a register, and each term has a
/// matrix for every value of the selector.
/// </summary>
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

        flows.NeedsValues |= flows.Accesses.Count > ThreadTags.MaxAccesses;
        foreach (Access access in flows.Accesses)
        {
            flows.NeedsValues |= !IsSimple(access.Address);
        }

        return flows;
    }

    /// <summary>The condition of a conditional move, the x87's included.</summary>
    public static ConditionCode ConditionOf(in X86Instruction instruction) => instruction.Mnemonic switch
    {
        Mnemonic.Fcmovb => ConditionCode.b,
        Mnemonic.Fcmove => ConditionCode.e,
        Mnemonic.Fcmovbe => ConditionCode.be,
        Mnemonic.Fcmovu => ConditionCode.p,
        Mnemonic.Fcmovnb => ConditionCode.ae,
        Mnemonic.Fcmovne => ConditionCode.ne,
        Mnemonic.Fcmovnbe => ConditionCode.a,
        Mnemonic.Fcmovnu => ConditionCode.np,
        _ => instruction.ConditionCode,
    };

    private static bool IsSimple(in Address address) =>
        address.Index == Register.None || address.Index.IsGPR64() || address.Index.IsGPR32();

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
