namespace MultistateHpc.Estimation.Survival.Fitting;

/// <summary>The models of a Cox analysis, and how they are fitted.</summary>
/// <param name="Targets">Every target, in the order of the results.</param>
/// <param name="Models">The same, as they are joined into partial likelihoods.</param>
/// <param name="Efron">Whether ties follow Efron's rule, and not Breslow's.</param>
/// <param name="Reset">Whether time runs from entry to the current state.</param>
/// <param name="Variance">Model, Delta or Robust. The first two differ only in predictions.</param>
internal sealed record CoxOptions(
    IReadOnlyList<CoxTarget> Targets, IReadOnlyList<CoxStructure> Models, bool Efron, bool Reset, Variance Variance)
{
    /// <summary>The covariates whose combinations have baseline hazards of their own.</summary>
    public IReadOnlyList<NamedColumn> Strata { get; init; } = [];

    public NamedColumn? Weights { get; init; }

    public NamedColumn? Cluster { get; init; }

    public bool IsRobust => Variance == Variance.Robust;
}
