using MultistateHpc.Compute;
using MultistateHpc.Designs;
using MultistateHpc.Designs.Survey;
using MultistateHpc.Estimation.External;
using MultistateHpc.Estimation.Keys;
using MultistateHpc.Estimation.LargeSamples.Keys;
using MultistateHpc.Numerics;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.LargeSamples;

/// <summary>
/// The limit of any analysis, from one very large draw. The draw is fitted in parts of equal size m, so that memory
/// does not grow with it. The limit is the mean of the parts' estimates, whose bias is of the order of 1 / m, and the
/// variance for one subject is the mean of their sandwich variances times m.
/// </summary>
internal static class LargeDraw
{
    private const int PartSize = 50_000;
    private const int MaxPartSize = 2_000_000;
    private const int PilotBirths = 200_000;
    private const double MaxPartBirths = 2e8;

    public static LargeSample Find(Analysis analysis, int subjects, ComputeContext compute)
    {
        AnalysisContext context = analysis.Context;
        RandomKey key = context.Key.For("limit");
        double stated = context.Samples.Sum(source => ExpectedSubjects(source, key.For(0), compute));

        // A design with rare events states a large size, and a part is then no smaller.
        int count = (int)Math.Max(Math.Max(1, subjects / Math.Max(PartSize, stated)), subjects / MaxPartSize);
        double scale = Math.Min(subjects / stated / count, MaxPartBirths / context.Samples.Max(source => source.Size));
        SampleSource[] sources = [.. context.Samples.Select(source => LimitKeys.Resized(source, scale))];
        (Analysis own, Analysis robust) = analysis is ExternalAnalysis
            ? (analysis, analysis)
            : LimitKeys.Remake(context with { Samples = sources });

        var parts = new LargeSample[count];
        compute.For(count, part =>
        {
            var replicate = new Replicate(key.For(part + 1), count > 1 ? compute.Serial : compute, detailed: false);
            parts[part] = own is ExternalAnalysis external
                ? FitExternal(external, sources, part + 1, replicate)
                : own.FitLarge(replicate) ?? Fit(own, robust, replicate);
        });
        return Pool(parts, scale);
    }

    /// <summary>The people in an analysis's samples, whether or not they add to its fit.</summary>
    public static double People(Analysis analysis, Replicate replicate) =>
        analysis.Context.Samples.Sum(source => People(source, replicate));

    /// <summary>A sample with a 'size' need not be drawn to know.</summary>
    private static double People(SampleSource source, Replicate replicate) => source.StatesSize
        ? source.Size
        : replicate.Sample(source) switch
        {
            SurveySample { Counts: { } counts } => counts.Sum(),
            var sample => sample.Subjects,
        };

    /// <summary>
    /// The mean number of people in a sample. Where 'born' leaves that to chance, a pilot draw tells.
    /// </summary>
    public static double ExpectedSubjects(SampleSource source, RandomKey key, ComputeContext compute)
    {
        double scale = (double)PilotBirths / source.Size;
        return source.StatesSize
            ? source.Size
            : Math.Max(1, People(LimitKeys.Resized(source, scale), new(key, compute, detailed: false))) / scale;
    }

    private static LargeSample Fit(Analysis own, Analysis robust, Replicate replicate)
    {
        AnalysisResult fit = robust.Fit(replicate);
        IReadOnlyList<Estimate> reported = own == robust ? fit.Estimates : own.Fit(replicate).Estimates;

        double subjects = own.HasPopulationLimit ? fit.Subjects : People(own, replicate);
        HashSet<Estimand> fixedRows = [.. own.Estimands];

        // A test statistic grows with the sample, so it has no limit.
        IEnumerable<LimitRow> rows = fit.Estimates.Zip(reported)
            .Where(pair => fixedRows.Count == 0 || fixedRows.Contains(pair.First.Of))
            .Where(pair => !double.IsNaN(pair.First.StdError) || double.IsNaN(pair.First.PValue))
            .Select(pair => LimitRow.Of(pair.First, pair.Second, subjects, own.Context.Level));
        return new([.. rows], subjects) { Message = fit.Status == FitStatus.Converged ? "" : fit.Message };
    }

    /// <summary>A program has no standard error but its own, which stands for the sandwich's.</summary>
    private static LargeSample FitExternal(
        ExternalAnalysis analysis, SampleSource[] sources, int part, Replicate replicate)
    {
        AnalysisResult fit = analysis.FitAlone?.Invoke(sources, part, replicate) ?? analysis.Fit(replicate);
        double subjects = analysis.FitAlone is null ? 1 : sources.Sum(source => People(source, replicate));
        return new([.. fit.Estimates.Select(row => LimitRow.Of(row, row, subjects, analysis.Context.Level))], subjects)
        {
            Message = fit.Message,
        };
    }

    /// <summary>A row that any part lacks is left empty, since the other parts are no fair sample.</summary>
    private static LargeSample Pool(LargeSample[] parts, double scale)
    {
        double drawn = parts.Sum(part => part.Subjects);
        LimitRow[] rows = [.. parts.SelectMany(part => part.Rows).GroupBy(row => row.Limit.Of).Select(row =>
        {
            double value = row.Count() == parts.Length ? row.Sum(one => one.Limit.Value) / parts.Length : double.NaN;
            double unitSd = RootMeanSquare(one => one.Limit.UnitSd);
            return new LimitRow(
                new(row.Key, value, unitSd) { Mcse = unitSd / Math.Sqrt(drawn) },
                RootMeanSquare(one => one.ReportedSd),
                row.Any(one => one.IsTested));

            double RootMeanSquare(Func<LimitRow, double> sd) =>
                double.IsNaN(value) ? double.NaN : Math.Sqrt(row.Sum(one => sd(one) * sd(one)) / parts.Length);
        })];
        string empty = rows.Any(row => double.IsNaN(row.Limit.Value))
            ? "Some rows have no estimate in some or all parts of the draw."
            : "";
        return new(rows, drawn / parts.Length / scale)
        {
            Drawn = drawn,
            Message = parts.Select(part => part.Message).FirstOrDefault(message => message != "", empty),
        };
    }
}
