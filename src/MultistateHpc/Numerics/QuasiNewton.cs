namespace MultistateHpc.Numerics;

/// <summary>Why a <see cref="QuasiNewton"/> search is not asking for another point.</summary>
internal enum SearchState
{
    Searching,

    /// <summary>The next step is expected to gain less than the tolerance.</summary>
    Converged,

    /// <summary>No step along the search direction gains anything.</summary>
    Stalled,
}

/// <summary>
/// Maximises a function by BFGS. It is asked for <see cref="Trial"/> and told the value and gradient there, so the
/// caller decides where they are worked out. A trial that is not finite only shortens the step. Coordinates should
/// be scaled so that a change of 1 is large. A step that would be longer than 2 is damped as by Levenberg, which holds
/// back its flat directions and leaves the others their full length.
/// </summary>
internal sealed class QuasiNewton
{
    private const double ArmijoConstant = 1e-4;
    private const double LongestMove = 2;

    /// <summary>Curvature changes over distances of about 1, so within this of the top it has six digits.</summary>
    private const double ShortMove = 2e-6;

    private const int MaxTrials = 30;

    // Towards a supremum at infinity the function is about -exp(-z), and each secant step only halves what is left.
    // After so many such steps, with a decrement this small, the search leaps by as much as would leave none.
    private const int TailSteps = 3;
    private const double TailDecrement = 0.02;
    private const double LongestLeap = 16;

    private readonly int n;
    private readonly double tolerance;
    private readonly double[] inverse;
    private readonly double[] direction;
    private readonly double[] change;
    private readonly double[] product;
    private double[]? damped;
    private double step;
    private double rise;
    private int tail;
    private double longest;
    private int trials;

    /// <summary>
    /// Makes a search that ends when <see cref="Decrement"/> is below a tolerance and the step is short, or is below a
    /// hundredth of it.
    /// </summary>
    public QuasiNewton(int count, double tolerance)
    {
        (n, this.tolerance) = (count, tolerance);
        inverse = new double[n * n];
        (direction, change, product) = (new double[n], new double[n], new double[n]);
        (Point, Gradient, Trial) = (new double[n], new double[n], new double[n]);
    }

    /// <summary>The best point so far.</summary>
    public double[] Point { get; }

    public double Value { get; private set; }

    public double[] Gradient { get; }

    /// <summary>The point whose value and gradient are wanted next.</summary>
    public double[] Trial { get; }

    /// <summary>Twice the gain that a full step is expected to bring.</summary>
    public double Decrement { get; private set; }

    /// <summary>The value at the trial point, were the function straight. A concave one cannot exceed it.</summary>
    public double Tangent => Value + (step * rise);

    /// <summary>The steps taken.</summary>
    public int Iterations { get; private set; }

    public SearchState State { get; private set; }

    /// <summary>Goes on from another point, or from the same one after the function has changed.</summary>
    public void MoveTo(ReadOnlySpan<double> point, double value, ReadOnlySpan<double> gradient)
    {
        point.CopyTo(Point);
        gradient.CopyTo(Gradient);
        Value = value;
        SetDirection();
    }

    /// <summary>Replaces what has been learnt of the curvature by the inverse of minus a Hessian.</summary>
    public void UseCurvature(ReadOnlySpan<double> inverseCurvature)
    {
        inverseCurvature.CopyTo(inverse);
        SetDirection();
    }

    /// <summary>Corrects the value at the best point, after a change in the function too slight to turn it.</summary>
    public void Correct(double value) => Value = value;

