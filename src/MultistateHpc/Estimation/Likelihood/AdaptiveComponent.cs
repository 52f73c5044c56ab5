using MultistateHpc.Estimation.Likelihood.Components;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Likelihood;

/// <summary>A sample's component as it stands, which is built again when its quadrature must change.</summary>
internal sealed class AdaptiveComponent
{
    /// <summary>The factor between the nodes of two quadratures, and the finest resolution.</summary>
    private const double Growth = 1.4;
    private const double Finest = 16;

    /// <summary>A quadrature is not refined to more than this many times its first cost.</summary>
    private const double MaxCostGrowth = 200;

    private readonly ComponentBuilder builder;
    private readonly double firstCost;
    private readonly int subjects;
    private double resolution = 1;
    private double[] weights = [];

    /// <summary>Builds it for some values, with its own rule good to a tolerance.</summary>
    public AdaptiveComponent(ComponentBuilder builder, int first, int subjects, double[] values, double tolerance)
    {
        (this.builder, First, this.subjects) = (builder, first, subjects);
        Component = builder.Build(values, resolution);
        Component.Refine(values, tolerance);
        firstCost = Component.Cost;
    }

    public LikelihoodComponent Component { get; private set; }

    /// <summary>The number of its sample's first subject.</summary>
    public int First { get; }

    /// <summary>The error in its sum that the latest refinement could not remove; 0 if that kept the promise.</summary>
    public double Missed { get; private set; }

    public void Weigh(double[] subjectWeights)
    {
        weights = subjectWeights;
        Component.Weigh(weights.AsSpan(First));
    }

    /// <summary>Lets the component refine its own rule, or builds one that suits.</summary>
    public Refinement Follow(double[] values, double tolerance)
    {
        bool suits = Component.Suits(values);
        if (!suits)
        {
            Replace(builder.Build(values, resolution), resolution);
        }

        Refinement refinement = Component.Refine(values, tolerance);
        Missed = refinement.Missed;
        return refinement with { Changed = refinement.Changed || !suits };
    }

    /// <summary>The same, and then checks a quadrature against finer ones until two agree in every subject.</summary>
    public Refinement Refine(double[] values, double tolerance)
    {
        Refinement first = Follow(values, tolerance);
        if (builder.Method == Approximation.None)
        {
            return first;
        }

        (double[] current, double before, double work) = (BySubject(Component, values), resolution, first.Work);
        while (true)
        {
            LikelihoodComponent check = builder.Build(values, resolution * Growth);
            check.Weigh(weights.AsSpan(First));
            Refinement own = check.Refine(values, tolerance);
            double[] finer = BySubject(check, values);
            QuadratureError error = Compare(current, finer);
            work += own.Work + check.Cost;

            // A finer one that misses its own aim is still taken if that is the lesser error by far.
            bool room = (own.Missed == 0 || own.Missed < error.Total / 10) && check.Size < TermList.MaxSteps
                && resolution * Growth < Finest && check.Cost < MaxCostGrowth * firstCost;
            if (Math.Max(error.Largest, builder.Bias?.Invoke(error) ?? 0) <= tolerance || !room)
            {
                check.Dispose();
                Missed += error.Largest > Refinement.Promised ? error.Total : 0;
                return new(first.Changed || resolution != before, Missed) { Work = work };
            }

            Replace(check, resolution * Growth);
            (current, Missed) = (finer, own.Missed);
        }
    }

    private double[] BySubject(LikelihoodComponent component, double[] values)
    {
        double[] rows = Recycled.Array<double>(subjects);
        component.AddSubjects(values, rows, 1);
        return rows;
    }

    private QuadratureError Compare(double[] first, double[] second)
    {
        (double largest, double total, double net) = (0, 0, 0);
        for (int i = 0; i < subjects; i++)
        {
            double difference = Math.Abs(first[i] - second[i]);
            difference = double.IsNaN(difference) ? double.PositiveInfinity : difference;
            largest = Math.Max(largest, difference);
            total += weights[First + i] == 0 ? 0 : difference * weights[First + i];
            net += weights[First + i] == 0 ? 0 : (first[i] - second[i]) * weights[First + i];
        }

        return new(largest, total, net);
    }

    private void Replace(LikelihoodComponent component, double finer)
    {
        Component.Dispose();
        (Component, resolution) = (component, finer);
        Component.Weigh(weights.AsSpan(First));
    }
}
