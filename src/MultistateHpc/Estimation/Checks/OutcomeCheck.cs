using MultistateHpc.Compute;
using MultistateHpc.Designs.Outcomes;
using MultistateHpc.Estimation.Likelihood.Hidden;
using MultistateHpc.Numerics;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Checks;

/// <summary>
/// Each outcome's mean in bands of time, or the share of each category, beside what the model expects of the same
/// rows from entry. A row's expectation is over the states that have the law, so it allows for deaths.
/// </summary>
internal static class OutcomeCheck
{
    public static string? Obstacle(FittedSample sample) => sample.Outcomes.Count == 0 ? "it has no outcomes"
        : sample.Model.HasClocks ? "the model is not Markov"
        : sample.Unpredictable;

    public static AnalysisResult Run(FittedSample sample, double[]? asked, ComputeContext compute)
    {
        (int Row, double Time, double[] Occupancy)[] rows = [.. sample.Histories
            .Zip(ExpectedStates.AtRecords(sample, compute))
            .SelectMany(pair => pair.First.Records.Zip(pair.Second).Where(one => sample.IsMeasured(one.First)))
            .Select(one => (one.First.Source, sample.TimeOf(one.First), one.Second))];
        double[] edges = asked
            ?? (rows.Length == 0 ? [] : CheckTimes.Round(rows.Min(r => r.Time), rows.Max(r => r.Time)));
        (List<Cell[]> table, List<CurveSet> curves) = ([], []);
        foreach ((FittedOutcome fitted, OutcomeColumn column) in
            sample.Outcomes.Zip(sample.EmissionRows!.Outcomes!.Columns))
        {
            string[] names = fitted.Outcome.IsCategorical ? [.. fitted.Outcome.Categories] : [""];
            TimeBand[] bands = [.. rows.Where(row => column.Has(row.Row))
                .GroupBy(row => SortedTimes.CountUpTo(edges, row.Time))
                .OrderBy(band => band.Key)
                .Select(band => new TimeBand(
                    band.Count(),
                    band.Average(row => row.Time),
                    Mean(band.Select(row => Observed(column, row.Row))),
                    Mean(band.Select(row => Expected(sample, fitted, column, row.Row, row.Occupancy)))))];
            table.AddRange(bands.SelectMany(_ => names.Index(), (band, name) => new Cell[]
            {
                sample.Name, fitted.Outcome.Name, name.Item, band.Time, band.Rows,
                band.Observed[name.Index], band.Expected[name.Index],
            }));
            double[] times = Array.ConvertAll(bands, band => band.Time);
            curves.Add(new(CurveKind.OutcomeMeans, [.. names.SelectMany((name, k) => new CurveValues[]
            {
                new(name == "" ? "Mean" : name, CurveRole.Observed, times, Array.ConvertAll(bands, b => b.Observed[k])),
                new(name == "" ? "Mean" : name, CurveRole.Expected, times, Array.ConvertAll(bands, b => b.Expected[k])),
            })])
            {
                Facts =
                {
                    ["sample"] = sample.Name,
                    ["outcome"] = fitted.Outcome.Name,
                    ["measure"] = fitted.Outcome.IsCategorical ? "Share" : "Mean",
                },
            });
        }

        string[] header = ["sample", "outcome", "category", "time", "rows", "observed", "expected"];
        return new()
        {
            Tables = [new("outcomes", "Observed and expected means of the outcomes", header, table)],
            Curves = curves.FindAll(set => set.Curves[0].X.Length > 0),
        };
    }

    private static double[] Mean(IEnumerable<double[]> rows)
    {
        double[][] all = [.. rows];
        return [.. all[0].Select((_, k) => all.Average(row => row[k]))];
    }

    private static double[] Observed(OutcomeColumn column, int row) => column.Outcome.IsCategorical
        ? [.. column.Outcome.Categories.Select((_, k) => column.Values[row] == k ? 1.0 : 0)]
        : [column.Values[row]];

    private static double[] Expected(
        FittedSample sample, FittedOutcome fitted, OutcomeColumn column, int row, double[] occupancy)
    {
        double[] shares = FittedSample.Given(occupancy, fitted.Outcome.States);
        double[] expected = new double[Math.Max(1, fitted.Outcome.Categories.Count)];
        foreach ((int state, FittedPredictor[] predictors) in fitted.Predictors)
        {
            double[] x = Array.ConvertAll(predictors, one => sample.EmissionRows!.ValueOf(one, row, sample.Values));
            Vectors.AddScaled(expected, shares[state], fitted.Outcome.IsCategorical
                ? fitted.Outcome.ProbabilitiesAt(state, x)
                : [fitted.Outcome.Law.Moments(x[0], x[^1], column.TotalOf(row)).Mean]);
        }

        return expected;
    }

    private sealed record TimeBand(int Rows, double Time, double[] Observed, double[] Expected);
}
