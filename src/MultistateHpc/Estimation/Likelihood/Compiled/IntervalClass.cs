using System.Runtime.CompilerServices;
using MultistateHpc.Designs.Panel;
using MultistateHpc.Estimation.Likelihood.Compiled.Programs;
using MultistateHpc.Estimation.Likelihood.Components;
using MultistateHpc.Models;

namespace MultistateHpc.Estimation.Likelihood.Compiled;

/// <summary>
/// Intervals that share their code. Only the states on a path from an interval's start to its end matter to it, and
/// those are the same for any two ends in the same strongly connected components of the graph.
/// </summary>
internal sealed class IntervalClass
{
    /// <summary>Beyond these sizes the code of a Hessian is too long to be worth compiling.</summary>
    private const int MaxHessianTransitions = 24, MaxHessianCoefficients = 120;

    private static readonly ConditionalWeakTable<Model, Dictionary<string, IntervalClass>> Known = [];

    private IntervalClass(IntervalShape shape)
    {
        Shape = shape;
        bool closed = shape.Generator.Count <= CayleyHamilton.MaxStates;
        Programs = ProgramCache<IntervalProgram>.Of(shape.Key, (order, bits) => new(shape, !closed, order, bits));
        StiffPrograms = closed && shape.Generator.Count > 1
            ? ProgramCache<IntervalProgram>.Of($"{shape.Key} stiff", (order, bits) => new(shape, true, order, bits))
            : null;
    }

    public IntervalShape Shape { get; }

    public ProgramCache<IntervalProgram> Programs { get; }

    /// <summary>For blocks beyond the reach of the first, if any program goes further.</summary>
    public ProgramCache<IntervalProgram>? StiffPrograms { get; }

    public bool HasHessian => Shape.Generator.Transitions.Count <= MaxHessianTransitions
        && Shape.Predictors.Coefficients <= MaxHessianCoefficients;

    /// <summary>
    /// The class of an interval between two sets of states, and the fewest moves on its way. An exact path starts in
    /// one state, and ends in that alone or in others.
    /// </summary>
    public static (IntervalClass Class, int Moves) Of(
        Model model, Coefficients coefficients, ulong start, ulong end, ObservationType type)
    {
        StateGraph graph = model.Graph;
        bool jumps = type == ObservationType.ExactEntry || (type == ObservationType.ExactPath && start != end);
        ulong last = jumps ? Where(graph, s => (graph.Next(s) & end) != 0) : end;
        ulong states = type == ObservationType.ExactPath
            ? start
            : graph.Closure(start) & graph.Ancestry(last);
        int moves = 0;
        for (ulong ring = start; (ring & last) == 0 && moves < graph.Count; moves++)
        {
            ring |= graph.NextOfAny(ring);
        }

        (ulong starts, ulong ends) = (Components(graph, start) & states, jumps ? end : Components(graph, end) & states);
        Dictionary<string, IntervalClass> classes = Known.GetOrCreateValue(model);
        string key = $"{states} {starts} {ends} {jumps}";
        lock (classes)
        {
            if (!classes.TryGetValue(key, out IntervalClass? known))
            {
                classes[key] = known = new(ShapeOf(model, coefficients, states, starts, ends, jumps));
            }

            return (known, moves);
        }
    }

    /// <summary>The predictors of some transitions, and then that of the clock's shape if there is one.</summary>
    public static int[] PredictorsOf(Coefficients coefficients, SubGenerator generator) =>
        [.. generator.Transitions, .. coefficients.CurvePredictors.Select(arguments => arguments[1])];

    private static IntervalShape ShapeOf(
        Model model, Coefficients coefficients, ulong states, ulong starts, ulong ends, bool jumps)
    {
        var generator = new SubGenerator(model.Graph, StateGraph.Members(states));
        int[] into = [.. Enumerable.Range(0, jumps ? generator.Transitions.Count : 0)
            .Where(j => StateGraph.Contains(ends, model.Graph.Transitions[generator.Transitions[j]].To))];
        return new(
            generator, Local(starts), jumps ? [] : Local(ends), into, SharedClock.Of(model)!,
            new(coefficients, PredictorsOf(coefficients, generator)));

        int[] Local(ulong set) => [.. StateGraph.Members(set).Select(s => Array.IndexOf(generator.States, s))];
    }

    /// <summary>Some states, and all that lie on a cycle with one of them.</summary>
    private static ulong Components(StateGraph graph, ulong set) =>
        graph.Closure(set) & graph.Ancestry(set);

    private static ulong Where(StateGraph graph, Func<int, bool> holds)
    {
        ulong set = 0;
        for (int s = 0; s < graph.Count; s++)
        {
            set |= holds(s) ? 1UL << s : 0;
        }

        return set;
    }
}
