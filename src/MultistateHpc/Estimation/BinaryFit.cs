using MultistateHpc.Results;

namespace MultistateHpc.Estimation;

/// <summary>
/// What <see cref="BinaryRegression"/> found, for the columns as they were given. Matrices are row after row.
/// </summary>
internal sealed record BinaryFit
{
    /// <summary>The worst of the coefficients' statuses.</summary>
    public FitStatus Status => Statuses.Length == 0 ? FitStatus.Converged : Statuses.Max();

    /// <summary>
    /// For each coefficient: boundary if separation leaves it with no finite value, not identified if its column is
    /// one of a collinear set.
    /// </summary>
    public required FitStatus[] Statuses { get; init; }

    /// <summary>
    /// Finite values that give the fitted linear predictor of every row that is not separated. Only those whose
    /// status is converged are estimates.
    /// </summary>
    public required double[] Coefficients { get; init; }

    /// <summary>The inverse of the expected information; a generalised inverse if a coefficient is flagged.</summary>
    public required double[] ModelCovariance { get; init; }

    /// <summary>The sandwich covariance, with each unit of weight as one independent person.</summary>
    public required double[] SandwichCovariance { get; init; }

    /// <summary>The rows whose outcome is fitted perfectly, and which inform nothing; null if there are none.</summary>
    public bool[]? Separated { get; init; }

    /// <summary>The sum of cases log(p) + controls log(1 - p).</summary>
    public double LogLikelihood { get; init; }

    public int Iterations { get; init; }

    /// <summary>A coefficient's row of the results, with its standard error from a covariance.</summary>
    public Estimate Row(Estimand of, int column, double[] covariance, double level) =>
        Statuses[column] == FitStatus.Converged
            ? Estimate.Wald(of, Coefficients[column], Math.Sqrt(covariance[column * (Statuses.Length + 1)]), level)
            : Estimate.Empty(of, Statuses[column]);

    /// <summary>Says which coefficients have no estimate, and why; empty if all have one.</summary>
    public string Describe(IReadOnlyList<string> names)
    {
        if (Status >= FitStatus.NotConverged)
        {
            return Status == FitStatus.Failed ? "There is nobody to fit." : "The regression did not converge.";
        }

        string collinear = Sentence(FitStatus.NotIdentified, "Collinear or constant terms cannot be estimated");
        string separated = Sentence(FitStatus.Boundary, "Separation leaves no finite estimate");
        return $"{collinear} {separated}".Trim();

        string Sentence(FitStatus status, string opening) => Statuses.Contains(status)
            ? $"{opening}: {string.Join(", ", names.Where((_, j) => Statuses[j] == status))}."
            : "";
    }
}
