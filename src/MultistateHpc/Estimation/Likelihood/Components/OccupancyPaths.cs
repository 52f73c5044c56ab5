using MultistateHpc.Compute;
using MultistateHpc.Estimation.Likelihood.Galerkin;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Models;

namespace MultistateHpc.Estimation.Likelihood.Components;

/// <summary>
/// The probabilities of a Markov model's states at series of times. Each series is a path of the forward algorithm on
/// which nothing is seen. Many are asked for and then worked out together, and those that are alike only once.
/// </summary>
/// <param name="rows">The model.</param>
/// <param name="latest">The last time that will be asked for. All are since the origin.</param>
internal sealed class OccupancyPaths(ModelRows rows, double latest)
{
    private readonly StepWriter writer = new(
        rows, new TermList(), rows.Model.HasOneShape ? double.PositiveInfinity : latest / OriginLattices.Panels);

    private readonly List<Wanted> wanted = [];

    /// <summary>
    /// Gives the arrays that will hold the probabilities at some rising times, from those at a start. Covariates change
    /// as they do in some records, and then stay.
    /// </summary>
    public double[][] Ask(double[] first, double start, double[] times, List<VisitRecord> records)
    {
        if (times.Length == 0 || times[^1] <= start)
        {
            return Array.ConvertAll(times, _ => first);
        }

        double[][] results = Array.ConvertAll(times, _ => new double[first.Length]);
        for (int state = 0; state < first.Length; state++)
        {
            if (first[state] != 0)
            {
                int[] steps = Write(start, times, records);
                writer.Terms.EndPath(1UL << state);

                // Conditioning on all the states changes nothing, but makes the kernel carry the absorbing ones too.
                int term = writer.Terms.EndTerm(given: ulong.MaxValue >> (64 - first.Length));
                wanted.Add(new(term, first[state], steps, results));
            }
        }

        return results;
    }

    /// <summary>Fills in all that was asked for. What cannot be worked out accurately is NaN.</summary>
    public void Answer(double[] values, ComputeContext compute)
    {
        if (wanted.Count == 0)
        {
            return;
        }

        using KernelComponent component = ComponentBuilder.OfSteps(writer, compute);
        ForwardVectors vectors = component.Forward(values);
        foreach ((int term, double share, int[] steps, double[][] results) in wanted)
        {
            for (int k = 0; k < steps.Length; k++)
            {
                vectors.AddTo(results[k], share, term, steps[^1] - steps[k]);
            }
        }
    }

    /// <summary>Writes the steps of a path, and gives how many lead to each time.</summary>
    private int[] Write(double time, double[] times, List<VisitRecord> records)
    {
        (int first, int next) = (writer.Terms.Steps.Count, 0);
        int[] steps = new int[times.Length];
        for (int k = 0; k < times.Length; k++)
        {
            while (time < times[k])
            {
                // A record's row holds until its time.
                while (next + 1 < records.Count
                    && (records[next].Time <= time || records[next + 1].Row == records[next].Row))
                {
                    next++;
                }

                double until = next + 1 < records.Count ? Math.Min(records[next].Time, times[k]) : times[k];
                writer.Move(records[next].Row, time, until, open: true);
                time = until;
            }

            steps[k] = writer.Terms.Steps.Count - first;
        }

        return steps;
    }

    private readonly record struct Wanted(int Term, double Share, int[] Steps, double[][] Results);
}
