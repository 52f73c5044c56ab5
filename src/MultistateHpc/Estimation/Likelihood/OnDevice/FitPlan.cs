using MathNet.Numerics.LinearAlgebra;
using MultistateHpc.Compute.Devices.Groups;
using MultistateHpc.Designs;
using MultistateHpc.Designs.OnDevice;

namespace MultistateHpc.Estimation.Likelihood.OnDevice;

/// <summary>
/// How <see cref="FitKernel{TRoutines}"/> fits one analysis. The programs' coefficients are linear in the search's
/// coordinates, so one sparse map leads there, and another from the Totals back to the gradient and the information.
/// </summary>
internal sealed class FitPlan
{
    /// <summary>A shape multiplies the log of time, so its step moves a hazard further than a log rate's.</summary>
    private const double ShapeScale = 0.4;

    private readonly DevicePart[] parts;
    private readonly double[] costs;

    public FitPlan(PilotFit pilot, Func<SampleSource, DrawPlan> draws)
    {
        Pilot = pilot;
        parts =
        [
            .. pilot.Samples.SelectMany(sample => IntervalPart.Of(draws(sample.Model.Source), sample)),
            .. pilot.Samples
                .Where(sample => sample.Model.OnsetToEntryTerms is not null)
                .Select(sample => CohortPart.Of(draws(sample.Model.Source), sample, pilot.Maximum.Values)),
        ];
        int top = parts[^1] is CohortPart ? CohortPart.TopRung : 0;
        costs = [.. Enumerable.Range(0, top + 1)
            .Select(rung => parts.Sum(part => part.Cost(rung)) + Math.Pow(pilot.Axes, 3))];
    }

    public PilotFit Pilot { get; }

    public int TotalSlots => parts.Sum(part => part.Predictors.TotalSlots(2));

    /// <summary>The operations of the evaluation that checks a maximum. Few fits need finer rungs.</summary>
    public double LongestPhase => Math.Max(costs[Math.Min(2, costs.Length - 1)], costs[^1] / 8);

    /// <summary>The operations after which it is given up.</summary>
    public double Limit => (GroupSearch.MaxEvaluations / 2 * costs[Math.Min(1, costs.Length - 1)]) + (2 * costs.Sum());

    /// <summary>
    /// Writes its <see cref="AnalysisEntries"/>, given where its samples, its outputs and any starter's are.
    /// </summary>
    public int Write(
        PartWriter partWriter, Func<DrawPlan, int> samples, int outputs, (PilotFit Pilot, int Outputs)? starter)
    {
        (GroupJobWriter writer, int n) = (partWriter.Writer, Pilot.Axes);
        int uniforms = writer.Reserve(parts.Sum(part => part.Uniforms.Length)), totals = 0;
        List<MapRow> uniformMap = [];
        MapRow[] jetMap = [.. Enumerable.Range(0, 1 + n + SearchMatrix.Triangle(n)).Select(_ => new MapRow(0))];
        List<int> entries = [];
        foreach (DevicePart part in parts)
        {
            entries.Add(partWriter.Write(part, samples(part.Draw), uniforms + uniformMap.Count, totals));
            MapRow[] coefficients = CoefficientsOf(part);
            uniformMap.AddRange(part.Uniforms.Select(position => position < 0 ? new(0) : coefficients[position]));
            PullBack(
                part, Array.ConvertAll(part.Predictors.Positions, position => coefficients[position]), totals, jetMap);
            totals += part.Predictors.TotalSlots(2);
        }

        int classes = parts.Count(part => part is IntervalPart);
        return writer.Record(
            AnalysisEntries.Length,
            (AnalysisEntries.Axes, n),
            (AnalysisEntries.Scales, writer.Constants(
                Enumerable.Range(0, n).Select(axis => Pilot.Coordinates.ShapeAxes.Contains(axis) ? ShapeScale : 1))),
            (AnalysisEntries.Waits, writer.List(
                Pilot.Coordinates.WaitAxes.SelectMany(wait => (int[])[wait.Axis, writer.Constants(wait.Offset)]))),
            (AnalysisEntries.Classes, writer.List(entries[..classes])),
            (AnalysisEntries.Cohorts, writer.List(entries[classes..])),
            (AnalysisEntries.Uniforms, uniforms),
            (AnalysisEntries.UniformMap, writer.List(uniformMap.Select(row => row.Write(writer)))),
            (AnalysisEntries.TotalSlots, totals),
            (AnalysisEntries.JetMap, writer.List(jetMap.Select(row => row.Write(writer)))),
            (AnalysisEntries.TopRung, costs.Length - 1),
            (AnalysisEntries.Costs, writer.Constants(costs)),
            (AnalysisEntries.Vectors,
                writer.Reserve((SearchVector.Count * n) + (SearchMatrix.Count * SearchMatrix.Room(n)))),
            (AnalysisEntries.Outputs, outputs),
            (AnalysisEntries.Starter, starter?.Outputs ?? -1),
            (AnalysisEntries.StartMap,
                writer.List(starter is var (earlier, _) ? StartFrom(earlier).Select(row => row.Write(writer)) : [])));
    }

