using System.Runtime.CompilerServices;
using MultistateHpc.Kernels.Lanes;
using static MultistateHpc.Kernels.Lanes.LaneMath;

namespace MultistateHpc.Estimation.Direct.Fitting;

/// <summary>
/// Newton's method with step halving, one regression in each lane. Masks stand in for branches. Where there is no
/// finite root the coefficients run off and the curvature dies away, which is how that case is known.
/// </summary>
/// <param name="equations">The equations, with their responses.</param>
/// <param name="patterns">Their covariates.</param>
/// <param name="total">About the sum of the weights.</param>
internal sealed class LaneNewton<T>(LaneEquations<T> equations, DirectPatterns patterns, double total)
    where T : unmanaged, ILane<T>
{
    private const int MaxIterations = 300;

    // Least squares uses the expected curvature, which is always positive, until its steps are shorter than this.
    private const double NearRoot = 0.25;

    private readonly int size = patterns.Size;
    private readonly T[] point = new T[patterns.Size];
    private readonly T[] step = new T[patterns.Size];

    // For each lane with a root: the step to it from the point, and the factor of the curvature at the point.
    private readonly T[] finalStep = new T[patterns.Size];
    private readonly T[] finalFactor = new T[patterns.Size * (patterns.Size + 1) / 2];

    /// <summary>Each lane's last root.</summary>
    public T[] Root { get; } = new T[patterns.Size];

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
    /// Starts lanes that have just had a root towards that of new responses. The step is cheap: the probabilities at
    /// the point are known, and the old curvature serves.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Resume(T lanes, bool leastSquares)
    {
        equations.Evaluate(point, leastSquares, default, withCurvature: false);
        T length = NewtonStep(finalFactor).Length;
        Move(lanes, default, Min<T>((T)1.0 / length, 1.0));
    }

    /// <summary>
    /// Iterates some lanes from where they stand, and gives the mask of those that found a root. The last step is
    /// added to the root but not to the point, so that the next solve finds its probabilities worked out. The error is
    /// about what the root may be off by.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public T Iterate(T active, bool leastSquares, bool near, double error)
    {
        double tolerance = Tolerance(error);
        T always = T.FromBits(leastSquares ? 0 : -1);
        T observed = T.FromBits(near ? -1 : 0);
        (T found, T stepped, T lastLoss, T lastDerivative) = (default, default, default, default);
        for (int iteration = 0; iteration < MaxIterations && T.Any(active); iteration++)
        {
            Iterations += active & 1.0;
            T loss = equations.Evaluate(point, leastSquares, observed, withCurvature: true);
            T derivative = Dot(equations.Score, step);
            T curved = Factor(equations.Curvature);
            T bent = observed & Not(always | curved);

            // A step is too long if it raises the loss, or ends far past the best point on its line, or ends past
            // that point on a plateau.
            T min = T.Select(curved | bent, lastDerivative * -0.5, 0.0);
            T fair = T.LessOrEqual(loss, lastLoss * (1 + 1e-12)) & T.LessOrEqual(min, derivative);
            T back = active & stepped & Not(fair);
            T forward = active & Not(back) & curved;
            T rescore = active & Not(back) & bent;

            (T length, T gain) = NewtonStep(equations.Curvature);
            T done = forward & observed & T.Less(length, tolerance);
            T scale = Min<T>(Max<T>(T.Sqrt(Dot(point, point)), 2.0) / length, 1.0);
            forward &= Not(done);
            Keep(done);
            Move(forward, back, scale);

            found |= done;
            active = forward | back | rescore;
            stepped = forward | back;
            lastLoss = T.Select(back, lastLoss, loss);
            lastDerivative = T.Select(back, lastDerivative * 0.5, gain * scale);
            observed = T.Select(forward, always | T.Less(length, NearRoot), observed & Not(rescore));
        }

        Finish(found, leastSquares);
        return found;
    }

    /// <summary>
    /// The step that is short enough to be the last. Newton's leaves about its square, and with the remainder its
    /// cube. It must also be short for the most unusual pattern, which could otherwise be running off unnoticed.
    /// </summary>
    private double Tolerance(double error) =>
        Math.Min(equations.HasRemainder ? 2 * Math.Cbrt(error) : Math.Sqrt(error), 0.05 / patterns.Longest);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Keep(T done)
    {
        for (int k = 0; k < finalFactor.Length; k++)
        {
            finalFactor[k] = T.Select(done, equations.Curvature[k], finalFactor[k]);
        }

        for (int j = 0; j < size; j++)
        {
            finalStep[j] = T.Select(done, equations.Score[j], finalStep[j]);
        }
    }

    /// <summary>Sets the roots, with Chebyshev's correction of the last step where the equations give it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Finish(T found, bool leastSquares)
    {
        Array.Clear(equations.Score);
        if (equations.HasRemainder && T.Any(found))
        {
            equations.Remainder(finalStep, leastSquares);
            NewtonStep(finalFactor);
        }

        for (int j = 0; j < size; j++)
        {
            Root[j] = T.Select(found, point[j] + finalStep[j] + equations.Score[j], Root[j]);
        }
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

    /// <summary>Takes a share of the Newton step forward, or goes half of the last step back.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Move(T forward, T back, T scale)
    {
        T[] direction = equations.Score;
        for (int j = 0; j < size; j++)
        {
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
                    curved &= InfiniteEstimates.HasInformation(rest, total);
                    a[row + i] = (T)1.0 / T.Sqrt(rest);
                }
            }
        }

        return curved;
    }

    /// <summary>Overwrites the score with the Newton step. Gives its length and its product with the score.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private (T Length, T Gain) NewtonStep(T[] factor)
    {
        T[] x = equations.Score;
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
