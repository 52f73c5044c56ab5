using System.Runtime.CompilerServices;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Likelihood.Fitting;

/// <summary>A log-likelihood less its penalty, with its derivatives, in the coordinates z of a search.</summary>
internal sealed class ScaledObjective
{
    private readonly SoftBounds bounds;
    private readonly double[] values;
    private readonly double[] derivatives;
    private readonly double[] unwanted;
    private double[]? hessian;
    private double[]? rows;

    public ScaledObjective(LogLikelihood likelihood, Reparameterisation coordinates, SoftBounds bounds)
    {
        (Likelihood, Coordinates, this.bounds) = (likelihood, coordinates, bounds);
        unwanted = new double[Count];
        values = coordinates.ValuesAt(unwanted);
        derivatives = new double[values.Length];
    }

    public LogLikelihood Likelihood { get; }

    public Reparameterisation Coordinates { get; }

    public int Count => Coordinates.Count;

    /// <summary>The log-likelihood at a point; NaN if it or its gradient is not finite.</summary>
    public double Evaluate(ReadOnlySpan<double> z, Span<double> gradient, bool penalised = true)
    {
        Coordinates.ToParameters(z, values);
        double value = Likelihood.Evaluate(values, derivatives);
        value -= penalised ? bounds.Apply(values, derivatives, []) : 0;
        Coordinates.PullBackGradient(values, derivatives, gradient);
        return double.IsFinite(value + Vectors.Dot(gradient, gradient)) ? value : double.NaN;
    }

    public double Evaluate(ReadOnlySpan<double> z) => Evaluate(z, unwanted);

    /// <summary>The same with the exact information, minus the Hessian. False if there is none here.</summary>
    public bool TryEvaluate(ReadOnlySpan<double> z, Span<double> gradient, Span<double> information, out double value)
    {
        Coordinates.ToParameters(z, values);
        hessian ??= Recycled.Array<double>(values.Length * values.Length);
        if (!Likelihood.TryEvaluate(values, derivatives, hessian, out value))
        {
            return false;
        }

        value -= bounds.Apply(values, derivatives, hessian);
        Coordinates.PullBackHessian(values, derivatives, hessian, gradient, information);
        double total = value + Vectors.Dot(gradient, gradient);
        foreach (ref double entry in information)
        {
            entry = -entry;
            total += entry;
        }

        value = double.IsFinite(total) ? value : double.NaN;
        return true;
    }

    /// <summary>The bounds that a point has passed, with their normals in z.</summary>
    public List<ActiveBound> ActiveBounds(double[] z)
    {
        Coordinates.ToParameters(z, values);
        return bounds.Active(values).ConvertAll(bound =>
        {
            double[] normal = new double[Count];
            Coordinates.PullBackGradient(values, bound.Normal, normal);
            return bound with { Normal = normal };
        });
    }

    /// <summary>
    /// The weighted sum of the outer products of the subjects' scores at a point; its lower triangle.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[] OuterProduct(double[] z)
    {
        Coordinates.ToParameters(z, values);
        rows = Likelihood.BySubject(values, rows);
        double[] outer = new double[Count * Count];
        double[] score = new double[Count];
        for (int subject = 0, width = 1 + values.Length; subject < Likelihood.Weights.Length; subject++)
        {
            Coordinates.PullBackGradient(values, rows.AsSpan((subject * width) + 1, values.Length), score);
            for (int i = 0; i < Count && Likelihood.Weights[subject] != 0; i++)
            {
                Vectors.AddScaled(outer.AsSpan(i * Count, i + 1), Likelihood.Weights[subject] * score[i], score);
            }
        }

        return outer;
    }

    /// <summary>
    /// Minus the Hessian at a point, from differences of the exact gradient between two steps along each axis. If the
    /// lower step is 0, the gradient at the point itself is used. A penalty has a kink, so its part is added apart.
    /// </summary>
    public double[] DifferencedInformation(double[] point, double[] gradient, double above, double below)
    {
        double[] information = new double[Count * Count];
        (double[] z, double[] lower, double[] upper) = ([.. point], [.. gradient], new double[Count]);
        List<ActiveBound> active = ActiveBounds(point);
        active.ForEach(bound => Vectors.AddOuter(information, 1, bound.Normal));
        if (active.Count > 0 && below == 0)
        {
            Evaluate(point, lower, penalised: false);
        }

        for (int i = 0; i < Count; i++)
        {
            if (below != 0)
            {
                z[i] = point[i] + below;
                Evaluate(z, lower, penalised: false);
            }

            z[i] = point[i] + above;
            Evaluate(z, upper, penalised: false);
            z[i] = point[i];
            for (int k = 0; k < Count; k++)
            {
                double half = (lower[k] - upper[k]) / (2 * (above - below));
                information[(i * Count) + k] += half;
                information[(k * Count) + i] += half;
            }
        }

        return information;
    }
}
