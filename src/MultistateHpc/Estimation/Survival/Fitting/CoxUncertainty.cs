using MultistateHpc.Data;
using MultistateHpc.Numerics;
using MultistateHpc.Prediction;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Survival.Fitting;

/// <summary>Carries the uncertainty of a Cox fit over to anything whose gradient is known.</summary>
internal sealed class CoxUncertainty(CoxHazards hazards, bool robust)
{
    // The changes, relative to a prediction, that count: along a flat direction of unit length, and over a Newton step
    // towards infinity. That step has little left to gain, so it moves what stays finite by far less.
    private const double FlatChange = 1e-6;
    private const double RecedingChange = 1e-3;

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
    public Estimability Standing(double value, double[] gradient)
    {
        Estimability standing = Estimability.Sound;
        foreach (FittedBaseline model in models)
        {
            CoxFit fit = model.Regression.Fit;
            if (fit.Statuses.Contains(FitStatus.NotIdentified)
                && fit.Likelihood!.FlatDirections().Exists(direction => Changes(model, direction, FlatChange)))
            {
                return Estimability.NotIdentified;
            }

            if (fit.Statuses.Contains(FitStatus.Boundary)
                && Changes(model, Scaled(model, fit.Likelihood!.Score), RecedingChange))
            {
                standing = Estimability.Unbounded;
            }
        }

        return standing;

        bool Changes(FittedBaseline model, double[] direction, double tolerance) =>
            !(Math.Abs(Vectors.Dot(direction, gradient.AsSpan(model.FirstCoefficient)))
                <= tolerance * (Math.Abs(value) + 0.01));
    }

    /// <summary>The covariance of a model's coefficients times a vector.</summary>
    private static double[] Scaled(FittedBaseline model, ReadOnlySpan<double> vector)
    {
        double[] scaled = new double[model.Regression.Fit.Coefficients.Length];
        Vectors.Multiply(model.Regression.Fit.Covariance, vector[..scaled.Length], scaled);
        return scaled;
    }
}
