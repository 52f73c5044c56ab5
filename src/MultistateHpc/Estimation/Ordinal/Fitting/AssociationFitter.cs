using MultistateHpc.Compute;
using MultistateHpc.Numerics;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Ordinal.Fitting;

/// <summary>
/// Solves a GEE with an association model, from the conditional maximum and no association. The previous level is
/// itself a response, so the information is a poor guide to the Jacobian and scoring alone is slow or oscillates.
/// After a few scoring steps, Broyden's updates take over.
/// </summary>
internal sealed class AssociationFitter
{
    private const int ScoringSteps = 3;
    private const int MaxIterations = 120;
    private const int RestartEvery = 40;
    private const double LongestMove = 0.3;
    private const double Tolerance = 1e-9;
    private const double Nudge = 1e-6;

    private readonly AssociationEquations equations;
    private readonly int size;
    private readonly int coefficients;
    private double[] point;
    private int iterations;

    private AssociationFitter(AssociationEquations equations, double[] start)
    {
        (this.equations, size, coefficients) = (equations, equations.Size, start.Length);
        point = [.. start, .. new double[size - start.Length]];
    }

    public static OrdinalFit Fit(
        OrdinalFit start, AssociationModel model, double[] counts, Variance variance, ComputeContext compute)
    {
        var fitter = new AssociationFitter(new(start, model, counts, compute), start.Coefficients);
        OrdinalFit fit = start with { Coefficients = fitter.point, LogLikelihood = double.NaN };
        return start.Status != FitStatus.Converged ? fit : fitter.Fit(fit, variance)
            ?? (fit with { Iterations = fitter.iterations }).Unsolved(
                $"The {model.Estimator} equations have no root that could be found from the conditional maximum. "
                + "Use fewer terms, another estimator, or 'estimator: likelihood'.");
    }

    private OrdinalFit? Fit(OrdinalFit start, Variance variance)
    {
        if (equations.Evaluate(point, matrices: true) is not { } sums)
        {
            return null;
        }

        var first = new RankRevealingCholesky(sums.Information, size);
        if (!Solve(sums.Score, first))
        {
            return null;
        }

        ILookup<bool, double[]> flat = first.FlatDirections()
            .ToLookup(direction => Vectors.Largest(direction.AsSpan(coefficients)) > InfiniteEstimates.Negligible);
        return start with
        {
            Coefficients = point,
            Iterations = iterations,
            Covariance = variance == Variance.None ? null : Covariance(variance, first),
            Infinite = new(
                [.. start.Infinite.Undetermined, .. flat[true]], [.. start.Infinite.Unbounded, .. flat[false]]),
        };
    }

    private bool Solve(double[] score, RankRevealingCholesky first)
    {
        double[]? inverse = first.Inverse();
        double[] step = new double[size];
        while (inverse is not null && ++iterations <= MaxIterations)
        {
            Vectors.Multiply(inverse, score, step);
            if (Math.Max(Vectors.Largest(step), Vectors.Largest(first.Solve(score))) < Tolerance)
            {
                return true;
            }

            EquationSums? next = Advance(step, matrices: iterations < ScoringSteps);
            if (next is null || InfiniteEstimates.HaveStrayed(point.AsSpan(coefficients)))
            {
                return false;
            }

            inverse = iterations < ScoringSteps ? new RankRevealingCholesky(next.Information, size, first).Inverse()
                : iterations % RestartEvery == 0 ? InverseJacobian(next.Score, first)
                : Update(inverse, step, score, next.Score);
            score = next.Score;
        }

        return false;
    }

    /// <summary>Shortens the step to the longest move, halves it until the model is valid, and takes it.</summary>
    private EquationSums? Advance(double[] step, bool matrices)
    {
        double share = Math.Min(1, LongestMove / Vectors.Largest(step));
        for (int halvings = 0; halvings < 10; halvings++, share /= 2)
        {
            double[] trial = (double[])point.Clone();
            Vectors.AddScaled(trial, share, step);
            if (equations.Evaluate(trial, matrices) is { } sums)
            {
                Vectors.AddScaled(step, share - 1, step);
                point = trial;
                return sums;
            }
        }

        return null;
    }

    /// <summary>Broyden's update of the inverse: H += (s - H y) s' H / (s' H y), for a fall y over a step s.</summary>
    private double[] Update(double[] inverse, double[] step, double[] before, double[] after)
    {
        double[] fall = (double[])before.Clone();
        (double[] predicted, double[] across) = (new double[size], new double[size]);
        Vectors.AddScaled(fall, -1, after);
        Vectors.Multiply(inverse, fall, predicted);
        Vectors.AddProduct(across, 1, step, inverse);
        double divisor = Vectors.Dot(step, predicted);
        for (int i = 0; i < size && divisor != 0; i++)
        {
            Vectors.AddScaled(inverse.AsSpan(i * size, size), (step[i] - predicted[i]) / divisor, across);
        }

        return inverse;
    }

    /// <summary>The inverse of minus the Jacobian, by differences, over the unknowns that are not held.</summary>
    private double[]? InverseJacobian(double[] score, RankRevealingCholesky first)
    {
        int[] free = [.. Enumerable.Range(0, size).Where(j => !first.IsAliased(j))];
        double[] whole = new double[size * size];
        double[] transposed = new double[free.Length * free.Length];
        for (int k = 0; k < free.Length; k++)
        {
            double[] nudged = (double[])point.Clone();
            nudged[free[k]] += Nudge;
            if (equations.Evaluate(nudged, matrices: false) is not { } sums)
            {
                return null;
            }

            Array.ConvertAll(free, j => (score[j] - sums.Score[j]) / Nudge).CopyTo(transposed, k * free.Length);
        }

        foreach ((int k, double value) in LuSolver.Inverse(transposed, free.Length).Index())
        {
            whole[(free[k % free.Length] * size) + free[k / free.Length]] = value;
        }

        return Array.TrueForAll(whole, double.IsFinite) ? whole : null;
    }

    private double[]? Covariance(Variance variance, RankRevealingCholesky first)
    {
        EquationSums sums = equations.Evaluate(point, matrices: true)!;
        double[]? bread = variance == Variance.Ij
            ? InverseJacobian(sums.Score, first)
            : new RankRevealingCholesky(sums.Information, size, first).Inverse();
        return bread is null ? null : sums.Meat.Covariance(bread);
    }
}
