using MultistateHpc.Models;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Likelihood.Fitting;

/// <summary>
/// The optimiser's coordinates z, which are 0 at an anchor. In them covariates are centred, scaled and uncorrelated,
/// and a Weibull hazard is that at a typical time, so a change of 1 means much the same whatever the units of the data.
/// </summary>
internal sealed class Reparameterisation
{
    /// <summary>A regressor whose variance is below this share of its squared mean is constant, to 12 digits.</summary>
    private const double Constant = 1e-24;

    /// <summary>One is collinear if the earlier ones leave less than this share of its variance.</summary>
    private const double Collinear = 1e-13;

    /// <summary>If they leave less than this, the information needs more than the usual six digits.</summary>
    private const double NearlyCollinear = 1e-4;

    private readonly SparseMatrix linear;
    private readonly List<(int Level, int Shape, double LogTime)> clocks = [];
    private readonly List<(int Shape, ShapeRange Range)> shapes = [];
    private readonly double[] anchor;
    private readonly int[] tiedTo;
    private readonly TimeStretches stretches;

    /// <summary>An axis for each free parameter, but for one that is held at its value in the anchor.</summary>
    public Reparameterisation(LikelihoodModel model, Scaling scaling, double[] anchor, int held = -1)
    {
        stretches = scaling.Stretches.Holding(held < 0 ? -1 : model.TiedTo[held]);
        (this.anchor, tiedTo) = (anchor = stretches.AtMeans(anchor), model.TiedTo);
        int[] free = held < 0 ? model.Free : Array.FindAll(model.Free, parameter => parameter != tiedTo[held]);
        List<HazardScale> predictors =
            scaling.Emissions is null ? scaling.Hazards : [.. scaling.Hazards, .. scaling.Emissions.Predictors];
        (int[] effects, int[] order) = Order(predictors, free);
        linear = new SparseMatrix(anchor.Length, Count = free.Length);
        (double[] gram, double[] sizes) = Gram(effects, predictors, free);
        double[][] axes = Whiten(gram, sizes);
        double[] move = new double[anchor.Length];
        for (int axis = 0; axis < Count; axis++)
        {
            Array.Clear(move);
            move[order[axis]] = 1;
            if (axis < effects.Length)
            {
                MoveEffects(move, effects, axes[axis], predictors, free);
            }

            for (int parameter = 0; parameter < anchor.Length; parameter++)
            {
                int leader = tiedTo[parameter];
                linear.Add(parameter, axis, move[leader] * (scaling.Emissions?.UnitOf(leader, anchor) ?? 1));
            }
        }

        for (int i = 0; i < anchor.Length; i++)
        {
            if (model.Parameters[i].Role == ParameterRole.LogPower && free.Contains(tiedTo[i]))
            {
                shapes.Add((i, tiedTo[i] < model.Process.Parameters.Count ? ShapeRange.Hazard : ShapeRange.Wait));
                ShapeAxes.Add(Array.IndexOf(order, tiedTo[i]));
            }
        }

        foreach (HazardScale hazard in scaling.Hazards)
        {
            for (int i = 0; i < anchor.Length && hazard.Shape >= 0; i++)
            {
                if (hazard.Levels.Contains(tiedTo[i]) && free.Contains(tiedTo[i]))
                {
                    clocks.Add((i, hazard.Shape, hazard.LogTime));
                }
            }

            if (hazard.Levels is [int level] && level >= model.Process.Parameters.Count && free.Contains(level))
            {
                WaitAxes.Add((Array.IndexOf(order, level), anchor[level] + hazard.Offset(anchor) - hazard.LogRate));
            }
        }
    }

    public int Count { get; }

    /// <summary>The axes that move a Weibull shape.</summary>
    public List<int> ShapeAxes { get; } = [];

    /// <summary>
    /// The axes that move the rate of a wait from onset to enrolment. At z it is exp(Offset + z) times its crude value.
    /// </summary>
    public List<(int Axis, double Offset)> WaitAxes { get; } = [];

    /// <summary>
    /// Whether some columns nearly repeat others, so that differences in their coefficients lose digits.
    /// </summary>
    public bool IsIllConditioned { get; private set; }

