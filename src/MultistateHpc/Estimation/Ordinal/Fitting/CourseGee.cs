using MultistateHpc.Numerics;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Ordinal.Fitting;

/// <summary>A course's GEE at its root.</summary>
internal sealed record CourseFit(OrdinalFit Fit)
{
    /// <summary>The mean squared Pearson residual.</summary>
    public double Scale { get; init; } = double.NaN;

    /// <summary>The working correlation; NaN under independence, or if nobody is at risk twice.</summary>
    public double Correlation { get; init; } = double.NaN;

    /// <summary>The inverse of A.</summary>
    public double[] Bread { get; init; } = [];

    /// <summary>U for each cluster, one after another.</summary>
    public double[] Scores { get; init; } = [];

    /// <summary>Adds each subject's influence, A^-1 U, on a weighted sum of the coefficients.</summary>
    public void AddInfluence(double[] weights, Span<double> bySubject)
    {
        double[] direction = new double[weights.Length];
        Vectors.Multiply(Bread, Fit.Standardise(weights), direction);
        for (int cluster = 0; cluster < Fit.Rows.Clusters; cluster++)
        {
            bySubject[Fit.Rows.Subject[cluster]] += Vectors.Dot(direction, Scores.AsSpan(cluster * direction.Length));
        }
    }
}

/// <summary>
/// The logistic GEE of one course, with geepack's conventions for the scale and the correlation. Plain scoring nearly
/// always finds the root. If it strays, the ordinary regression finds out whether some rows are separated, and scoring
/// starts again from that fit, without those rows.
/// </summary>
internal sealed class CourseGee(JointTerms terms, OrdinalResponses transitions, OrdinalCourse course, bool exchangeable)
{
    // Equations have no value by which to judge a shorter step.
    private static readonly NewtonOptions Plain = new() { MaxIterations = 40, MaxHalvings = 0, Reach = 1e-8 };

    // Independence makes scoring Newton's method, whose last step squares the error, though not in the covariance.
    private static readonly NewtonOptions Quick = Plain with { Reach = 1e-5 };

    private static readonly NewtonOptions Patient = Plain with { MaxIterations = 200, Decrement = 1e-18 };

    public OrdinalResponses Rows { get; } = transitions.AtRiskOf(course);

    /// <summary>Fits with each subject counted some number of times, each time as a cluster of its own.</summary>
    /// <param name="counts">How often each subject counts.</param>
    /// <param name="variance">The covariance that is wanted.</param>
    /// <param name="near">A fit to start from, such as that of the whole sample for a resample.</param>
    public CourseFit Fit(double[] counts, Variance variance, CourseFit? near = null)
    {
        var fit = new OrdinalFit(terms, Rows, near is null ? Start() : (double[])near.Fit.Coefficients.Clone());
        NewtonOptions options = exchangeable || variance != Variance.None ? Plain : Quick;
        var equations = new CourseEquations(Rows, counts, null, exchangeable) { MayStray = true };
        CourseFit plain = Solve(fit, equations, counts, variance, options);
        if (plain.Fit.Status == FitStatus.Converged)
        {
            return plain;
        }

        BinaryFit start = Regress(counts);
        fit = fit with { Coefficients = start.Coefficients, Iterations = start.Iterations };
        return start.Status switch
        {
            FitStatus.Failed => new(fit with { Status = FitStatus.NotIdentified, Message = "Nobody is at risk." }),
            FitStatus.NotConverged => new(fit.Unsolved("The regression did not converge.")),
            _ => Solve(fit, new(Rows, counts, start.Separated, exchangeable), counts, variance, Patient),
        };
    }

    private double[] Start()
    {
        int events = 0;
        foreach (int level in Rows.Level)
        {
            events += level;
        }

        double[] coefficients = new double[terms.Count];
        coefficients[0] = Math.Log((events + 0.5) / (Rows.Count - events + 0.5));
        return coefficients;
    }

    private BinaryFit Regress(double[] counts)
    {
        (double[] cases, double[] controls) = (new double[Rows.Count], new double[Rows.Count]);
        for (int cluster = 0; cluster < Rows.Clusters; cluster++)
        {
            for (int row = Rows.First[cluster]; row < Rows.First[cluster + 1]; row++)
            {
                (Rows.Level[row] == 1 ? cases : controls)[row] = counts[Rows.Subject[cluster]];
            }
        }

        double[][] columns = [.. Enumerable.Range(0, Rows.Width).Select(
            j => Enumerable.Range(0, Rows.Count).Select(row => Rows.Regressors(row)[j]).ToArray())];
        return BinaryRegression.Fit(Link.Logit, columns, cases, controls);
    }

    private CourseFit Solve(
        OrdinalFit fit, CourseEquations equations, double[] counts, Variance variance, NewtonOptions options)
    {
        NewtonResult end = DampedNewton.Solve(equations, fit.Coefficients, options);
        bool strayed = equations.MayStray && (end.Factor?.Aliased > 0 || equations.HasStrayed(end.Point));
        if (end.Stop == NewtonStop.Converged && !strayed)
        {
            fit = fit with { Coefficients = end.Point, Iterations = fit.Iterations + end.Iterations };
            return Summarise(fit, equations, end.Factor!, counts, variance);
        }

        return new(fit.Unsolved(end.Stop == NewtonStop.Stalled
            ? "The working correlation is not positive definite. Use 'working: independence'."
            : "The GEE has no root that could be found. Use 'working: independence'."));
    }

    private CourseFit Summarise(
        OrdinalFit fit, CourseEquations equations, RankRevealingCholesky factor, double[] counts, Variance variance)
    {
        double[] bread = factor.Inverse();
        fit = fit with
        {
            Covariance = variance switch
            {
                Variance.None => null,
                Variance.Model => Array.ConvertAll(bread, entry => entry * equations.Scale),
                _ => equations.Meat().Covariance(bread),
            },
            Infinite = InfiniteEstimates.Of(factor, () => FactorAtZero(counts)),
        };
        return new(fit)
        {
            Scale = equations.Scale,
            Correlation = equations.Correlation,
            Bread = bread,
            Scores = equations.ClusterScores,
        };
    }

    /// <summary>The information with no effects, and with the separated rows too.</summary>
    private RankRevealingCholesky FactorAtZero(double[] counts)
    {
        var design = new CourseEquations(Rows, counts, null, false);
        design.Evaluate(new double[terms.Count]);
        return new(design.Information, terms.Count);
    }
}
