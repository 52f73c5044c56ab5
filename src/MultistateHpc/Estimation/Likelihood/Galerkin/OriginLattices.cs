using MultistateHpc.Designs.Panel;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Models;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Likelihood.Galerkin;

/// <summary>
/// The lattices of a sample: for each pattern of covariates that enough lives have, the steps from the origin that they
/// share. A life reads the last point before its first record, and takes its own steps from there. Points lie at
/// quantiles of those records' times, so that each has enough readers to fill its blocks.
/// </summary>
internal sealed class OriginLattices
{
    /// <summary>No step of a lattice is longer than the latest time over this.</summary>
    public const int Panels = 6;

    private const int ReadersOfPoint = 32;

    /// <summary>Each jump of a hazard costs a reader a step, so with jumps points must be closer.</summary>
    private const int MaxPointsWithJumps = 64;

    private readonly Dictionary<Pattern, (double[] Times, int FirstRead)> known = [];
    private readonly StateGraph graph;

    /// <summary>Writes the lattices for some starts and their first records.</summary>
    public OriginLattices(StepWriter moves, List<(FactorStart Start, VisitRecord First)> lives, double latest)
    {
        graph = moves.Rows.Model.Graph;
        var writer = new StepWriter(moves.Rows, moves.Terms, latest / Panels);
        foreach (IGrouping<Pattern, double> group in lives.GroupBy(
            life => new Pattern(life.First.Row, life.Start.States, life.Start.Probabilities), life => life.First.Time))
        {
            double[] times = [.. group];
            if (times.Length < ReadersOfPoint)
            {
                continue;
            }

            Array.Sort(times);
            (int row, ulong states, double[]? probabilities) = group.Key;
            int most = writer.Breaks(row, times[0], times[^1]).Count;
            int count = Math.Min(times.Length / ReadersOfPoint, Math.Clamp(most, Panels, MaxPointsWithJumps));
            double[] points = [.. Enumerable.Range(0, count).Select(k => times[times.Length / count * k]).Distinct()];
            known[group.Key] = (points, writer.Terms.Reads.Count);
            foreach ((double from, double to) in points.Prepend(0).Zip(points))
            {
                writer.Move(row, from, to, open: true);
                writer.Terms.MarkRead();
            }

            writer.Terms.EndLattice(
                states,
                probabilities ?? [.. Enumerable.Range(0, graph.Count).Select(s => (double)((states >> s) & 1))]);
        }
    }

    /// <summary>Whether the way to a first record is one that a lattice could stand for.</summary>
    public static bool CanRead(FactorStart start, in VisitRecord first) =>
        start.Time == 0 && first.Time > 0 && first.ObservationType != ObservationType.ExactPath;

    /// <summary>A start moved on to the last point before a first record, if it has a lattice.</summary>
    public FactorStart Read(FactorStart start, in VisitRecord first)
    {
        if (!CanRead(start, first) || !known.TryGetValue(
            new(first.Row, start.States, start.Probabilities), out (double[] Times, int FirstRead) lattice))
        {
            return start;
        }

        int point = SortedTimes.CountUpTo(lattice.Times, first.Time) - 1;
        return point < 0
            ? start
            : new(lattice.Times[point], graph.Closure(start.States), null) { Read = lattice.FirstRead + point };
    }

    private readonly record struct Pattern(int Row, ulong States, double[]? Probabilities);
}
