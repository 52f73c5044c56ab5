using MultistateHpc.Compute;
using MultistateHpc.Designs;
using MultistateHpc.Estimation.Checks;
using MultistateHpc.Estimation.Likelihood;
using MultistateHpc.Estimation.Likelihood.Inference;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Results;
using MultistateHpc.Tests.Support;

namespace MultistateHpc.Tests.Likelihood;

/// <summary>The log-likelihood of an experiment's first analysis, to be evaluated with no optimiser.</summary>
internal sealed class LikelihoodProbe : IDisposable
{
    private readonly Histories[] samples;

    public LikelihoodProbe(
        string yaml,
        Func<Estimand, double> at = null,
        ComputeContext compute = null,
        int replicate = 1,
        Func<Replicate, Sample, Sample> swap = null)
    {
        var analysis = (LikelihoodAnalysis)TestExperiment.Scenario(yaml).Analyses[0];
        Model = analysis.Model;
        Values = [.. Model.Estimands.Select((estimand, i) => at?.Invoke(estimand) ?? Model.Parameters[i].Value)];
        var drawn = TestExperiment.Replicate(replicate, compute);
        swap ??= (_, sample) => sample;
        samples = [.. Model.Samples.Select(model => new Histories(model, swap(drawn, drawn.Sample(model.Source))))];
        Weights = new Subjects(samples, analysis.Options).Weights;
        Function = new LogLikelihood(Model.Samples, samples, Weights, Values, drawn.Compute);
        Refined = Function.Refine(Values);
        Gradient = new double[Values.Length];
        Value = Function.Evaluate(Values, Gradient);
    }

    public LikelihoodModel Model { get; }

    public LogLikelihood Function { get; }

    public double[] Values { get; }

    /// <summary>Each subject's weight in <see cref="Value"/> and <see cref="Gradient"/>.</summary>
    public double[] Weights { get; private set; }

    public double Value { get; private set; }

    public double[] Gradient { get; }

    /// <summary>Whether the first rule or mesh was not good enough.</summary>
    public bool Refined { get; }

    /// <summary>Evaluates it again with the weights of another analysis of the same samples.</summary>
    public void Weigh(InferenceOptions options)
    {
        Weights = new Subjects(samples, options).Weights;
        Function.Weigh(Weights);
        Value = Function.Evaluate(Values, Gradient);
    }

    /// <summary>Its first sample, as the checks of fit would see it if <see cref="Values"/> were estimates.</summary>
    public FittedSample Fitted() => new(Model.Samples[0], samples[0], Values);

    public double[] BySubject() => [.. Function.BySubject(Values).Chunk(Values.Length + 1).Select(row => row[0])];

    /// <summary>Each subject's gradient at some values near <see cref="Values"/>, without their weight.</summary>
    public IEnumerable<double[]> Scores(double[] values) =>
        Function.BySubject(values).Chunk(values.Length + 1).Select(row => row[1..]);

    /// <summary>The Hessian at <see cref="Values"/>, where the engine has a formula for it; otherwise null.</summary>
    public double[] Hessian()
    {
        double[] hessian = new double[Values.Length * Values.Length];
        return double.IsFinite(Function.HessianCost)
            && Function.TryEvaluate(Values, new double[Values.Length], hessian, out _)
            ? hessian
            : null;
    }

    /// <summary>Asserts that each entry of the gradient is the slope of the value.</summary>
    public void AssertGradientMatchesDifferences(double tolerance = 2e-6)
    {
        Assert.True(double.IsFinite(Value));
        for (int i = 0; i < Values.Length; i++)
        {
            double slope = ((8 * (At(i, 2e-4) - At(i, -2e-4))) - At(i, 4e-4) + At(i, -4e-4)) / 24e-4;
            Assert.True(
                Math.Abs(slope - Gradient[i]) <= tolerance * (1 + Math.Abs(slope)),
                $"{Model.Estimands[i]}: the gradient is {Gradient[i]}, but differences give {slope}");
        }
    }

    public void Dispose() => Function.Dispose();

    private double At(int parameter, double change)
    {
        double[] values = [.. Values];
        values[parameter] += change;
        return Function.Evaluate(values, new double[values.Length]);
    }
}
