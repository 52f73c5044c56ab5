using MultistateHpc.Input;
using MultistateHpc.Kernels.Hazards;

namespace MultistateHpc.Models.Hazards;

/// <summary>A value of 'hazard': the keys that it takes, and how they become a hazard.</summary>
/// <param name="Name">The word in the experiment file.</param>
/// <param name="Keys">Its own keys.</param>
/// <param name="Read">Adds its parameters to the model.</param>
internal sealed record HazardForm(string Name, Key[] Keys, Func<HazardContext, Baseline> Read)
{
    /// <summary>Every form. A new one is added here.</summary>
    public static IReadOnlyList<HazardForm> All { get; } =
    [
        ParametricForms.Constant,
        ParametricForms.Weibull,
        ParametricForms.Gompertz,
        ParametricForms.Lognormal,
        ParametricForms.LogLogistic,
        ParametricForms.GeneralisedGamma,
        PiecewiseForm.Form,
        SplineForm.Form,
        RoystonParmarForm.Form,
        TableForm.Form,
    ];

    /// <summary>Whether 'time_transform' may name it.</summary>
    public bool TransformsTime { get; init; }

    /// <summary>
    /// Stretches a baseline's time by the exponential of some products. Null if the form is tied to given times, which
    /// covariates cannot move.
    /// </summary>
    public Func<Baseline, Product[], Baseline>? Accelerate { get; init; }
}

/// <summary>A hazard before its covariates: exp(Level) times the pieces, if any, times the table, if any.</summary>
internal sealed record Baseline(Product[] Level)
{
    public Family Family { get; init; }

    public Piece[] Pieces { get; init; } = [];

    public RateTable? Table { get; init; }

    /// <inheritdoc cref="Curve.Unplaced"/>
    public Product[][]? Unplaced { get; init; }

    /// <summary>One piece for all time.</summary>
    public static Piece[] Whole(double origin, Product[]? b = null, Product[]? c = null, Product[]? d = null) =>
        [new(double.NegativeInfinity, origin, [[], b ?? [], c ?? [], d ?? []])];

    /// <summary>The same, with some products added to one argument of its one piece; 1 is b.</summary>
    public Baseline Plus(int argument, Product[] products) => this with
    {
        Pieces = [Pieces[0] with
        {
            Arguments = [.. Pieces[0].Arguments.Select((sum, k) => k == argument ? [.. sum, .. products] : sum)],
        }],
    };
}
