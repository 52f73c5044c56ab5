using MultistateHpc.Estimation.Survival.Fitting;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Direct.Fitting;

/// <summary>
/// A member's influence on the estimating equations through the coefficients of the Cox model for censoring: B g,
/// where g is its influence on those coefficients and B the derivative of the equations in them. With x the
/// covariates of that model and xbar their mean over a risk set, B is the sum over members of
/// k U (sum of dL(u) (x - xbar(u)) over the censoring times that its weight spans)'. For one thread.
/// </summary>
internal sealed class CoxWeightInfluence
{
    private readonly DirectProblem problem;
    private readonly CoxModel model;
    private readonly double[] influences;
    private readonly double[] means;
    private readonly double[] derivative;

    public CoxWeightInfluence(DirectProblem problem)
    {
        (this.problem, model) = (problem, problem.CensoringModel!);
        CensoringWeights weights = problem.Weights;
        influences = model.Influences(weights.Cox!);
        derivative = new double[problem.Patterns.Size * model.Size];
        means = new double[weights.AtRisk.Length * model.Size];
        double[] sum = new double[model.Size];
        for (int u = weights.AtRisk.Length - 1, i = weights.Risks.Length - 1; u >= 0; u--)
        {
            for (; i >= problem.Responses.Censorings[u].First; i--)
            {
                Vectors.AddScaled(sum, weights.Risks[i], model.Baselines[0].Row(i));
            }

            Vectors.AddScaled(means.AsSpan(u * model.Size, model.Size), 1 / weights.AtRisk[u], sum);
        }
    }

    /// <summary>Works out B for a time that some censoring times have passed, from each member's score.</summary>
    public void Prepare(int passed, double[] scores)
    {
        (CensoringWeights weights, int size) = (problem.Weights, model.Size);
        (double[] drift, double[] span) = (new double[size], new double[size]);
        double hazard = 0;
        Array.Clear(derivative);
        for (int i = 0, u = 0; i < scores.Length; i++)
        {
            if (u < passed && problem.Responses.Censorings[u].First == i)
            {
                Vectors.AddScaled(drift, -weights.Hazards[u], means.AsSpan(u * size, size));
                hazard += weights.Hazards[u++];
            }

            drift.CopyTo(span, 0);
            Vectors.AddScaled(span, hazard, model.Baselines[0].Row(i));
            ReadOnlySpan<double> z = problem.Patterns[problem.Patterns.Of[i]];
            for (int j = 0; j < z.Length; j++)
            {
                Vectors.AddScaled(derivative.AsSpan(j * size, size), weights.Risks[i] * scores[i] * z[j], span);
            }
        }
    }

    public void Add(int member, Span<double> influence)
    {
        int size = model.Size;
        for (int j = 0; j < influence.Length; j++)
        {
            influence[j] += Vectors.Dot(derivative.AsSpan(j * size, size), influences.AsSpan(member * size, size));
        }
    }
}
