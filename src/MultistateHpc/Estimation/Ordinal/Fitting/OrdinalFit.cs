using MultistateHpc.Numerics;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Ordinal.Fitting;

/// <summary>A row of the results that is a weighted sum of a model's coefficients, as the user knows them.</summary>
internal sealed record Effect(Estimand Of, double[] Weights);

/// <summary>
/// A fitted model. Its coefficients are those of the standardised regressors, followed by any of an association model.
/// Some may be arbitrary, so a weighted sum of them is an estimate only if no flat direction moves it.
/// </summary>
internal sealed record OrdinalFit(JointTerms Terms, OrdinalResponses Rows, double[] Coefficients)
{
    /// <summary>Converged if the equations were solved, even with some coefficients in doubt.</summary>
    public FitStatus Status { get; init; }

    /// <summary>Why they were not solved, or why some coefficients are constrained.</summary>
    public string Message { get; init; } = "";

    public int Iterations { get; init; }

    public double LogLikelihood { get; init; } = double.NaN;

    public double[]? Covariance { get; init; }

    /// <summary>The directions along which the coefficients have no estimate.</summary>
    public InfiniteEstimates Infinite { get; init; } = InfiniteEstimates.None;

    /// <summary>The coefficients that stop where two cumulative probabilities meet.</summary>
    public IReadOnlyList<int> Constrained { get; init; } = [];

    public OrdinalFit Unsolved(string message) => this with { Status = FitStatus.NotConverged, Message = message };

    public double[] Standardise(double[] weights) => Terms.Standardise(weights, Rows, Coefficients.Length);

    public FitStatus StatusOf(double[] weights)
    {
        FitStatus status =
            Status != FitStatus.Converged || Infinite.IsNone ? Status : Infinite.StatusOf(Standardise(weights));
        return status == FitStatus.Converged && Constrained.Count > 0 && Constrained.Any(t => weights[t] != 0)
            ? FitStatus.Boundary
            : status;
    }

    /// <summary>A weighted sum of the coefficients; NaN if the data do not determine it.</summary>
    public double Value(double[] weights) =>
        StatusOf(weights) == FitStatus.Converged ? Vectors.Dot(Standardise(weights), Coefficients) : double.NaN;

    public double StdError(double[] weights) => Covariance is null
        ? double.NaN
        : Math.Sqrt(Vectors.Sandwich(Standardise(weights), Covariance, Coefficients.Length)[0]);

    /// <summary>The covariance of some effects; NaN if the fit has none.</summary>
    public double[] CovarianceOf(Effect[] effects) => Covariance is null
        ? [.. Enumerable.Repeat(double.NaN, effects.Length * effects.Length)]
        : Vectors.Sandwich([.. effects.SelectMany(one => Standardise(one.Weights))], Covariance, Coefficients.Length);

    /// <summary>The probability of each level in each row; no rows if the equations were not solved.</summary>
    public double[][] FittedProbabilities(LogitForm form)
    {
        (double[] slopes, double[] eta) = (Terms.Slopes(Coefficients), new double[Terms.Cutpoints]);
        double[][] probabilities = new double[Status == FitStatus.Converged ? Rows.Count : 0][];
        for (int row = 0; row < probabilities.Length; row++)
        {
            Terms.Predict(slopes, Rows.Previous[row], Rows.Regressors(row), eta);
            form.Probabilities(eta, probabilities[row] = new double[eta.Length + 1]);
        }

        return probabilities;
    }

    public Estimate[] RowsOf(Effect[] effects, double level)
    {
        var rows = new Estimate[effects.Length];
        for (int k = 0; k < rows.Length; k++)
        {
            (Estimand of, double[] weights) = effects[k];
            rows[k] = StatusOf(weights) is not FitStatus.Converged and FitStatus status
                ? Estimate.Empty(of, status)
                : Estimate.Wald(of, Value(weights), StdError(weights), level);
        }

        return rows;
    }
}
