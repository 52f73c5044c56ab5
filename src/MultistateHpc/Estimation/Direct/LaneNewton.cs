using System.Runtime.CompilerServices;
using MultistateHpc.Kernels;
using static MultistateHpc.Kernels.LaneMath;

namespace MultistateHpc.Estimation.Direct;

/// <summary>
/// Newton's method with step halving, one regression in each lane. Masks stand in for branches. Where there is no
/// finite root the coefficients run off and the curvature dies away, which is how that case is known.
/// </summary>
/// <param name="equations">The equations, with their responses.</param>
/// <param name="size">The number of coefficients.</param>
/// <param name="total">About the sum of the weights.</param>
internal sealed class LaneNewton<T>(LaneEquations<T> equations, int size, double total)
    where T : unmanaged, ILane<T>
{
    private const int MostIterations = 300;

    // Least squares uses the expected curvature, which is always positive, until its steps are shorter than this.
    private const double NearRoot = 0.25;

    // The curvature for each unit of weight below which a direction counts as flat.
    private const double Flat = 1e-10;

    private readonly T[] point = new T[size];
    private readonly T[] step = new T[size];

    /// <summary>Each lane's last root.</summary>
    public T[] Root { get; } = new T[size];

    /// <summary>How often each lane's equations were evaluated.</summary>
    public T Iterations { get; set; }

    /// <summary>Moves some lanes to the point where every coefficient is 0.</summary>
    public void Restart(T lanes)
    {
        for (int j = 0; j < size; j++)
        {
            point[j] &= Not(lanes);
        }
    }

    /// <summary>
    /// Iterates some lanes from where they stand, and gives the mask of those that found a root. The last step is
    /// added to the root but not to the point, so that the next solve finds its probabilities worked out.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public T Iterate(T active, bool leastSquares, bool near, double tolerance)
    {
        T always = T.FromBits(leastSquares ? 0 : -1);
        T observed = T.FromBits(near ? -1 : 0);
        (T found, T stepped, T lastLoss, T lastSlope) = (default, default, default, default);
        for (int iteration = 0; iteration < MostIterations && T.Any(active); iteration++)
        {
            Iterations += active & 1.0;
            T loss = equations.Evaluate(point, leastSquares, observed);
            T slope = Dot(equations.Score, step);
            T curved = Factor(equations.Curvature);
            T bent = observed & Not(always | curved);

            // A step is too long if it raises the loss, or ends far past the best point on its line, or ends past
            // that point on a plateau.
            T least = T.Select(curved | bent, lastSlope * -0.5, 0.0);
            T fair = T.LessOrEqual(loss, lastLoss * (1 + 1e-12)) & T.LessOrEqual(least, slope);
            T back = active & stepped & Not(fair);
            T forward = active & Not(back) & curved;
            T rescore = active & Not(back) & bent;

            (T length, T gain) = NewtonStep();
            T done = forward & observed & T.Less(length, tolerance);
            T scale = Min<T>(Max<T>(T.Sqrt(Dot(point, point)), 2.0) / length, 1.0);
            forward &= Not(done);
            Move(done, forward, back, scale);

            found |= done;
            active = forward | back | rescore;
            stepped = forward | back;
            lastLoss = T.Select(back, lastLoss, loss);
            lastSlope = T.Select(back, lastSlope * 0.5, gain * scale);
            observed = T.Select(forward, always | T.Less(length, NearRoot), observed & Not(rescore));
        }

        return found;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private T Dot(T[] a, T[] b)
    {
        T sum = default;
        for (int j = 0; j < size; j++)
        {
            sum = T.Fma(a[j], b[j], sum);
        }

        return sum;
    }

    /// <summary>Takes the Newton step to the root or, scaled, to the next point; or goes half the last back.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Move(T done, T forward, T back, T scale)
    {
        T[] direction = equations.Score;
        for (int j = 0; j < size; j++)
        {
            Root[j] = T.Select(done, point[j] + direction[j], Root[j]);
            step[j] = T.Select(back, step[j] * 0.5, direction[j] * scale);
            point[j] = T.Select(forward, point[j] + step[j], T.Select(back, point[j] - step[j], point[j]));
        }
    }

    /// <summary>
    /// Overwrites a packed lower triangle with its Cholesky factor, the diagonal inverted. Gives the mask of the
    /// lanes where no direction is flat or bends the wrong way.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private T Factor(T[] a)
    {
        T curved = T.FromBits(-1);
        for (int i = 0, row = 0; i < size; row += ++i)
        {
            for (int j = 0, other = 0; j <= i; other += ++j)
            {
                T rest = a[row + j];
                for (int k = 0; k < j; k++)
                {
                    rest -= a[row + k] * a[other + k];
                }

                if (j < i)
                {
                    a[row + j] = rest * a[other + j];
                }
                else
                {
                    curved &= T.Less(Flat * total, rest);
                    a[row + i] = (T)1.0 / T.Sqrt(rest);
                }
            }
        }

        return curved;
    }

    /// <summary>Overwrites the score with the Newton step, and gives its length and its product with the score.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private (T Length, T Gain) NewtonStep()
    {
        (T[] factor, T[] x) = (equations.Curvature, equations.Score);
        for (int i = 0, row = 0; i < size; row += ++i)
        {
            for (int k = 0; k < i; k++)
            {
                x[i] -= factor[row + k] * x[k];
            }

            x[i] *= factor[row + i];
        }

        T gain = Dot(x, x);
        for (int i = size - 1; i >= 0; i--)
        {
            int row = i * (i + 1) / 2;
            x[i] *= factor[row + i];
            for (int k = 0; k < i; k++)
            {
                x[k] -= factor[row + k] * x[i];
            }
        }

        return (T.Sqrt(Dot(x, x)), gain);
    }
}
