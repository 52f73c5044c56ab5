using MultistateHpc.Kernels.Likelihood.Galerkin;
using MultistateHpc.Models;

namespace MultistateHpc.Estimation.Likelihood.Galerkin;

/// <summary>
/// A term in the equation of state To: an operand (see <see cref="FactorOperation"/>) times the solution of From.
/// </summary>
internal sealed record Coupling(int From, int To, int Operand);

/// <summary>
/// The symbolic part of block Gaussian elimination: the operations that factor and solve a step's equations. Strongly
/// connected components are solved in topological order, so only a cycle causes any fill. Within one, the state with
/// the least Markowitz count goes first.
/// </summary>
internal sealed class EliminationPlan
{
    private readonly int states;
    private int work;

    /// <summary>Plans for the first 'solved' of some states. The others only receive flows.</summary>
    public EliminationPlan(int solved, int states, List<Coupling> links)
    {
        (this.states, work, Blocks) = (states, 2 * states, solved);
        ulong[] reach = Reach(solved, links);
        ulong left = solved == 0 ? 0 : ulong.MaxValue >> (64 - solved);
        while (left != 0)
        {
            // A state that reaches the most has no ancestor outside its own component.
            int root = StateGraph.Members(left).MaxBy(s => ulong.PopCount(reach[s]));
            List<int> component = [.. StateGraph.Members(left).Where(s => reach[s] == reach[root])];
            Eliminate([.. component], links.FindAll(l => component.Contains(l.From) && component.Contains(l.To)));
            foreach (Coupling link in links.FindAll(l => component.Contains(l.From) && !component.Contains(l.To)))
            {
                Apply(link.Operand, Solution(link.From), link.To);
            }

            component.ForEach(s => left &= ~(1UL << s));
        }
    }

    /// <summary>The rows of <see cref="FactorOperation"/>.</summary>
    public List<int> Factors { get; } = [];

    /// <summary>The rows of <see cref="SolveOperation"/>.</summary>
    public List<int> Solves { get; } = [];

    /// <summary>The dense blocks: one for each state that is solved for, and then the fill.</summary>
    public int Blocks { get; private set; }

    /// <summary>Each state, and all the solved ones that it leads to.</summary>
    private static ulong[] Reach(int solved, List<Coupling> links)
    {
        ulong[] reach = new ulong[solved];
        links.ForEach(link => reach[link.From] |= link.To < solved ? 1UL << link.To : 0);
        for (int via = 0; via < solved; via++)
        {
            reach[via] |= 1UL << via;
            for (int from = 0; from < solved; from++)
            {
                reach[from] |= ((reach[from] >> via) & 1) != 0 ? reach[via] : 0;
            }
        }

        return reach;
    }

    /// <summary>Takes one state out of a component's equations, solves the rest, and substitutes back.</summary>
    private void Eliminate(List<int> left, List<Coupling> links)
    {
        int pivot = left.MinBy(s => links.Count(link => link.To == s) * links.Count(link => link.From == s));
        List<Coupling> into = links.FindAll(link => link.To == pivot);
        List<Coupling> outOf = links.FindAll(link => link.From == pivot);
        links.RemoveAll(link => link.To == pivot || link.From == pivot);
        left.Remove(pivot);
        Factors.AddRange([pivot, left.Count > 0 ? FactorOperation.Invert : FactorOperation.Decompose, 0, 0, 0]);
        bool last = left.Count == 0;
        if (!last)
        {
            int partial = work++;
            Apply(~pivot, pivot, partial);
            foreach (Coupling onward in outOf)
            {
                Apply(onward.Operand, partial, onward.To);
                foreach (Coupling back in into)
                {
                    bool loop = back.From == onward.To;
                    int target = loop ? onward.To : Fill(links, back.From, onward.To);
                    Factors.AddRange([target, loop ? -1 : 1, onward.Operand, pivot, back.Operand]);
                }
            }

            Eliminate(left, links);
            into.ForEach(back => Apply(back.Operand, Solution(back.From), pivot));
        }

        Apply(~pivot, pivot, Solution(pivot), decomposed: last);
    }

    /// <summary>The dense block that links two states, which is made if there is none yet.</summary>
    private int Fill(List<Coupling> links, int from, int to)
    {
        if (links.Find(link => link.From == from && link.To == to && link.Operand < 0) is { } known)
        {
            return ~known.Operand;
        }

        links.Add(new(from, to, ~Blocks));
        return Blocks++;
    }

    private int Solution(int state) => states + state;

    private void Apply(int operand, int source, int target, bool decomposed = false) =>
        Solves.AddRange([operand, source, target, decomposed ? 1 : 0]);
}
