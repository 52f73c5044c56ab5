using MultistateHpc.Numerics;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Survival.Fitting;

/// <summary>Where the maximisation of a partial likelihood ended, for the model's own scaled covariates.</summary>
/// <param name="Coefficients">Finite, even where the maximum is at infinity.</param>
/// <param name="Statuses">For each coefficient.</param>
internal sealed record CoxFit(double[] Coefficients, FitStatus[] Statuses)
{
    /// <summary>The partial likelihood, at the coefficients. It is large, so a kept fit may drop it.</summary>
    public required PartialLikelihood? Likelihood { get; init; }

    /// <summary>Each row's relative risk, in a model with one baseline.</summary>
    public double[] Risks => Likelihood!.Parts.Single().Risks;

    /// <summary>The inverse of the information.</summary>
    public required double[] Covariance { get; init; }

    /// <summary>The directions along which the coefficients have no estimate.</summary>
    public required InfiniteEstimates Infinite { get; init; }

    /// <summary>Whether the search reached the maximum, or left nothing to gain on the way to infinity.</summary>
    public bool IsSettled { get; init; }

    public double LogLikelihood { get; init; }

    /// <summary>The log partial likelihood with every coefficient 0.</summary>
    public double NullLogLikelihood { get; init; }

    /// <summary>The score statistic for the hypothesis that every coefficient is 0.</summary>
    public double ScoreTest { get; init; }

    /// <summary>The degrees of freedom of that test.</summary>
    public int Freedom { get; init; }

    public int Iterations { get; init; }
}

/// <summary>
/// A Cox regression with one or more baselines, each of which may be stratified. Covariates are centred within each
/// baseline and scaled over all. Threads may share it.
/// </summary>
internal sealed class CoxModel
{
    // A variance above this, over the number of event times, is that of a column that hardly varies in any risk set.
    private const double OpenVariance = 1e7;

    // The information has a ridge, so only the columns that are held are aliased.
    private static readonly NewtonOptions Options = new() { Decrement = 1e-9, Pivot = 0 };

    private readonly bool efron;

    public CoxModel(IEnumerable<RiskSets> baselines, int size, bool efron)
    {
        (Baselines, Size, this.efron) = ([.. baselines], size, efron);
        double[] deviations = new double[size];
        foreach (RiskSets sets in Baselines)
        {
            foreach ((int coefficient, double own) in sets.Coefficients.Zip(sets.Deviations))
            {
                deviations[coefficient] = Math.Max(deviations[coefficient], own);
            }
        }

        Scales = Array.ConvertAll(deviations, deviation => deviation > 0 ? deviation : 1);
        Array.ForEach(Baselines, sets => sets.Scale(Scales));
    }

    /// <summary>The number of coefficients.</summary>
    public int Size { get; }

    public RiskSets[] Baselines { get; }

    /// <summary>What each column was divided by, and so what its coefficient was multiplied by.</summary>
    public double[] Scales { get; }

    /// <summary>Newton's method from 0, with step halving. Any case weights come baseline by baseline.</summary>
    public CoxFit Fit(params double[]?[] weights)
    {
        var likelihood = new PartialLikelihood(
            [.. Baselines.Select((sets, k) => new RiskSums(sets, weights.ElementAtOrDefault(k), efron))], Size);
        (double start, double[] startCovariance) = (likelihood.NullValue, likelihood.Covariance);
        double scoreTest = Size == 0 ? 0 : Vectors.Sandwich(likelihood.Score, startCovariance, Size)[0];
        NewtonResult end = likelihood.Rank == 0
            ? new(NewtonStop.Converged, new double[Size], 0, null)
            : DampedNewton.Solve(likelihood, new double[Size], start, Options);
        double value = likelihood.Rank == 0 ? start : likelihood.Evaluate(end.Point);
        bool settled = end.Stop is NewtonStop.Converged or NewtonStop.Diverged;
        InfiniteEstimates infinite = FlatDirections(likelihood, startCovariance, end);
        FitStatus ending = settled ? FitStatus.Converged : InfiniteEstimates.OfStalled(likelihood.Reach(end.Point));
        return new(end.Point, [.. infinite.Statuses(Size).Select(own => own == FitStatus.Converged ? ending : own)])
        {
            Infinite = infinite,
            IsSettled = settled,
            Likelihood = likelihood,
            Covariance = likelihood.Covariance,
            LogLikelihood = value,
            NullLogLikelihood = start,
            ScoreTest = scoreTest,
            Freedom = likelihood.Rank,
            Iterations = end.Iterations,
        };
    }

    /// <summary>Row after row, the derivative of the coefficients in that row's weight, with one baseline.</summary>
    public double[] Influences(CoxFit fit)
    {
        RiskSums sums = fit.Likelihood!.Parts.Single();
        (double[] influences, double[] residual) = (new double[sums.Risks.Length * Size], new double[Size]);
        for (int row = 0; row < sums.Risks.Length; row++)
        {
            sums.ScoreResidual(row, residual);
            Vectors.Multiply(fit.Covariance, residual, influences.AsSpan(row * Size, Size));
        }

        return influences;
    }

    /// <summary>The flat directions. Each that recedes has the length at which it moves some predictor by 1.</summary>
    private InfiniteEstimates FlatDirections(PartialLikelihood likelihood, double[] startCovariance, NewtonResult end)
    {
        double[] variances = [.. Enumerable.Range(0, Size).Select(j => startCovariance[j * (Size + 1)])];
        double open = OpenVariance / Baselines.Sum(sets => sets.EventTimes);
        IEnumerable<double[]> nearlyFlat = Enumerable.Range(0, Size).Where(j => !(variances[j] < open))
            .Select(j => variances.Select((_, k) => k == j ? 1.0 : 0).ToArray());
        List<double[]> receding = end.Stop is NewtonStop.Converged or NewtonStop.Diverged
            ? InfiniteEstimates.Receding(
                likelihood.Information,
                variances,
                end.Stop == NewtonStop.Diverged ? end.Factor!.Solve(likelihood.Score) : null)
            : [];
        foreach (double[] direction in receding)
        {
            Vectors.AddScaled(direction, (1 / likelihood.Reach(direction)) - 1, direction);
        }

        return new([.. likelihood.FlatDirections(), .. nearlyFlat], receding);
    }
}
