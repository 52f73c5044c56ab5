using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Ordinal.Fitting;

/// <summary>
/// Maximises the conditional likelihood, which is concave, by Newton's method. The maximum may lie at infinity, when
/// a cell at the edge of the transition table is empty: the steps then go on until the probabilities concerned are
/// negligible. It may also lie where two cumulative probabilities meet, when a middle cell is empty: plain steps jam
/// there, so it is approached from inside along a falling barrier.
/// </summary>
internal sealed class ConditionalFitter(JointTerms terms, LogitForm form, OrdinalResponses rows, double[] counts)
    : INewtonProblem
{
    /// <summary>Two predictors that end nearer than this have met.</summary>
    public const double Touching = 1e-3;

    private const int BarrierStages = 8;

    /// <summary>Steps that need many halvings are jamming, and the barrier does better.</summary>
    private static readonly NewtonOptions Plain =
        new() { Decrement = 1e-11, Pivot = 1e-13, MaxHalvings = 6, SurvivesLossOfRank = true };

    private static readonly NewtonOptions Inside = Plain with { MaxHalvings = 50 };

    private readonly ConditionalLikelihood likelihood = new(terms, form, rows, counts);
    private readonly int levels = terms.Cutpoints + 1;
    private int iterations;
    private double barrier;

    public double[] Score { get; private set; } = [];

    public double[] Information { get; private set; } = [];

    public double Evaluate(double[] point)
    {
        (double value, Score, Information) = likelihood.Evaluate(point, barrier);
        return value;
    }

    /// <summary>Regressors are within 1 of 0.</summary>
    public double Reach(double[] step) => Vectors.Largest(step);

    public OrdinalFit Fit(Variance variance)
    {
        double[] table = Tabulate();
        double[] start = Start(table);
        double[]? best = Iterate(start, Plain) ?? MaximiseWithBarrier(start);
        var fit = new OrdinalFit(terms, rows, best ?? start) { Iterations = iterations };
        if (best is null)
        {
            return fit.Unsolved("The likelihood did not reach a maximum.");
        }

        (double value, double[] information, SandwichMeat meat) = likelihood.Summarise(best);

        // A barrier holds an infinite estimate back, at an information of some multiple of its own height.
        double floor = Math.Max(InfiniteEstimates.VanishedInformation, 1e3 * barrier);
        var factor = new RankRevealingCholesky(information, terms.Count, floor: floor);
        int[] constrained = barrier > 0 && form is CumulativeLogit ? Constrained(best, table) : [];
        return fit with
        {
            LogLikelihood = value,
            Covariance = variance switch
            {
                Variance.None => null,
                Variance.Expected => factor.Inverse(),
                Variance.Observed =>
                    new RankRevealingCholesky(
                        likelihood.Evaluate(best, barrier).Information, terms.Count, factor).Inverse(),
                _ => meat.Covariance(factor.Inverse()),
            },
            Infinite = InfiniteEstimates.Of(factor, () => new(likelihood.Summarise(start).Information, terms.Count)),
            Constrained = constrained,
            Message = constrained.Length == 0 ? "" : "Two cumulative probabilities meet at the maximum.",
        };
    }

    private double[] Tabulate()
    {
        double[] table = new double[terms.PreviousLevels * levels];
        for (int cluster = 0; cluster < rows.Clusters; cluster++)
        {
            for (int row = rows.First[cluster]; row < rows.First[cluster + 1]; row++)
            {
                table[(rows.Previous[row] * levels) + rows.Level[row]] += counts[rows.Subject[cluster]];
            }
        }

        return table;
    }

    /// <summary>No slopes, and the constant terms nearest to the logits of the table plus a half a cell.</summary>
    private double[] Start(double[] table)
    {
        int[] previous = new int[terms.PreviousLevels];
        double[] z = new double[previous.Length * terms.Width];
        double[] logits = new double[previous.Length * terms.Cutpoints];
        double[] smoothed = Array.ConvertAll(table, count => count + 0.5);
        for (int level = 0; level < previous.Length; level++)
        {
            (previous[level], z[level * terms.Width]) = (level, 1);
            form.Predictors(smoothed.AsSpan(level * levels, levels), logits.AsSpan(level * (levels - 1), levels - 1));
        }

        return terms.Project(previous, z, logits).Coefficients;
    }

    private double[]? MaximiseWithBarrier(double[] start)
    {
        double[]? point = start;
        for (int stage = 1; stage <= BarrierStages && point is not null; stage++)
        {
            barrier = Math.Pow(10, -stage);
            point = Iterate(point, Inside);
        }

        return point;
    }

    private double[]? Iterate(double[] start, NewtonOptions options)
    {
        NewtonResult end = DampedNewton.Solve(this, start, options);
        iterations += end.Iterations;
        return end.Stop == NewtonStop.Converged ? end.Point : null;
    }

    private int[] Constrained(double[] coefficients, double[] table)
    {
        double[] slopes = terms.Slopes(coefficients);
        double[] eta = new double[terms.Cutpoints];
        HashSet<(int Previous, int Level)> squeezed = [];
        for (int cluster = 0; cluster < rows.Clusters; cluster++)
        {
            bool counted = counts[rows.Subject[cluster]] > 0;
            for (int row = rows.First[cluster]; row < rows.First[cluster + 1] && counted; row++)
            {
                terms.Predict(slopes, rows.Previous[row], rows.Regressors(row), eta);
                for (int level = 1; level < eta.Length; level++)
                {
                    if (eta[level - 1] - eta[level] < Touching)
                    {
                        squeezed.Add((rows.Previous[row], level));
                    }
                }
            }
        }

        return [.. squeezed.SelectMany(cell => Squeezing(cell.Previous, cell.Level, table)).Distinct().Order()];
    }

    /// <summary>
    /// The coefficients of the two cutpoints around a level whose probability has fallen to 0. If an empty cell
    /// explains that, and its previous level has constant terms of its own there, it is only those.
    /// </summary>
    private IEnumerable<int> Squeezing(int previous, int level, double[] table)
    {
        int[] around = [.. Enumerable.Range(0, terms.Count).Where(t => terms[t].Cutpoint == level - 1
            || terms[t].Cutpoint == level)];
        int[] constants = Array.FindAll(around, t => terms[t].Column == 0);
        bool everywhere = Enumerable.Range(0, terms.PreviousLevels).All(from => table[(from * levels) + level] == 0);
        bool free = Array.Exists(constants, t => terms[t].Previous > 0);
        return everywhere || (free && previous == 0 && table[level] == 0) ? constants
            : free && table[(previous * levels) + level] == 0 ? constants.Where(t => terms[t].Previous == previous
                || (terms.Coding == PreviousCoding.Cumulative && terms[t].Previous == previous + 1))
            : around;
    }
}
