using MultistateHpc.Compute;
using MultistateHpc.Estimation.Likelihood.Components;
using MultistateHpc.Estimation.Likelihood.PhaseType;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Likelihood;

/// <summary>The log-likelihood of one replicate's samples, as a function of all the analysis's parameters.</summary>
internal sealed class LogLikelihood : IDisposable
{
    /// <summary>
    /// The error aimed at in each subject's log-likelihood. It is well within <see cref="Refinement.Promised"/>, so
    /// that the sum over many subjects has its digits too.
    /// </summary>
    public const double Tolerance = 1e-8;

    /// <summary>The error that is allowed on the way to a maximum, where a rule need only not mislead.</summary>
    public const double RoughTolerance = 1e-4;

    private readonly List<AdaptiveComponent> components = [];
    private readonly int parameters;
    private double[] weights;

    /// <summary>
    /// Builds the components for some values. The subjects of the samples are numbered one sample after another.
    /// </summary>
    public LogLikelihood(IReadOnlyList<SampleModel> models, IReadOnlyList<Histories> samples, double[] subjectWeights,
        double[] values, ComputeContext compute)
    {
        (weights, parameters) = (subjectWeights, values.Length);
        int first = 0;
        for (int k = 0; k < samples.Count; k++)
        {
            (SampleModel model, Histories histories) = (models[k], samples[k]);
            Histories unfolded = PhaseHistories.Of(model, histories);
            foreach (ComponentBuilder plan in ComponentBuilder.Of(model.Unfolded, unfolded, compute))
            {
                components.Add(new(plan, first, histories.Sample.Subjects, values, RoughTolerance));
            }

            first += histories.Sample.Subjects;
        }

        Weigh(subjectWeights);
        FirstCost = Cost;
    }

    /// <summary>The operations of an evaluation on the rules that it was built with.</summary>
    public double FirstCost { get; }

    /// <summary>The operations that its evaluations and checks have taken so far.</summary>
    public double Work { get; private set; }

    /// <summary>
    /// The error in the log-likelihood that the latest refinement could not remove; 0 if it met its aim.
    /// </summary>
    public double Error => Sum(adaptive => adaptive.Missed);

    public double[] Weights => weights;

    /// <summary>What an evaluation with the exact Hessian costs, in gradients; infinity if there is none.</summary>
    public double HessianCost =>
        Sum(adaptive => adaptive.Component.Operations?.WithHessian ?? double.PositiveInfinity) / Math.Max(1, Cost);

    private double Cost => Sum(adaptive => adaptive.Component.Cost);

    public void Weigh(double[] subjectWeights)
    {
        weights = subjectWeights;
        foreach (AdaptiveComponent adaptive in components)
        {
            adaptive.Weigh(weights);
        }
    }

    public double Evaluate(double[] values, Span<double> gradient)
    {
        gradient.Clear();
        double sum = 0;
        foreach (AdaptiveComponent adaptive in components)
        {
            sum += adaptive.Component.Evaluate(values, gradient);
            Work += adaptive.Component.Cost;
        }

        return sum;
    }

    /// <summary>
    /// The same with the exact Hessian, a row for each parameter. False if some component has none here.
    /// </summary>
    public bool TryEvaluate(double[] values, Span<double> gradient, Span<double> hessian, out double sum)
    {
        gradient.Clear();
        hessian.Clear();
        sum = 0;
        foreach (AdaptiveComponent adaptive in components)
        {
            if (!adaptive.Component.TryEvaluate(values, gradient, hessian, out double value))
            {
                return false;
            }

            sum += value;
            Work += adaptive.Component.Operations?.WithHessian ?? 0;
        }

        return true;
    }

    /// <summary>See <see cref="LikelihoodComponent.Coarsen"/>. True if the function changed.</summary>
    public bool Coarsen(double decrement)
    {
        bool changed = false;
        foreach (AdaptiveComponent adaptive in components)
        {
            changed |= adaptive.Component.Coarsen(decrement);
        }

        return changed;
    }

    /// <summary>A row for each subject, without their weight: their log-likelihood, then its gradient.</summary>
    public double[] BySubject(double[] values, double[]? rows = null)
    {
        int width = 1 + parameters;
        rows ??= Recycled.Array<double>(checked(weights.Length * width));
        Array.Clear(rows);
        Work += 2 * Cost;
        components.ForEach(
            adaptive => adaptive.Component.AddSubjects(values, rows.AsSpan(adaptive.First * width), width));
        return rows;
    }

    /// <summary>
    /// Runs something that needs gradients only very near some values, as cheaply as the components allow.
    /// </summary>
    public void Near(double[] values, double timeScale, int evaluations, Action work)
    {
        try
        {
            components.ForEach(adaptive => adaptive.Component.Linearise(values, timeScale, evaluations));
            work();
        }
        finally
        {
            components.ForEach(adaptive => adaptive.Component.Restore());
        }
    }

    /// <summary>Lets each component refine its own rule at some values. True if anything changed.</summary>
    public bool Follow(double[] values, double tolerance = RoughTolerance) => Check(values, tolerance, false);

    /// <summary>The same, and checks each quadrature against a finer one. True if anything changed.</summary>
    public bool Refine(double[] values, double tolerance = Tolerance) => Check(values, tolerance, true);

    public void Dispose() => components.ForEach(adaptive => adaptive.Component.Dispose());

    private double Sum(Func<AdaptiveComponent, double> part)
    {
        double sum = 0;
        foreach (AdaptiveComponent adaptive in components)
        {
            sum += part(adaptive);
        }

        return sum;
    }

    private bool Check(double[] values, double tolerance, bool quadratures)
    {
        bool changed = false;
        foreach (AdaptiveComponent adaptive in components)
        {
            Refinement refinement =
                quadratures ? adaptive.Refine(values, tolerance) : adaptive.Follow(values, tolerance);
            (changed, Work) = (changed | refinement.Changed, Work + refinement.Work);
        }

        return changed;
    }
}
