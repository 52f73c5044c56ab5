using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Likelihood.Fitting;

/// <summary>
/// A damped Newton step, (H + mu D) s = g, with Levenberg's ridge mu raised from 0 until the matrix is positive
/// definite and the step is within twice the trust radius.
/// </summary>
/// <remarks>
/// The rate r of a wait from onset to enrolment is stepped in itself, not in its log: the likelihood is smooth at
/// r = 0 and often highest there. With r = exp(z), g_r = g_z / r and H_rr = (H_zz + g_z) / r^2 for the information H.
/// A step stops at the bound, where the rate is held for as long as it would go on down.
/// </remarks>
internal sealed class NewtonStep(Reparameterisation coordinates, SearchOptions options)
{
    /// <summary>The bound, as a share of the crude rate. H_rr still has five digits here, after cancelling.</summary>
    private const double LowestRate = 1e-10;

    /// <summary>Below this share of the crude rate, the log may be the better scale.</summary>
    private const double SmallRate = 0.1;

    /// <summary>Above this multiple of it the log is better too: the rate may be on its way to infinity.</summary>
    private const double LargeRate = 10;

    /// <summary>A parameter that runs off takes so many steps in one, once under NearLimit is left to gain.</summary>
    private const double Stretch = 5, NearLimit = 1e-2;

    /// <summary>A shape multiplies the log of time, so its step moves a hazard further than a log rate's.</summary>
    private const double ShapeScale = 0.4;

    private readonly int n = coordinates.Count;
    private readonly double[] matrix = Recycled.Array<double>(coordinates.Count * coordinates.Count);
    private readonly double[] factor = Recycled.Array<double>(coordinates.Count * coordinates.Count);
    private readonly double[] slope = new double[coordinates.Count];
    private readonly double[] step = new double[coordinates.Count];
    private readonly double[] scales = new double[coordinates.Count];
    private readonly List<(int Axis, double Offset)> rateAxes = [];
    private double radius = options.TrustRadius;
    private double longest;
    private double previous;

    public double Decrement { get; private set; }

    /// <summary>The share of the full step that is to be tried next.</summary>
    public double Length { get; private set; }

    public bool HasConverged => Decrement < options.DecrementTolerance / (longest < options.ShortStep ? 1 : 100);

    /// <summary>Finds the step from a point. False if no ridge gives one.</summary>
    public bool Solve(double[] point, double[] gradient, double[] information)
    {
        information.CopyTo(matrix, 0);
        gradient.CopyTo(slope, 0);
        Array.Fill(scales, 1);
        rateAxes.Clear();
        foreach (int axis in coordinates.ShapeAxes)
        {
            scales[axis] = ShapeScale;
        }

        foreach ((int axis, double offset) in coordinates.WaitAxes)
        {
            // A rate that is tiny and yet well determined goes with a large shape, along a ridge in its log.
            double rate = Math.Exp(offset + point[axis]);
            if (rate < LargeRate && (rate > SmallRate || information[axis * (n + 1)] < 1))
            {
                rateAxes.Add((axis, offset));
                ChangeToRate(axis, rate);
            }
        }

        for (double ridge = 0; ridge < 1e12;)
        {
            if (!TrySolve(ridge))
            {
                // The first ridge vanishes with the gradient, so that convergence stays fast on a flat ridge.
                ridge = ridge > 0 ? 4 * ridge : Math.Min(0.25, 1e-9 + (0.05 * Vectors.Largest(slope)));
            }
            else if (!HoldRatesThatWouldFall(point))
            {
                SetLength(point);
                return true;
            }
        }

        return false;
    }

    /// <summary>Writes the point that the step leads to.</summary>
    public void Trial(double[] point, double[] trial)
    {
        point.CopyTo(trial, 0);
        Vectors.AddScaled(trial, Length, step);
        foreach ((int axis, double offset) in rateAxes)
        {
            double rate = Math.Exp(offset + point[axis]) + (Length * step[axis]);
            trial[axis] = step[axis] == 0 ? point[axis] : Math.Log(Math.Max(rate, LowestRate)) - offset;
        }
    }

    /// <summary>Shortens a step that was refused, and the next one too.</summary>
    public void Backtrack() => (Length, radius) = (Length / 3, Math.Max(options.TrustRadius / 5, radius / 2));

    private void ChangeToRate(int axis, double rate)
    {
        matrix[axis * (n + 1)] += slope[axis];
        slope[axis] /= rate;
        scales[axis] = 0.25 + (rate / 2);
        for (int k = 0; k < n; k++)
        {
            matrix[(axis * n) + k] /= rate;
            matrix[(k * n) + axis] /= rate;
        }

        if (rate < 2 * LowestRate && slope[axis] <= 0)
        {
            Hold(axis);
        }
    }

    private bool HoldRatesThatWouldFall(double[] point)
    {
        bool any = false;
        foreach ((int axis, double offset) in rateAxes)
        {
            if (step[axis] < 0 && Math.Exp(offset + point[axis]) < 2 * LowestRate)
            {
                Hold(axis);
                any = true;
            }
        }

        return any;
    }

    private void Hold(int axis)
    {
        slope[axis] = 0;
        for (int k = 0; k < n; k++)
        {
            matrix[(axis * n) + k] = matrix[(k * n) + axis] = k == axis ? 1 : 0;
        }
    }

    private bool TrySolve(double ridge)
    {
        matrix.CopyTo(factor, 0);
        for (int k = 0; k < factor.Length; k += n + 1)
        {
            factor[k] += ridge * (1 + (0.02 * Math.Abs(factor[k])));
        }

        if (!Cholesky.Factor(factor, n))
        {
            return false;
        }

        slope.CopyTo(step, 0);
        Cholesky.Solve(factor, n, step);
        (Decrement, longest) = (Vectors.Dot(slope, step), 0);
        for (int i = 0; i < n; i++)
        {
            longest = Math.Max(longest, Math.Abs(step[i]) / scales[i]);
        }

        return longest < 2 * radius;
    }

    private void SetLength(double[] point)
    {
        // Along -c exp(z), on the way to a rate of 0, each step is -1 and leaves 1 / e of the decrement.
        bool runsOff = Length == 1 && longest > 0.5 && Decrement < NearLimit
            && Decrement / previous is > 0.35 and < 0.39;
        (Length, previous) = (runsOff ? Stretch : Math.Min(1, radius / longest), Decrement);
        radius = Math.Min(options.TrustRadius, 2 * radius);
        foreach ((int axis, double offset) in rateAxes)
        {
            Length = step[axis] < 0 ? Math.Min(Length, Math.Exp(offset + point[axis]) / -step[axis]) : Length;
        }
    }
}
