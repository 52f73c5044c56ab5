namespace MultistateHpc.Results;

/// <summary>What one analysis found in one replicate, or worked out from the model alone.</summary>
internal sealed record AnalysisResult
{
    /// <summary>The status in fits.csv. Each estimate has its own too: converged, if it has a value.</summary>
    public FitStatus Status { get; init; }

    public double LogLikelihood { get; init; } = double.NaN;

    public long Subjects { get; init; }

    public int Iterations { get; init; }

    /// <summary>Why the fit stopped, and which parameters are in doubt.</summary>
    public string Message { get; init; } = "";

    public IReadOnlyList<Estimate> Estimates { get; init; } = [];

    public IReadOnlyList<Limit> Limits { get; init; } = [];

    public IReadOnlyList<PredictedValue> Predictions { get; init; } = [];

    public IReadOnlyList<PredictedContrast> Contrasts { get; init; } = [];

    /// <summary>What the experiment's 'plan' found, if its goal is about this analysis.</summary>
    public PlannedDesign? Plan { get; init; }

    /// <summary>Sentences for standard error and the report. A study counts the repeats of each.</summary>
    public IReadOnlyList<string> Warnings { get; init; } = [];

    /// <summary>Sentences for the terminal and the report that are not warnings.</summary>
    public IReadOnlyList<string> Notes { get; init; } = [];

    /// <summary>Further tables, made only when the input asks for detail.</summary>
    public IReadOnlyList<ResultTable> Tables { get; init; } = [];

    /// <summary>Curves for the report, made only when the input asks for detail.</summary>
    public IReadOnlyList<CurveSet> Curves { get; init; } = [];

    /// <summary>Files for the results folder, each with a fixed ending such as "fit.json". Detail only.</summary>
    public IReadOnlyList<(string Ending, string Text)> Files { get; init; } = [];

    /// <summary>A fit with no answer. It keeps its rows.</summary>
    public static AnalysisResult Failure(IEnumerable<Estimand> rows, string message) => new()
    {
        Status = FitStatus.Failed,
        Message = message,
        Estimates = [.. rows.Select(row => Estimate.Empty(row, FitStatus.Failed))],
    };

    /// <summary>The value of each row that has one to rely on.</summary>
    public IEnumerable<KeyValuePair<Estimand, double>> ConvergedValues() => Estimates
        .Where(row => row.Status == FitStatus.Converged)
        .Select(row => KeyValuePair.Create(row.Of, row.Value));

    /// <summary>This result with the rows, sentences, tables and curves of another added to its own.</summary>
    public AnalysisResult With(AnalysisResult? more) => more is null ? this : this with
    {
        Estimates = [.. Estimates, .. more.Estimates],
        Limits = [.. Limits, .. more.Limits],
        Predictions = [.. Predictions, .. more.Predictions],
        Contrasts = [.. Contrasts, .. more.Contrasts],
        Warnings = [.. Warnings, .. more.Warnings],
        Notes = [.. Notes, .. more.Notes],
        Tables = [.. Tables, .. more.Tables],
        Curves = [.. Curves, .. more.Curves],
    };
}
