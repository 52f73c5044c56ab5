using MultistateHpc.Input;
using MultistateHpc.Numerics;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Ordinal;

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
/// The logistic GEE of one course, with geepack's conventions for the scale and the correlation. It starts from the
/// ordinary regression, which is the root under independence, and leaves out any rows which that separates.
/// </summary>
internal sealed class CourseGee
{
    private const int MostIterations = 200;

    private readonly JointTerms terms;
    private readonly bool exchangeable;
    private readonly double[][] columns;

    public CourseGee(JointTerms terms, Responses transitions, OrdinalCourse course, bool exchangeable)
    {
        (this.terms, this.exchangeable, Rows) = (terms, exchangeable, transitions.AtRiskOf(course));
        columns = new double[Rows.Width][];
        for (int j = 0; j < columns.Length; j++)
        {
            double[] column = columns[j] = new double[Rows.Count];
            for (int row = 0; row < column.Length; row++)
            {
                column[row] = Rows.Z[(row * columns.Length) + j];
            }
        }
    }

    public static Key Working { get; } = new("working", "The working correlation. The default is independence.")
    {
        Choices = ["independence", "exchangeable"],
    };

    public Responses Rows { get; }

    public static bool IsExchangeable(Setting? setting) =>
        setting?.Optional(Working.Name)?.Choice(Working.Choices!) == "exchangeable";

    /// <summary>Fits with each subject counted some number of times, each time as a cluster of its own.</summary>
    public CourseFit Fit(double[] counts, Variance variance)
    {
        BinaryFit start = Regress(counts);
        var fit = new OrdinalFit(terms, Rows, start.Coefficients) { Iterations = start.Iterations };
        if (start.Status == FitStatus.Failed)
        {
            return new(fit with { Status = FitStatus.NotIdentified, Message = "Nobody is at risk." });
        }

        return start.Status == FitStatus.NotConverged ? new(fit.Unsolved("The regression did not converge."))
            : start.Status == FitStatus.Converged && !exchangeable && variance == Variance.None ? new(fit)
            : Solve(fit, new(Rows, counts, start.Separated, exchangeable), counts, variance);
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

        return BinaryRegression.Fit(Link.Logit, columns, cases, controls);
    }

    private CourseFit Solve(OrdinalFit fit, CourseEquations equations, double[] counts, Variance variance)
    {
        Semidefinite? first = null;
        for (int iteration = 0; iteration < MostIterations; iteration++)
        {
            if (!equations.Evaluate(fit.Coefficients))
            {
                return new(fit.Unsolved(
                    "The working correlation is not positive definite. Use 'working: independence'."));
            }

            var factor = new Semidefinite(equations.Information, terms.Count, first);
            first ??= factor;
            double[] step = factor.Solve(equations.Score);
            if (factor.Held > first.Held)
            {
                break;
            }

            if (!exchangeable || ConditionalFitter.Largest(step) < 1e-9 || Vectors.Dot(step, equations.Score) < 1e-18)
            {
                fit = fit with { Iterations = fit.Iterations + iteration };
                return Summarise(fit, equations, factor, counts, variance);
            }

            Vectors.AddScaled(fit.Coefficients, 1, step);
        }

        return new(fit.Unsolved("The GEE has no root that could be found. Use 'working: independence'."));
    }

    private CourseFit Summarise(
        OrdinalFit fit, CourseEquations equations, Semidefinite factor, double[] counts, Variance variance)
    {
        double[] bread = factor.Inverse();
        fit = fit with
        {
            Covariance = variance switch
            {
                Variance.None => null,
                Variance.Model => Array.ConvertAll(bread, entry => entry * equations.Scale),
                _ => Vectors.Sandwich(bread, equations.Meat(), terms.Count),
            },
            Undetermined = factor.Held == 0 ? [] : Undetermined(counts),
            Unbounded = factor.FlatDirections(),
        };
        return new(fit)
        {
            Scale = equations.Scale,
            Correlation = equations.Correlation,
            Bread = bread,
            Scores = equations.ClusterScores,
        };
    }

    /// <summary>What is flat even with the separated rows.</summary>
    private List<double[]> Undetermined(double[] counts)
    {
        var design = new CourseEquations(Rows, counts, null, false);
        design.Evaluate(new double[terms.Count]);
        return new Semidefinite(design.Information, terms.Count).FlatDirections();
    }
}