    /// <summary>Takes the value and gradient at the trial point. True if the search moved there.</summary>
    public bool Tell(double value, ReadOnlySpan<double> gradient)
    {
        double derivative = Vectors.Dot(gradient, direction);
        double rounding = 1e-14 * Math.Abs(Value);
        bool leapt = tail >= TailSteps;
        double needed = leapt ? rise / 2 : (ArmijoConstant * step * rise) - rounding;
        if (!double.IsFinite(value + derivative) || value < Value + needed)
        {
            Backtrack(value);
            return false;
        }

        if (trials == 0 && derivative > 0.9 * rise && step * 4 <= longest)
        {
            // The function is still nearly straight, so the curvature was overrated.
            Try(step * 4);
            return false;
        }

        bool halved = step == 1 && derivative > 0.25 * rise && derivative < 0.75 * rise && longest < 10 * LongestMove;
        tail = halved && Decrement < TailDecrement ? tail + 1 : 0;
        BfgsUpdate(gradient);
        Iterations++;
        MoveTo(Trial, value, gradient);
        return true;
    }

    private void SetDirection()
    {
        Vectors.Multiply(inverse, Gradient, direction);
        Decrement = Vectors.Dot(Gradient, direction);
        double largest = Vectors.Largest(direction);
        bool near = Decrement < (largest < ShortMove ? tolerance : tolerance / 100);
        State = !(Decrement >= 0) ? SearchState.Stalled : near ? SearchState.Converged : SearchState.Searching;
        if (State == SearchState.Searching && largest > LongestMove && double.IsFinite(largest))
        {
            largest = Damp(Decrement / (16 * LongestMove * largest));
        }

        (trials, longest, rise) = (0, LongestMove / largest, Vectors.Dot(Gradient, direction));
        Try(tail < TailSteps
            ? Math.Min(1, longest)
            : Math.Clamp(Math.Log2(Decrement / tolerance) + 4, 1, LongestLeap / largest));
    }

    /// <summary>
    /// Solves (B + mu) d = g as (1 + mu H) d = H g, with H the inverse of B, for the first mu from some value that
    /// makes d short enough. Gives the largest entry of d.
    /// </summary>
    private double Damp(double ridge)
    {
        damped ??= new double[n * n];
        direction.CopyTo(product, 0);
        for (int attempt = 0; attempt < MaxTrials && Vectors.Largest(direction) > LongestMove; attempt++, ridge *= 4)
        {
            for (int k = 0; k < damped.Length; k++)
            {
                damped[k] = (ridge * inverse[k]) + (k % (n + 1) == 0 ? 1 : 0);
            }

            if (!Cholesky.Factor(damped, n, tolerance: 0))
            {
                break;
            }

            product.CopyTo(direction, 0);
            Cholesky.Solve(damped, n, direction);
        }

        return Vectors.Largest(direction);
    }

    /// <summary>Steps to the top of the parabola through what is known, a tenth to half as far.</summary>
    private void Backtrack(double value)
    {
        if (tail >= TailSteps)
        {
            // A leap that fails is tried a third as far, and then given up.
            tail = step > 6 ? tail : 0;
            Try(tail == 0 ? 1 : step / 3);
            return;
        }

        double top = rise * step * step / (2 * (Value + (rise * step) - value));
        State = ++trials == MaxTrials || step * rise < tolerance * 1e-3 ? SearchState.Stalled : State;
        Try(double.IsFinite(top) ? Math.Clamp(top, step / 10, step / 2) : step / 4);
    }

    private void Try(double length)
    {
        step = length;
        Point.CopyTo(Trial, 0);
        Vectors.AddScaled(Trial, step, direction);
    }

    /// <summary>The BFGS update of the inverse, skipped where the function did not bend downwards.</summary>
    private void BfgsUpdate(ReadOnlySpan<double> gradient)
    {
        for (int i = 0; i < n; i++)
        {
            change[i] = (Gradient[i] - gradient[i]) / step;
        }

        double secondDerivative = Vectors.Dot(direction, change);
        if (!(secondDerivative > 1e-10 * rise))
        {
            return;
        }

        Vectors.Multiply(inverse, change, product);
        double own = (1 + (Vectors.Dot(change, product) / secondDerivative)) / secondDerivative;
        for (int i = 0; i < n; i++)
        {
            Span<double> row = inverse.AsSpan(i * n, n);
            Vectors.AddScaled(row, (own * direction[i]) - (product[i] / secondDerivative), direction);
            Vectors.AddScaled(row, -direction[i] / secondDerivative, product);
        }
    }
}
