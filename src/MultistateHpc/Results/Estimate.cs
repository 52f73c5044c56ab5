using MultistateHpc.Numerics;

namespace MultistateHpc.Results;

/// <summary>How a fit ended, from best to worst.</summary>
internal enum FitStatus
{
    Converged,
    Boundary,
    NotIdentified,
    NotConverged,
    Failed,
}

internal static class FitStatusWords
{
    /// <summary>The word in the status column.</summary>
    public static string Word(this FitStatus status) => status switch
    {
        FitStatus.Converged => "converged",
        FitStatus.Boundary => "boundary",
        FitStatus.NotIdentified => "not_identified",
        FitStatus.NotConverged => "not_converged",
        _ => "failed",
    };
}

/// <summary>
/// What a row of estimates is about. Time is NaN where it belongs to no time. Target, term and time identify it.
/// </summary>
internal readonly record struct Estimand(string Target, string Term, double Time = double.NaN)
{
    public Meaning Meaning { get => field ?? Meaning.Unstated; init; }

    public bool Equals(Estimand other) => Target == other.Target && Term == other.Term && Time.Equals(other.Time);

    public override int GetHashCode() => HashCode.Combine(Target, Term, Time);

    /// <summary>
    /// What other analyses' rows must share to be set beside it. A time ratio has the term of a hazard ratio, but
    /// another size and the opposite sign.
    /// </summary>
    public (Estimand Row, bool IsTimeRatio) Likeness() => (this, Meaning.Scale == EstimandScale.LogTimeRatio);
}

/// <summary>A row of estimates.csv. NaN is an empty field.</summary>
internal readonly record struct Estimate(
    Estimand Of,
    double Value,
    double StdError,
    double Low,
    double High,
    double PValue,
    FitStatus Status)
{
    /// <summary>The coverage of intervals where an analysis gives no 'level'.</summary>
    public const double DefaultLevel = 0.95;

    /// <summary>A row with no estimate, and the reason.</summary>
    public static Estimate Empty(Estimand of, FitStatus status) =>
        new(of, double.NaN, double.NaN, double.NaN, double.NaN, double.NaN, status);

    /// <summary>An estimate with its normal interval and the two-sided test of 0.</summary>
    public static Estimate Wald(Estimand of, double value, double stdError, double level = DefaultLevel)
    {
        double reach = Critical(level) * stdError;
        double p = stdError > 0 ? 2 * Tails.NormalCdf(-Math.Abs(value / stdError)) : double.NaN;
        return new(of, value, stdError, value - reach, value + reach, p, FitStatus.Converged);
    }

    /// <summary>The z for which a standard normal lies between -z and z with the given probability.</summary>
    public static double Critical(double level) =>
        level == DefaultLevel ? 1.959963984540054 : -Tails.NormalQuantile((1 - level) / 2);
}

/// <summary>A row of limits.csv: the value that an estimate converges to, and its SD for one person.</summary>
internal readonly record struct Limit(Estimand Of, double Value, double UnitSd)
{
    /// <summary>The Monte Carlo error of a value that comes from a draw; NaN for one that does not.</summary>
    public double Mcse { get; init; } = double.NaN;
}

/// <summary>A row of predictions.csv. At holds the covariate values, as text. NaN is an empty field.</summary>
internal sealed record PredictedValue(
    IReadOnlyList<(string Covariate, string Value)> At,
    string Quantity,
    string Target,
    double Time,
    double Value,
    double StdError = double.NaN,
    double Low = double.NaN,
    double High = double.NaN)
{
    /// <summary>The time from which it is predicted; NaN where none applies.</summary>
    public double S { get; init; } = double.NaN;

    /// <summary>The state at that time; empty where none applies.</summary>
    public string From { get; init; } = "";
}

internal enum ContrastScale
{
    Difference,
    Ratio,
}

/// <summary>A row of contrasts.csv. In its row of predictions, the covariate that is compared reads "M-F".</summary>
internal sealed record PredictedContrast(PredictedValue Row, ContrastScale Scale, double PValue);
