using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Ordinal.Fitting;

/// <summary>
/// U = sum of D' R^-1 r and A = sum of D' R^-1 D over clusters, where r holds the Pearson residuals and the rows of D
/// are sqrt(v) z. For n rows, R^-1 = (I - g J) / (1 - alpha) with g = alpha / (1 + (n - 1) alpha), so only sums over
/// a cluster are needed.
/// </summary>
/// <param name="rows">Those at risk.</param>
/// <param name="counts">How often each subject counts.</param>
/// <param name="skipped">The rows to leave out, if any.</param>
/// <param name="exchangeable">Whether alpha is estimated. Otherwise it is 0.</param>
internal sealed class CourseEquations(OrdinalResponses rows, double[] counts, bool[]? skipped, bool exchangeable)
    : INewtonProblem
{
    /// <summary>Far outliers are held here, so that squares stay finite.</summary>
    private const double Huge = 1e60;

    private readonly double[] residuals = new double[rows.Count];
    private readonly double[] deviations = new double[rows.Count];
    private readonly int[] sizes = new int[rows.Clusters];
    private readonly double[] sums = new double[rows.Width];

    public double[] Score { get; } = new double[rows.Width];

    /// <summary>The lower triangle of A.</summary>
    public double[] Information { get; } = new double[rows.Width * rows.Width];

    public double[] ClusterScores { get; } = new double[rows.Clusters * rows.Width];

    public double Scale { get; private set; }

    /// <summary>Alpha; NaN if it is not estimated, or there are no pairs.</summary>
    public double Correlation { get; private set; }

    /// <summary>Whether a search gives up at a coefficient that may be on its way to infinity.</summary>
    public bool MayStray { get; init; }

    /// <summary>Regressors are within 1 of 0.</summary>
    public double Reach(double[] step) => Vectors.Largest(step);

    public bool Diverges(double[] point, double reach, double decrement) => HasStrayed(point);

    public bool HasStrayed(double[] point) => MayStray && InfiniteEstimates.HaveStrayed(point);

    /// <summary>Estimates the scale and alpha, and then sums. Gives NaN if some R is not positive definite.</summary>
    public double Evaluate(double[] point)
    {
        int largest = FindResiduals(point);
        double alpha = exchangeable && largest > 1 ? Correlation : 0;
        if (!(alpha < 1 && 1 + ((largest - 1) * alpha) > 0))
        {
            return double.NaN;
        }

        Array.Clear(Score);
        Array.Clear(Information);
        Array.Clear(ClusterScores);
        for (int cluster = 0; cluster < sizes.Length; cluster++)
        {
            if (sizes[cluster] > 0)
            {
                AddCluster(cluster, sizes[cluster] > 1 ? alpha : 0);
            }
        }

        return 0;
    }

    /// <summary>The sum of U U' over clusters.</summary>
    public SandwichMeat Meat()
    {
        int width = rows.Width;
        var meat = new SandwichMeat(width);
        for (int cluster = 0; cluster < sizes.Length; cluster++)
        {
            meat.Add(ClusterScores.AsSpan(cluster * width, width), counts[rows.Subject[cluster]]);
        }

        return meat;
    }

    /// <summary>Gives the size of the largest cluster.</summary>
    private int FindResiduals(double[] coefficients)
    {
        (double squares, double used, double products, double pairs, int largest) = (0, 0, 0, 0, 0);
        for (int cluster = 0; cluster < sizes.Length; cluster++)
        {
            double count = counts[rows.Subject[cluster]];
            (double sum, int size) = (0, 0);
            for (int row = rows.First[cluster]; row < rows.First[cluster + 1] && count > 0; row++)
            {
                if (skipped is null || !skipped[row])
                {
                    // With e = exp(eta / 2), the residual is 1 / e or -e, and sqrt(v) is 1 / (e + 1 / e).
                    double root = Math.Exp(Vectors.Dot(rows.Regressors(row), coefficients) / 2);
                    root = root > Huge ? Huge : root < 1 / Huge ? 1 / Huge : root;
                    double residual = rows.Level[row] == 1 ? 1 / root : -root;
                    (residuals[row], deviations[row]) = (residual, root / (1 + (root * root)));
                    squares += count * residual * residual;
                    products += count * residual * sum;
                    pairs += count * size++;
                    sum += residual;
                }
            }

            (sizes[cluster], used, largest) = (size, used + (count * size), Math.Max(largest, size));
        }

        Scale = squares / used;
        Correlation = exchangeable ? products / (Scale * pairs) : double.NaN;
        return largest;
    }

    private void AddCluster(int cluster, double alpha)
    {
        double count = counts[rows.Subject[cluster]];
        double inflation = 1 / (1 - alpha);
        Span<double> own = ClusterScores.AsSpan(cluster * sums.Length, sums.Length);
        double total = 0;
        for (int row = rows.First[cluster]; row < rows.First[cluster + 1]; row++)
        {
            ReadOnlySpan<double> z = rows.Regressors(row);
            Vectors.AddScaled(own, inflation * deviations[row] * residuals[row], z);
            Vectors.AddLower(Information, count * inflation * deviations[row] * deviations[row], z);
            if (alpha != 0)
            {
                Vectors.AddScaled(sums, deviations[row], z);
                total += residuals[row];
            }
        }

        if (alpha != 0)
        {
            double shared = inflation * alpha / (1 + ((sizes[cluster] - 1) * alpha));
            Vectors.AddScaled(own, -shared * total, sums);
            Vectors.AddLower(Information, -count * shared, sums);
            Array.Clear(sums);
        }

        Vectors.AddScaled(Score, count, own);
    }
}
