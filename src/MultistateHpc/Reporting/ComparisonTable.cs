using MultistateHpc.Results;

namespace MultistateHpc.Reporting;

/// <summary>The analyses side by side: each estimand's truth, and each one's limit and performance.</summary>
/// <param name="run">The run.</param>
/// <param name="asRatios">Whether truths and limits are shown as ratios, which means of logs cannot be.</param>
internal sealed class ComparisonTable(RunSummary run, bool asRatios = false)
{
    private const string Flag = "*";
    private const string Brackets = "Monte Carlo standard errors are in brackets.";

    private readonly Labels labels = run.Labels;

    /// <summary>A row for each point, in their order.</summary>
    public TextTable Of(IReadOnlyList<TrackPoint> points)
    {
        bool studied = points.Any(point => point.Performance is not null);
        bool relative = points.Any(point => point[Measure.RelativeEfficiency].Value is not (1 or double.NaN));
        string footnote = Prose.Join(
            studied ? "Monte Carlo standard errors are in brackets; that of the bias is the mean's."
                : points.Any(point => point.Limit?.Mcse > 0) && !asRatios ? Brackets
                : "",
            relative ? "Rel. eff. is the first analysis's mean squared error over this one's." : "",
            FlagNote(points),
            studied ? "" : UnitNote(points));
        return Build(
            studied ? "Performance" : "Large-sample limits",
            points,
            footnote,
            Number("Truth", point => Level(point, point.Truth)),
            Number("Limit", point => point.Limit is { Mcse: > 0 } drawn && !asRatios
                ? Digits.WithError(drawn.Value, drawn.Mcse)
                : Level(point, point.LimitValue)),
            Number("Limit - truth", point => studied || asRatios ? "" : Difference(point)),
            Number(asRatios ? "Unit SD of log" : "Unit SD", point => studied ? "" : Digits.Round(UnitSd(point))),
            Number("Estimate", point => point.Fit is { } fit ? EstimateTable.WithInterval(fit, asRatios) : ""),
            Number("Mean", point => Cell(point, Measure.Mean, withError: true)),
            Number("Bias", point => Cell(point, Measure.Bias, withError: false)),
            Number("Empirical SE", point => Cell(point, Measure.EmpiricalSe, withError: false)),
            Number("Model SE", point => ModelSe(point, withError: false)),
            Number("Coverage %", point => Cell(point, Measure.Coverage, withError: true)),
            Number("Power %", point => point.Track.Meaning.IsTested ? Cell(point, Measure.Power, true) : ""),
            Number("Rel. eff.", point => relative ? Cell(point, Measure.RelativeEfficiency, withError: true) : ""),
            Number("Failed", point => point.Performance is { Failed: > 0 } row ? Digits.Count(row.Failed) : ""));
    }

    /// <summary>The measures of spread, with the Monte Carlo errors that the main table has no room for.</summary>
    public TextTable Precision(IReadOnlyList<TrackPoint> points) => Build(
        "Precision",
        points,
        Prose.Join(Brackets, FlagNote(points), UnitNote(points)),
        Number("Unit SD", point => Digits.Round(UnitSd(point))),
        Number("Empirical SE", point => Cell(point, Measure.EmpiricalSe, withError: true)),
        Number("Model SE", point => ModelSe(point, withError: true)),
        Number("MSE", point => Cell(point, Measure.Mse, withError: true)));

    private static string FlagNote(IReadOnlyList<TrackPoint> points) =>
        points.Any(point => point.HasDoubtfulError) ? $"{Flag} The model SE is far from the empirical SE." : "";

    private static string UnitNote(IReadOnlyList<TrackPoint> points) => points.Any(point => UnitSd(point) > 0)
        ? "The standard error with n subjects is the unit SD over the root of n."
        : "";

    private static string ModelSe(TrackPoint point, bool withError) =>
        Cell(point, Measure.ModelSe, withError) + (point.HasDoubtfulError ? Flag : "");

    private static PointColumn Text(string heading, Func<TrackPoint, string> cell) =>
        new(new(heading, IsNumber: false), cell);

    private static PointColumn Number(string heading, Func<TrackPoint, string> cell) => new(new(heading), cell);

    private static double UnitSd(TrackPoint point) => point.Limit?.UnitSd ?? double.NaN;

    private static string Difference(TrackPoint point) => point.Limit is { Mcse: > 0 and double error }
        ? Digits.ToError(point.InTheLimit(Measure.Bias), error)
        : Digits.Round(Math.Round(point.InTheLimit(Measure.Bias), 6));

    private static string Cell(TrackPoint point, Measure measure, bool withError)
    {
        Measured measured = point.Performance?[measure] ?? Measured.None;
        (double value, double error) = measured;
        string text = measure.IsShare() ? $"{Digits.Fixed(100 * value, 1)} ({Digits.Fixed(100 * error, 1)})"
            : withError ? Digits.WithError(value, error)
            : measure == Measure.Bias ? Digits.ToError(value, error)
            : Digits.Round(value);
        return double.IsNaN(value) ? ""
            : measured.Replicates < point.Performance!.Replicates ? $"{text} of {Digits.Count(measured.Replicates)}"
            : text;
    }

    /// <summary>A table of some numbers, after the columns that say what each row is about and on what scale.</summary>
    private TextTable Build(
        string title,
        IReadOnlyList<TrackPoint> points,
        string footnote,
        params PointColumn[] numbers)
    {
        string[] units = [.. points.Select(point => Unit(point.Track.Topic)).Distinct()];
        PointColumn[] columns =
        [
            .. PointColumn.Naming(labels, asRatios),
            Text("Scale", point => units.Length > 1 ? Unit(point.Track.Topic) : ""),
            Text("Analysis", point => run.First.Analyses.Count > 1 ? point.Track.Analysis.Name : ""),
            .. numbers,
        ];
        string scale = units is not [string unit] ? ""
            : unit == "value" ? ", on the natural scale"
            : $", on the scale of the {unit}";
        return new TextTable(
            title + scale,
            [.. columns.Select(column => column.Heading)],
            [.. points.Select(point => Array.ConvertAll(columns, column => column.Cell(point)))])
        {
            Footnote = footnote,
        }.Trimmed();
    }

    /// <summary>A truth or a limit, to the digits of the mean beside it.</summary>
    private string Level(TrackPoint point, double value) =>
        asRatios && point.Track.Meaning.RatioName is not null ? Digits.Round(Math.Exp(value), 4)
        : point.Performance?[Measure.Mean].Mcse is > 0 and double error ? Digits.ToError(value, error)
        : Digits.Round(Math.Round(value, 12), 4);

    private string Unit(Topic topic) => topic.Meaning.Kind is EstimandKind.Prediction or EstimandKind.Contrast
        ? topic.Meaning.ScaleName
        : (asRatios ? topic.Meaning.RatioName : null) ?? topic.Meaning.ScaleName;
}
