using MultistateHpc.Models;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Checks;

/// <summary>
/// The hidden states of a chain of phases. The likeliest sequence of phases need not lie in the likeliest sequence of
/// states, whose probability is a sum over many. So Viterbi's algorithm carries, for each sequence of states, the
/// probability of each phase of its last, and drops a sequence when another is at least as likely in all of them.
/// </summary>
internal static class PhaseDecoding
{
    /// <summary>The sequences that are kept for each state, the likeliest first. Few chains have more.</summary>
    private const int MaxKept = 64;

    /// <summary>The same as <see cref="Decoding.Of"/>, in the states, from steps between phases.</summary>
    public static Decoding? Of(Phases phases, double[] start, IReadOnlyList<double[]> steps) =>
        Decoding.Of(start, steps) is { } decoding
            ? new(Likeliest(phases, start, steps), Array.ConvertAll(decoding.Smoothed, phases.Fold))
            : null;

    private static int[] Likeliest(Phases phases, double[] start, IReadOnlyList<double[]> steps)
    {
        Sequence[] kept = [new(null, -1, start)];
        foreach (double[] step in steps)
        {
            double scale = 1 / kept.Max(sequence => sequence.Phases.Sum());
            kept = [.. kept.SelectMany(sequence => Extend(phases, sequence, step, scale))
                .GroupBy(sequence => sequence.State)
                .SelectMany(Undominated)];
        }

        int[] path = new int[steps.Count];
        Sequence last = kept.MaxBy(sequence => sequence.Phases.Sum())!;
        for (int k = path.Length - 1; k >= 0; k--)
        {
            (path[k], last) = (last.State, last.Before!);
        }

        return path;
    }

    private static IEnumerable<Sequence> Extend(Phases phases, Sequence sequence, double[] step, double scale)
    {
        double[] next = new double[sequence.Phases.Length];
        Vectors.AddProduct(next, scale, sequence.Phases, step);
        return phases.Fold(next).Index().Where(state => state.Item > 0).Select(state => new Sequence(
            sequence, state.Index, [.. next.Select((p, phase) => phases.StateOf(phase) == state.Index ? p : 0)]));
    }

    private static List<Sequence> Undominated(IEnumerable<Sequence> alike)
    {
        List<Sequence> kept = [];
        foreach (Sequence one in alike.OrderByDescending(sequence => sequence.Phases.Sum()))
        {
            if (kept.Count < MaxKept
                && !kept.Exists(other => other.Phases.Zip(one.Phases).All(p => p.First >= p.Second)))
            {
                kept.Add(one);
            }
        }

        return kept;
    }

    private sealed record Sequence(Sequence? Before, int State, double[] Phases);
}
