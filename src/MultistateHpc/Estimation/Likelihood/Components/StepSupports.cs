using MultistateHpc.Estimation.Likelihood.Galerkin;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Kernels.Likelihood;
using MultistateHpc.Models;

namespace MultistateHpc.Estimation.Likelihood.Components;

/// <summary>What a step needs of the model.</summary>
/// <param name="Active">The states that can be reached by then, and can still lead to what is seen later.</param>
/// <param name="Targets">The states that a transition at its end can lead to.</param>
/// <param name="HasSojourn">Whether time passes for an item whose state is known to last.</param>
internal readonly record struct Support(ulong Active, ulong Targets, bool HasSojourn)
{
    public static Support operator |(Support a, Support b) =>
        new(a.Active | b.Active, a.Targets | b.Targets, a.HasSojourn | b.HasSojourn);
}

/// <summary>Finds the supports of steps, and writes each distinct one into the program once.</summary>
internal sealed class StepSupports(KernelProgram program, StateGraph graph, GalerkinTerms? galerkin)
{
    private readonly Dictionary<Support, int> places = [];
    private readonly ulong all = ulong.MaxValue >> (64 - graph.Count);
    private ulong[] reached = [];

    /// <summary>A matrix exponential of constant rates would gain nothing from knowing.</summary>
    public bool AreNeeded { get; } = galerkin is not null || program[LikelihoodHeader.Curves] > 0;

    /// <summary>Adds the supports of a path's steps to those of the other paths in its block.</summary>
    public void Include(ulong start, ReadOnlySpan<Step> steps, ulong given, Span<Support> supports)
    {
        reached = reached.Length < steps.Length ? new ulong[2 * steps.Length] : reached;
        for (int k = 0; k < steps.Length; k++)
        {
            ref readonly Step step = ref steps[k];
            reached[k] = step.Open != 0 ? graph.Closure(start) : start;
            start = (step.Jump == 0 ? 0 : graph.NextOfAny(reached[k])) | (step.Jump > 0 ? 0 : reached[k]);
            start &= step.End.Possible;
        }

        ulong useful = all;
        for (int k = steps.Length - 1; k >= 0; k--)
        {
            ref readonly Step step = ref steps[k];
            useful &= step.End.Possible;
            ulong targets = step.Jump == 0 ? 0 : useful;
            useful = graph.PreviousOfAny(targets) | (step.Jump > 0 ? 0 : useful) | (k == steps.Length - 1 ? given : 0);
            useful = step.Open != 0 ? graph.Ancestry(useful) : useful;
            bool sojourn = galerkin is not null && step.Open == 0 && step.Lasts;
            supports[k] |= new Support(reached[k] & useful, targets, sojourn);
        }
    }

    /// <summary>The support of a lattice, from some states to others.</summary>
    public Support Between(ulong start, ulong end) => new(graph.Closure(start) & graph.Ancestry(end), 0, false);

    /// <summary>Where the program has a support.</summary>
    public int PlaceOf(Support support)
    {
        if (places.TryGetValue(support, out int place))
        {
            return place;
        }

        int[] flags = new int[program[LikelihoodHeader.Curves] + 1];
        flags[^1] = CurveFlag.During | CurveFlag.AtEnd;
        for (int j = 0; j < graph.Transitions.Count; j++)
        {
            Transition transition = graph.Transitions[j];
            if (StateGraph.Contains(support.Active, transition.From))
            {
                bool atEnd = StateGraph.Contains(support.Targets, transition.To);
                flags[program.CurveOf(j)] |= CurveFlag.During | (atEnd ? CurveFlag.AtEnd : 0);
            }
        }

        place = places[support] = program.Code.Count;
        program.Code.AddRange(flags);
        if (galerkin is not null)
        {
            new SystemWriter(program, graph, support.Active, support.HasSojourn, galerkin.Onset).Write();
        }

        return place;
    }
}
