using MultistateHpc.Input;

namespace MultistateHpc.Estimation.Ordinal;

/// <summary>
/// How the chances of K levels follow from K - 1 predictors. Information matrices are in the predictors, row after
/// row; only their lower triangles are written, into matrices that the caller has cleared.
/// </summary>
internal abstract class LogitForm
{
    /// <summary>A chance below this is taken to be on its way to 0, and to hold no information.</summary>
    public const double Negligible = 1e-8;

    public static Key Key { get; } = new("logit", "Which logits are linear. The default is cumulative.")
    {
        Choices = ["cumulative", "generalised"],
    };

    public static LogitForm Cumulative { get; } = new CumulativeLogit();

    /// <summary>The number after the @ in the name of a coefficient of the first predictor.</summary>
    public abstract int FirstNumber { get; }

    public static LogitForm Read(Setting analysis) =>
        analysis.Optional(Key.Name)?.Choice(Key.Choices!) == "generalised" ? new GeneralisedLogit() : Cumulative;

    /// <summary>The chance of each level. False if one of them is negative.</summary>
    public abstract bool Chances(ReadOnlySpan<double> eta, Span<double> chances);

    /// <summary>The predictors that give some chances.</summary>
    public abstract void Predictors(ReadOnlySpan<double> chances, Span<double> eta);

    /// <summary>The derivative of the chance of a set of levels in one predictor.</summary>
    public abstract double Slope(ReadOnlySpan<double> eta, ReadOnlySpan<double> chances, ulong levels, int predictor);

    /// <summary>
    /// The log chance of the level seen, its gradient and its observed information. A barrier above 0 adds a term
    /// that keeps every chance positive. Minus infinity if some chance is not.
    /// </summary>
    public abstract double Observed(
        ReadOnlySpan<double> eta, int level, double barrier, Span<double> score, Span<double> information);

    /// <summary>The expected information, without that of negligible chances.</summary>
    public abstract void Expected(ReadOnlySpan<double> eta, Span<double> information);
}