    /// <summary>The value of every parameter at a point.</summary>
    public void ToParameters(ReadOnlySpan<double> z, double[] values)
    {
        anchor.CopyTo(values, 0);
        linear.AddProduct(z, values);
        foreach ((int shape, ShapeRange range) in shapes)
        {
            values[shape] = range.Move(anchor[shape], values[shape] - anchor[shape]);
        }

        foreach ((int level, int shape, double logTime) in clocks)
        {
            double power = Math.Exp(values[shape]) - Math.Exp(anchor[shape]);
            values[level] -= (power * logTime) + values[shape] - anchor[shape];
        }

        stretches.Shift(values, 1);
    }

    public double[] ValuesAt(ReadOnlySpan<double> z)
    {
        double[] values = new double[anchor.Length];
        ToParameters(z, values);
        return values;
    }

    /// <summary>The gradient in z, from that in the parameters, which it overwrites.</summary>
    public void PullBackGradient(double[] values, Span<double> gradient, Span<double> result, bool bounded = true)
    {
        stretches.PullBack(values, gradient, 1);
        foreach ((int level, int shape, double logTime) in clocks)
        {
            gradient[shape] -= gradient[level] * (1 + (Math.Exp(values[shape]) * logTime));
        }

        foreach ((int shape, ShapeRange range) in shapes)
        {
            gradient[shape] *= bounded ? range.Derivative(values[shape]) : 1;
        }

        result.Clear();
        linear.AddTransposedProduct(gradient, result);
    }

    /// <summary>
    /// The gradient and Hessian in z, from those in the parameters, which it overwrites. Each stage of the map is
    /// undone in turn, by the chain rule: H becomes J' H J plus the gradient times the stage's second derivative.
    /// </summary>
    public void PullBackHessian(
        double[] values, Span<double> gradient, Span<double> hessian, Span<double> gradientInZ, Span<double> hessianInZ)
    {
        int n = anchor.Length;
        foreach ((int effect, int rate, double slope) in stretches.IsEmpty ? [] : stretches.Linear)
        {
            Combine(hessian, n, effect, 1, rate, slope);
            gradient[effect] += gradient[rate] * slope;
        }

        foreach ((int level, int shape, double logTime) in clocks)
        {
            double power = Math.Exp(values[shape]) * logTime;
            Combine(hessian, n, shape, 1, level, -(1 + power));
            hessian[shape * (n + 1)] -= gradient[level] * power;
            gradient[shape] -= gradient[level] * (1 + power);
        }

        foreach ((int shape, ShapeRange range) in shapes)
        {
            double derivative = range.Derivative(values[shape]);
            Combine(hessian, n, shape, derivative, shape, 0);
            hessian[shape * (n + 1)] += gradient[shape] * range.SecondDerivative(values[shape]);
            gradient[shape] *= derivative;
        }

        gradientInZ.Clear();
        hessianInZ.Clear();
        linear.AddTransposedProduct(gradient, gradientInZ);
        linear.AddCongruence(hessian, hessianInZ);
    }

    /// <summary>
    /// The derivatives of the parameters in z, a row for each parameter. Without the bounds on shapes, it shows what
    /// would run off with a shape that has come to rest at one.
    /// </summary>
    public double[] Jacobian(double[] values, bool bounded = true)
    {
        double[] jacobian = new double[anchor.Length * Count];
        double[] unit = new double[anchor.Length];
        for (int parameter = 0; parameter < anchor.Length; parameter++)
        {
            Array.Clear(unit);
            unit[parameter] = 1;
            PullBackGradient(values, unit, jacobian.AsSpan(parameter * Count, Count), bounded);
        }

        return jacobian;
    }

    /// <summary>Makes a row, and then that column, a multiple of itself plus a multiple of another.</summary>
    private static void Combine(Span<double> matrix, int n, int target, double own, int source, double other)
    {
        for (int k = 0; k < n; k++)
        {
            matrix[(target * n) + k] = (own * matrix[(target * n) + k]) + (other * matrix[(source * n) + k]);
        }

        for (int k = 0; k < n; k++)
        {
            matrix[(k * n) + target] = (own * matrix[(k * n) + target]) + (other * matrix[(k * n) + source]);
        }
    }

    /// <summary>The free parameters that multiply a column, and then all the free ones with those leading.</summary>
    private (int[] Effects, int[] Order) Order(List<HazardScale> hazards, int[] free)
    {
        List<int> order = [];
        foreach (HazardScale hazard in hazards)
        {
            Array.ForEach(hazard.Effects, Add);
        }

        int[] effects = order.ToArray();
        Array.ForEach(free, Add);
        return (effects, order.ToArray());

        void Add(int parameter)
        {
            if (free.Contains(tiedTo[parameter]) && !order.Contains(tiedTo[parameter]))
            {
                order.Add(tiedTo[parameter]);
            }
        }
    }

