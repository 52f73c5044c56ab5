using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Likelihood.Prevalent;

/// <summary>
/// Interpolation in one variable, at the values that lie nearest to the nodes of the Gauss rule of its own values. The
/// errors then nearly cancel in the sum over those values, which n nodes of that rule give exactly to degree 2n - 1.
/// The nodes are the eigenvalues of the Jacobi matrix, which Stieltjes's procedure gives (Gautschi 2004).
/// </summary>
internal static class GaussProfiles
{
    /// <summary>The halvings of (-1, 1) that find a node. No value will be nearer to it than that.</summary>
    private const int Bisections = 14;

    /// <summary>
    /// The positions of so many values, all from -1 to 1, and each one's Lagrange polynomial at all of them. Null if
    /// two nodes are nearest to one value, as where the values are few or lie in tight clusters.
    /// </summary>
    public static (int[] Points, List<double[]> Lagrange)? Of(ReadOnlySpan<double> values, int count)
    {
        (double[] diagonal, double[] squares) = Jacobi(values, count);
        (int[] points, double[] nodes) = (new int[count], Eigenvalues(diagonal, squares));
        for (int k = 0; k < count; k++)
        {
            nodes[k] = values[points[k] = Nearest(values, nodes[k])];
            if (k > 0 && !(nodes[k] > nodes[k - 1]))
            {
                return null;
            }
        }

        List<double[]> lagrange = new(count);
        double[] all = Recycled.AtLeast<double>(values.Length);
        all.AsSpan().Fill(1);
        foreach (double node in nodes)
        {
            for (int i = 0; i < values.Length; i++)
            {
                all[i] *= values[i] - node;
            }
        }

        for (int k = 0; k < count; k++)
        {
            double[] polynomial = Recycled.AtLeast<double>(values.Length);
            (double node, double scale) = (nodes[k], 1 / Product(nodes[k], nodes, k));
            for (int i = 0; i < values.Length; i++)
            {
                polynomial[i] = values[i] == node ? 1 : scale * all[i] / (values[i] - node);
            }

            lagrange.Add(polynomial);
        }

        return (points, lagrange);
    }

    /// <summary>The a and b of the orthogonal polynomials: p_(k+1) = (x - a_k) p_k - b_k p_(k-1).</summary>
    private static (double[] Diagonal, double[] Squares) Jacobi(ReadOnlySpan<double> values, int count)
    {
        (double[] a, double[] b) = (new double[count], new double[count]);
        (double[] current, double[] before) =
            (Recycled.AtLeast<double>(values.Length), Recycled.AtLeast<double>(values.Length));
        double earlierNorm = double.PositiveInfinity;
        for (int k = 0; k < count; k++, (current, before) = (before, current))
        {
            (double norm, double moment) = (0, 0);
            for (int i = 0; i < values.Length; i++)
            {
                double p = current[i] = k == 0 ? 1 : ((values[i] - a[k - 1]) * before[i]) - (b[k - 1] * current[i]);
                (norm, moment) = (norm + (p * p), moment + (values[i] * p * p));
            }

            (a[k], b[k], earlierNorm) = (moment / norm, norm / earlierNorm, norm);
        }

        return (a, b);
    }

    /// <summary>
    /// In rising order. As many lie below x as the matrix less x has negative pivots. All are sought side by side, so
    /// that no division waits for the one before.
    /// </summary>
    private static double[] Eigenvalues(double[] diagonal, double[] squares)
    {
        double[] x = new double[diagonal.Length];
        Span<(double Pivot, int Below)> counts = stackalloc (double, int)[x.Length];
        for (int round = 1; round <= Bisections; round++)
        {
            counts.Fill((1, 0));
            for (int i = 0; i < x.Length; i++)
            {
                for (int k = 0; k < x.Length; k++)
                {
                    double pivot = counts[k].Pivot = diagonal[i] - x[k] - (squares[i] / counts[k].Pivot);
                    counts[k].Below += pivot < 0 ? 1 : 0;
                }
            }

            for (int k = 0; k < x.Length; k++)
            {
                x[k] += Math.CopySign(1.0 / (1 << round), k - counts[k].Below);
            }
        }

        return x;
    }

    private static int Nearest(ReadOnlySpan<double> values, double x)
    {
        (int nearest, double least) = (0, double.PositiveInfinity);
        for (int i = 0; i < values.Length; i++)
        {
            if (Math.Abs(values[i] - x) < least)
            {
                (nearest, least) = (i, Math.Abs(values[i] - x));
            }
        }

        return nearest;
    }

    /// <summary>The product of x less each node, but for one.</summary>
    private static double Product(double x, double[] nodes, int skipped)
    {
        double product = 1;
        for (int k = 0; k < nodes.Length; k++)
        {
            product *= k == skipped ? 1 : x - nodes[k];
        }

        return product;
    }
}
