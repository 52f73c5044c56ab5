namespace MultistateHpc.Results;

/// <summary>The part that an estimate plays, from what readers most often ask about to what they least do.</summary>
internal enum EstimandKind
{
    /// <summary>A covariate's effect, for which 0 means none.</summary>
    Effect,

    /// <summary>A difference or a ratio between two groups' predictions.</summary>
    Contrast,

    /// <summary>A quantity on its natural scale, such as a probability or a median.</summary>
    Prediction,

    /// <summary>An intercept, or a parameter of a baseline hazard.</summary>
    Baseline,

    /// <summary>A parameter of the sampling or the recording, or one that is there only as a control.</summary>
    Nuisance,

    /// <summary>A test statistic, or a coefficient of a model that is fitted only to check another.</summary>
    Diagnostic,
}

/// <summary>The scale that an estimate is on. Checkpoints hold these numbers, so a new one goes last.</summary>
internal enum EstimandScale
{
    Natural,
    Probability,
    Ratio,
    Coefficient,
    Log,
    LogOdds,
    LogRate,
    LogHazardRatio,
    LogOddsRatio,
    LogTimeRatio,
}

/// <summary>What an estimate is, as its analysis knows it, so that nobody has to read that from its name.</summary>
internal sealed record Meaning(EstimandKind Kind, EstimandScale Scale)
{
    /// <summary>That of a row that its analysis says nothing about.</summary>
    public static Meaning Unstated { get; } = new(EstimandKind.Effect, EstimandScale.Coefficient);

    /// <summary>The transition or state, where the target says more than that; otherwise null.</summary>
    public string? Transition { get; init; }

    /// <summary>What its target has before that, as "marker:" to tell outcomes or samples apart.</summary>
    public string Prefix { get; init; } = "";

    /// <summary>The category of an outcome that its state is recorded as; null for any other target.</summary>
    public string? Category { get; init; }

    /// <summary>Whom it is about, in words, such as "sex = F" or "from s = 12"; empty for everyone.</summary>
    public string Group { get; init; } = "";

    /// <summary>The covariates that its term is made of.</summary>
    public IReadOnlyList<string> Covariates { get; init; } = [];

    /// <summary>What readers see in place of its term when it is not on a log scale; null for the term.</summary>
    public string? Title { get; init; }

    /// <summary>The target of the parameter whose value it shares through 'equal'; null if it has its own.</summary>
    public string? TiedTo { get; init; }

    /// <summary>Whether it compares groups, so that it is worth asking if they differ.</summary>
    public bool IsComparison => Kind is EstimandKind.Effect or EstimandKind.Contrast;

    /// <summary>Whether it is worth asking how often its p-value is small.</summary>
    public bool IsTested => IsComparison || Kind == EstimandKind.Diagnostic;

    /// <summary>Its value when the groups do not differ; NaN if it compares none.</summary>
    public double NullValue => !IsComparison ? double.NaN : Scale == EstimandScale.Ratio ? 1 : 0;

    /// <summary>What its exponential is called, if readers know it by that; otherwise null.</summary>
    public string? RatioName => Scale switch
    {
        EstimandScale.LogHazardRatio => "hazard ratio",
        EstimandScale.LogOddsRatio => "odds ratio",
        EstimandScale.LogTimeRatio => "time ratio",
        EstimandScale.LogRate => "baseline rate",
        _ => null,
    };

    /// <summary>Its scale in words.</summary>
    public string ScaleName => Scale switch
    {
        EstimandScale.Natural => Kind == EstimandKind.Contrast ? "difference" : "value",
        EstimandScale.Probability => "probability",
        EstimandScale.Ratio => "ratio",
        EstimandScale.Coefficient => "coefficient",
        EstimandScale.Log => "log",
        EstimandScale.LogOdds => "log odds",
        EstimandScale.LogRate => "log rate",
        _ => $"log {RatioName}",
    };
}
