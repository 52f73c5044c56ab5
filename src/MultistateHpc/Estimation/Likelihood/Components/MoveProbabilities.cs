using MultistateHpc.Compute;
using MultistateHpc.Designs.Panel;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Models;

namespace MultistateHpc.Estimation.Likelihood.Components;

/// <summary>
/// The probabilities, or at an exact time the densities, of moves between single states in a Markov model. Many are
/// asked for and then worked out together, by the steps that the likelihood takes.
/// </summary>
internal sealed class MoveProbabilities(ModelRows rows)
{
    private readonly StepWriter writer = new(rows, new TermList());
    private readonly List<(double[] Target, int Index)> wanted = [];

    /// <summary>
    /// Asks for an entry to be multiplied by that of going from one state at a time to another at a record. It is set
    /// to 0 at once if the model has no such move.
    /// </summary>
    public void Ask(int from, double time, int to, in VisitRecord record, double[] target, int index)
    {
        (StateGraph graph, ulong start, ulong end) = (rows.Model.Graph, 1UL << from, 1UL << to);
        VisitRecord known = record with { Sources = new(end) };
        double jump = MarkovTerms.JumpOf(known, start);
        bool open = record.ObservationType != ObservationType.ExactPath;
        ulong before = open && record.Time > time ? graph.Closure(start) : start;
        if (((jump == 0 ? before : graph.NextOfAny(before)) & end) == 0)
        {
            target[index] = 0;
            return;
        }

        writer.Move(record.Row, time, Math.Max(time, record.Time), open);
        writer.See(known, jump);
        writer.Terms.EndPath(start);
        writer.Terms.Shares.Add(new(writer.Terms.EndTerm(), wanted.Count, 1));
        wanted.Add((target, index));
    }

    /// <summary>Multiplies every entry that was asked for.</summary>
    public void Answer(double[] values, ComputeContext compute)
    {
        if (wanted.Count == 0)
        {
            return;
        }

        using LikelihoodComponent component = ComponentBuilder.OfSteps(writer, compute);
        component.Refine(values, LogLikelihood.Tolerance);
        double[] logs = new double[wanted.Count];
        component.AddSubjects(values, logs, 1);
        foreach (((double[] target, int index), double log) in wanted.Zip(logs))
        {
            target[index] *= Math.Exp(log);
        }
    }
}
