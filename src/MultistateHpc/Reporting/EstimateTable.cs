using MultistateHpc.Results;

namespace MultistateHpc.Reporting;

/// <summary>The estimates of single fits, and predictions: a row for each, and a column for each analysis.</summary>
/// <param name="run">The run.</param>
/// <param name="asRatios">Whether effects and rates are shown as ratios, and not as logs with standard errors.</param>
internal sealed class EstimateTable(RunSummary run, bool asRatios)
{
    private readonly Labels labels = run.Labels;

    /// <summary>An estimate and its interval as shown, and the standard error that sets their digits.</summary>
    public static (string Value, string Interval, double Error) Show(Estimate fit, bool asRatio)
    {
        asRatio &= fit.Of.Meaning.RatioName is not null;
        double Scaled(double value) => asRatio ? Math.Exp(value) : value;
        double error = asRatio ? Scaled(fit.Value) * fit.StdError : fit.StdError;
        bool plain = double.IsNaN(error) && double.IsNaN(fit.Low);
        return (
            plain ? Digits.Round(Scaled(fit.Value), 4) : Digits.Beside(Scaled(fit.Value), error),
            Labels.Interval(Scaled(fit.Low), Scaled(fit.High), error),
            error);
    }

    /// <summary>"1.32 (0.99 to 1.78)", or the status of a row that has no estimate.</summary>
    public static string WithInterval(Estimate fit, bool asRatio) => Show(fit, asRatio) switch
    {
        ("", _, _) => fit.Status == FitStatus.Converged ? "" : fit.Status.Word(),
        (string value, "", _) => value,
        (string value, string interval, _) => $"{value} ({interval})",
    };

    /// <summary>A row for the points of each topic and scenario, in their order.</summary>
    public TextTable Of(IReadOnlyList<TrackPoint> points, string? title = null)
    {
        TrackPoint[][] rows = [.. points.Where(point => point.Fit is not null)
            .GroupBy(point => $"{point.Scenario} {point.Track.Topic.Order}", (_, row) => row.ToArray())];
        Track[] analyses = [.. rows.SelectMany(row => row, (_, point) => point.Track)
            .DistinctBy(track => track.Position).OrderBy(track => track.Position)];
        string[] units = [.. rows.Select(row => Unit(row[0])).Distinct()];
        string unit = units is [string only] ? only : "estimate";
        bool sideBySide = rows.Any(row => row.Length > 1);
        string interval = string.Join(" or ", analyses.Select(t => Digits.Percent(t.Analysis.Level)).Distinct())
            + " interval";
        bool withErrors = !asRatios && rows.All(row => row[0].Track.Meaning.RatioName is not null);
        (Heading Heading, Func<TrackPoint[], string> Cell)[] columns =
        [
            .. PointColumn.Naming(labels, asRatios).Select(Column),
            Column("Scale", false, point => units.Length > 1 ? Unit(point) : ""),
            Column("Analysis", false, point => !sideBySide && analyses.Length > 1 ? point.Track.Analysis.Name : ""),
            Column("Truth", true, Truth),
            .. sideBySide ? analyses.Select(track => Beside(track, withErrors)) : Alone(unit, interval),
        ];
        title ??= unit == "estimate" && rows.All(row => row[0].IsExact) ? "Predictions" : $"{Prose.Capital(unit)}s";
        return new TextTable(
            title + (sideBySide ? $", with {(withErrors ? "standard error" : interval)}s" : ""),
            [.. columns.Select(column => column.Heading)],
            [.. rows.Select(row => Array.ConvertAll(columns, column => column.Cell(row)))])
        {
            Footnote = asRatios && rows.Any(row => row[0].Track.Meaning.Scale == EstimandScale.LogRate)
                ? "Each baseline rate is exp(log_rate): the rate with any covariates at 0 or their first level."
                : "",
        }.Trimmed();
    }

    private static (Heading, Func<TrackPoint[], string>) Column(
        string heading, bool isNumber, Func<TrackPoint, string> cell) => Column(new(new(heading, isNumber), cell));

    private static (Heading, Func<TrackPoint[], string>) Column(PointColumn column) =>
        (column.Heading, row => column.Cell(row[0]));

    private (Heading, Func<TrackPoint[], string>)[] Alone(string unit, string interval) =>
    [
        Column(Prose.Capital(unit), true, point => Show(point.Fit!.Value, asRatios).Value),
        Column("SE", true, point => IsRatio(point) ? "" : Digits.Round(point.Fit!.Value.StdError)),
        Column(interval, true, point => Show(point.Fit!.Value, asRatios).Interval),
        Column("p", true, point => IsTested(point) ? Digits.PValue(point.Fit!.Value.PValue) : ""),
        Column("Status", false, point => point.Fit!.Value.Status is not FitStatus.Converged and var s ? s.Word() : ""),
    ];

    private (Heading, Func<TrackPoint[], string>) Beside(Track analysis, bool withErrors) => (
        new(analysis.Analysis.Name),
        row => Array.Find(row, point => point.Track.Position == analysis.Position)?.Fit switch
        {
            null => "",
            { StdError: > 0 } fit when withErrors => Digits.WithError(fit.Value, fit.StdError),
            { } fit => WithInterval(fit, asRatios),
        });

    /// <summary>Whether it means anything to ask if a row is 0, as it does of a shape but not of a log rate.</summary>
    private static bool IsTested(TrackPoint point) => point.Track.Meaning is not
        ({ Scale: EstimandScale.LogRate } or { Kind: EstimandKind.Nuisance, Scale: EstimandScale.Coefficient });

    private bool IsRatio(TrackPoint point) => asRatios && point.Track.Meaning.RatioName is not null;

    private string Truth(TrackPoint point) =>
        Digits.Beside(IsRatio(point) ? Math.Exp(point.Truth) : point.Truth, Show(point.Fit!.Value, asRatios).Error);

    private string Unit(TrackPoint point) => IsRatio(point) ? point.Track.Meaning.RatioName!
        : point.Track.Meaning is { RatioName: null, Kind: not EstimandKind.Contrast } ? "estimate"
        : point.Track.Meaning.ScaleName;
}