    /// <summary>
    /// The point at which the process has the parameters of another analysis, in terms of that one's point.
    /// </summary>
    private MapRow[] StartFrom(PilotFit earlier)
    {
        (int[] free, int process) = (Pilot.Model.Free, Pilot.Model.Process.Parameters.Count);
        Matrix<double> slopes = Matrix<double>.Build.Dense(
            free.Length, free.Length, (i, axis) => Pilot.Jacobian[(free[i] * free.Length) + axis]);
        Matrix<double> map = slopes.Solve(Matrix<double>.Build.Dense(free.Length, 1 + earlier.Axes, (i, k) =>
            free[i] >= process ? 0
            : k == 0 ? earlier.Anchor[free[i]] - Pilot.Anchor[free[i]]
            : earlier.Jacobian[(free[i] * earlier.Axes) + k - 1]));
        MapRow[] rows = [.. map.Column(0).Select(constant => new MapRow(constant))];
        foreach ((int axis, int k, double weight) in map.EnumerateIndexed().Where(entry => entry.Item2 > 0))
        {
            rows[axis].Add(k - 1, weight);
        }

        return rows;
    }

    /// <summary>Each of the coefficients of a part's model, in terms of the coordinates.</summary>
    private MapRow[] CoefficientsOf(DevicePart part)
    {
        (double[] values, double[] column) = (Pilot.Anchor, new double[part.Coefficients.Count]);
        part.Coefficients.Fill(values, column);
        MapRow[] rows = Array.ConvertAll(column, constant => new MapRow(constant));
        SparseMatrix map = part.Coefficients.Jacobian(values.Length);
        for (int axis = 0; axis < Pilot.Axes; axis++)
        {
            Array.Clear(column);
            map.AddProduct([.. values.Select((_, i) => Pilot.Jacobian[(i * Pilot.Axes) + axis])], column);
            for (int c = 0; c < rows.Length; c++)
            {
                rows[c].Add(axis, column[c]);
            }
        }

        return rows;
    }

    /// <summary>
    /// With the slopes A of a part's coefficients, it adds A' g to the gradient and -A' H A to the information.
    /// </summary>
    private void PullBack(DevicePart part, MapRow[] slopes, int totals, MapRow[] jet)
    {
        jet[0].Add(totals, 1);
        for (int c = 0; c < slopes.Length; c++)
        {
            foreach ((int i, double first) in slopes[c].Weights)
            {
                jet[1 + i].Add(totals + 1 + c, first);
                for (int d = 0; d < slopes.Length; d++)
                {
                    int slot = part.Predictors.HessianSlots[SearchMatrix.Triangle(Math.Max(c, d)) + Math.Min(c, d)];
                    foreach ((int j, double second) in slopes[d].Weights.Where(pair => pair.Key <= i))
                    {
                        jet[1 + Pilot.Axes + SearchMatrix.Triangle(i) + j].Add(totals + slot, -first * second);
                    }
                }
            }
        }
    }

    /// <summary>A constant, plus a weighted sum of some doubles.</summary>
    private sealed class MapRow(double constant)
    {
        public SortedDictionary<int, double> Weights { get; } = [];

        public void Add(int place, double weight)
        {
            if (weight != 0)
            {
                Weights[place] = Weights.GetValueOrDefault(place) + weight;
            }
        }

        public int Write(GroupJobWriter writer) =>
            writer.Write([writer.Constants([constant, .. Weights.Values]), Weights.Count, .. Weights.Keys]);
    }
}
