namespace MultistateHpc.Results;

/// <summary>What a set of curves is, and which facts it comes with. Checkpoints hold these numbers.</summary>
internal enum CurveKind
{
    /// <summary>A plot that a folder of format 1 kept finished: title, x, y, caption, log_y and reference.</summary>
    Format1Plot,

    /// <summary>A survival curve for each group: target.</summary>
    KaplanMeier,

    /// <summary>The Aalen-Johansen probability of each state: from, landmark and group.</summary>
    Occupancy,

    /// <summary>A direct regression's coefficient over time: term, target, landmark, scale, null, variance.</summary>
    DirectCoefficient,

    /// <summary>The observed and fitted probability of an ordinal course: course, covariate and at_risk.</summary>
    CourseProbability,

    /// <summary>A covariate's odds ratio for each ordinal course: term, and any working correlation.</summary>
    CourseOddsRatios,

    /// <summary>The observed share of cases in a survey, by age.</summary>
    CasesByAge,

    /// <summary>The model's prevalence and cumulative incidence of the cases, by age.</summary>
    RiskByAge,

    /// <summary>The ages of those in a state, simulated and in theory: state and measure.</summary>
    AgesInState,

    /// <summary>Some simulated lives by date and age: lives and date.</summary>
    Lexis,

    /// <summary>The observed and expected share in each state over time: sample, and any subjects used.</summary>
    Prevalence,

    /// <summary>The same among the living of a survey, in bands of age: sample, and any subjects used.</summary>
    PrevalenceByAge,

    /// <summary>Kaplan-Meier and fitted survival: sample, any subjects used, and any interval_deaths.</summary>
    FittedSurvival,

    /// <summary>One subject's probability of each true state: sample, subject, recorded and path.</summary>
    HiddenStates,

    /// <summary>How far the most influential subjects move the estimates.</summary>
    Influence,

    /// <summary>The hazards that a state's phases imply: state, and any covariates (at) and time of entry.</summary>
    PhaseHazard,

    /// <summary>An outcome, observed and expected over time: sample, outcome, measure, and any subjects.</summary>
    OutcomeMeans,
}

/// <summary>What the values of a curve are. Checkpoints hold these numbers.</summary>
internal enum CurveRole
{
    Estimated,
    Observed,

    /// <summary>What a model expects of something that was observed or estimated otherwise.</summary>
    Expected,

    /// <summary>One edge of a simultaneous band.</summary>
    Bound,

    /// <summary>One of some probabilities that add up to 1.</summary>
    Proportion,

    Histogram,
}

/// <summary>Values Y at places X, perhaps with intervals. NaN breaks the curve.</summary>
internal sealed record CurveValues(string Name, CurveRole Role, double[] X, double[] Y)
{
    public double[]? Low { get; init; }

    public double[]? High { get; init; }

    /// <summary>Whether it is a right-continuous step function.</summary>
    public bool IsStep { get; init; }
}

/// <summary>Curves that a method works out beyond its estimates. How they are drawn is left to the report.</summary>
internal sealed record CurveSet(CurveKind Kind, IReadOnlyList<CurveValues> Curves)
{
    /// <summary>What they are about, under the names that their kind lists.</summary>
    public Dictionary<string, string> Facts { get; init; } = [];

    /// <summary>The names of X = 0, 1, ..., where X is not a number.</summary>
    public IReadOnlyList<string>? Categories { get; init; }
}
