using MultistateHpc.Data;
using MultistateHpc.Numerics;
using MultistateHpc.Prediction;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Survival.Fitting;

/// <summary>Carries the uncertainty of a Cox fit over to anything whose gradient is known.</summary>
internal sealed class CoxUncertainty(CoxHazards hazards, bool robust)
{
    // The change, relative to a prediction, that counts over a unit step along a flat direction. A hazard that recedes
    // to 0 is far below this when the search ends.
    private const double Change = 1e-4;

    private readonly FittedBaseline[] models = [.. hazards.Models];

    private readonly int[][] clusters =
        [.. hazards.Baselines.Select(one => robust ? Rows.Take(hazards.Sample.Clusters, one.Rows.Subjects) : [])];

    /// <summary>
    /// If the model holds, the steps at known coefficients are uncorrelated with one another and with the coefficients.
    /// The sandwich is the sum of the squares of the clusters' influences.
    /// </summary>
    public double Variance(double[] gradient)
    {
        double[] influences = new double[robust ? hazards.Sample.ClusterCount : 0];
        double variance = 0;
        foreach ((FittedBaseline baseline, int[] own) in hazards.Baselines.Zip(clusters))
        {
            ReadOnlySpan<double> bySlot = gradient.AsSpan(baseline.FirstStep, baseline.Sums.Sets.Times.Length);
            if (robust)
            {
                baseline.Sums.AddInfluences(bySlot, own, influences);
                continue;
            }

            for (int slot = 0; slot < bySlot.Length; slot++)
            {
                variance += bySlot[slot] * bySlot[slot] * baseline.Sums.StepVariance(slot);
            }
        }

        foreach (FittedBaseline model in models)
        {
            double[] scaled = Scaled(model, gradient.AsSpan(model.FirstCoefficient));
            variance += Vectors.Dot(scaled, gradient.AsSpan(model.FirstCoefficient));
            double[] scores = model.Regression.ClusterScores;
            for (int cluster = 0; cluster < influences.Length; cluster++)
            {
                influences[cluster] += Vectors.Dot(scaled, scores.AsSpan(cluster * scaled.Length));
            }
        }

        return robust ? Vectors.Dot(influences, influences) : variance / hazards.Sample.MeanWeight;
    }

    /// <summary>Whether a value rests on coefficients that have no estimate.</summary>
    public Estimability EstimabilityOf(double value, double[] gradient) => models
        .Max(model => model.Regression.Fit.Infinite.StatusOf(direction =>
            !(Math.Abs(Vectors.Dot(direction, gradient.AsSpan(model.FirstCoefficient)))
                <= Change * (Math.Abs(value) + 0.01)))) switch
    {
        FitStatus.NotIdentified => Estimability.NotIdentified,
        FitStatus.Boundary => Estimability.Unbounded,
        _ => Estimability.Sound,
    };

    /// <summary>The covariance of a model's coefficients times a vector.</summary>
    private static double[] Scaled(FittedBaseline model, ReadOnlySpan<double> vector)
    {
        double[] scaled = new double[model.Regression.Fit.Coefficients.Length];
        Vectors.Multiply(model.Regression.Fit.Covariance, vector[..scaled.Length], scaled);
        return scaled;
    }
}