    /// <summary>Moves the effects along an axis, and the levels so that no hazard changes at the mean.</summary>
    private void MoveEffects(double[] move, int[] effects, double[] axis, List<HazardScale> hazards, int[] free)
    {
        for (int k = 0; k < effects.Length; k++)
        {
            move[effects[k]] = axis[k];
        }

        foreach (HazardScale hazard in hazards)
        {
            double shift = 0;
            for (int k = 0; k < hazard.Effects.Length; k++)
            {
                shift += move[tiedTo[hazard.Effects[k]]] * hazard.Means[k];
            }

            foreach (int level in hazard.Levels)
            {
                move[level] = free.Contains(level) ? -shift : move[level];
            }
        }
    }

    /// <summary>
    /// The mean products of the effects' columns over all hazards, and the squares of their means. A hazard's means
    /// count only as far as its level does not take them up: a fixed level takes none, and a tied one its leader's.
    /// </summary>
    private (double[] Products, double[] Sizes) Gram(int[] effects, List<HazardScale> hazards, int[] free)
    {
        int n = effects.Length;
        (double[] gram, double[] sizes) = (new double[n * n], new double[n]);
        foreach (HazardScale hazard in n == 0 ? [] : hazards)
        {
            int[] places = Places(hazard);
            double[] means = new double[n];
            for (int i = 0; i < places.Length; i++)
            {
                if (places[i] is >= 0 and int row)
                {
                    (means[row], sizes[row]) = (hazard.Means[i], sizes[row] + (hazard.Means[i] * hazard.Means[i]));
                    for (int k = 0; k < places.Length; k++)
                    {
                        gram[(row * n) + Math.Max(0, places[k])] +=
                            places[k] < 0 ? 0 : hazard.Covariances[(i * places.Length) + k];
                    }
                }
            }

            int first = Array.FindIndex(hazard.Levels, level => free.Contains(tiedTo[level]));
            if (first >= 0 && hazards.Find(known => known.Levels.Contains(tiedTo[hazard.Levels[first]])) is { } owner)
            {
                places = Places(owner);
                for (int i = 0; i < places.Length; i++)
                {
                    means[Math.Max(0, places[i])] -= places[i] < 0 ? 0 : owner.Means[i];
                }
            }

            if (Vectors.Largest(means) > 0)
            {
                Vectors.AddOuter(gram, 1, means);
            }
        }

        return (gram, sizes);

        // Where each of a hazard's effects is among the free ones; -1 if it is not.
        int[] Places(HazardScale hazard) => Array.ConvertAll(hazard.Effects, e => Array.IndexOf(effects, tiedTo[e]));
    }

    /// <summary>
    /// Combinations of the effects whose columns are orthonormal, by Gram-Schmidt. One that repeats the earlier ones
    /// keeps its own size, so that it shows up later as a direction of no information.
    /// </summary>
    private double[][] Whiten(double[] gram, double[] sizes)
    {
        int n = sizes.Length;
        double[][] axes = new double[n][];

        // The Gram matrix times each axis, or null for one that repeats the earlier ones.
        double[]?[] images = new double[n][];
        for (int k = 0; k < n; k++)
        {
            double[] axis = axes[k] = new double[n];
            double[] image = new double[n];
            axis[k] = 1;
            for (int earlier = 0; earlier < k; earlier++)
            {
                Vectors.AddScaled(axis, -images[earlier]?[k] ?? 0, axes[earlier]);
            }

            Vectors.Multiply(gram, axis, image);
            (double own, double left) = (gram[k * (n + 1)], Vectors.Dot(axis, image));
            bool varies = own > Constant * sizes[k];
            bool independent = varies && left > Collinear * own;
            IsIllConditioned |= independent && left < NearlyCollinear * own;
            double length = Math.Sqrt(independent ? left : varies ? own : sizes[k] > 0 ? sizes[k] : 1);
            for (int i = 0; i < n; i++)
            {
                (axis[i], image[i]) = (axis[i] / length, image[i] / length);
            }

            images[k] = independent ? image : null;
        }

        return axes;
    }
}
