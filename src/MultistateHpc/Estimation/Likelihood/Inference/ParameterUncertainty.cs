using MultistateHpc.Estimation.Likelihood.Fitting;
using MultistateHpc.Input;
using MultistateHpc.Numerics;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Likelihood.Inference;

/// <summary>A fit's rows of estimates, with the standard errors and intervals that the analysis asks for.</summary>
internal sealed class ParameterUncertainty
{
    private readonly LikelihoodFit fit;
    private readonly double level;
    private readonly BootstrapDraws? resamples;

    public ParameterUncertainty(LikelihoodFit fit, InferenceOptions options, double level, Place place, RandomKey key)
    {
        (this.fit, this.level) = (fit, level);
        Maximum maximum = fit.Maximum;
        Covariance = maximum.IsReached && options.Robust
            ? fit.Scores.Sandwich()
            : Array.ConvertAll(maximum.Covariance, entry => entry / fit.Subjects.MeanWeight);
        Warnings.AddRange(options.Cluster?.FewClusters(fit.Subjects.ClusterSizes.Count, fit.Model.Free.Length) ?? []);
        if (maximum.IsReached && options.Resamples > 0)
        {
            resamples = LikelihoodBootstrap.Run(fit, options, key, place);
            UseResamples(resamples);
        }

        Estimates = new Estimate[maximum.Values.Length];
        for (int i = 0; i < Estimates.Length; i++)
        {
            Estimates[i] = Row(i);
        }

        foreach (int i in options.ProfileIntervals ? fit.Model.Free.Where(IsEstimated) : [])
        {
            UseProfile(i);
        }
    }

    public Estimate[] Estimates { get; }

    /// <summary>The covariance from which predictions take their intervals.</summary>
    public double[] Covariance { get; private set; }

    public List<string> Warnings { get; } = [];

    /// <summary>A parameter's row, with the interval that a covariance gives.</summary>
    public static Estimate WaldRow(LikelihoodModel model, Maximum maximum, double[] covariance, double level, int i)
    {
        (Estimand estimand, double value) = (model.Estimands[i], maximum.Values[i]);
        return maximum.Statuses[i] != FitStatus.Converged ? Estimate.Empty(estimand, maximum.Statuses[i])
            : model.Parameters[i].Fixed is not null ? Estimate.Wald(estimand, value, double.NaN)
            : Estimate.Wald(estimand, value, Math.Sqrt(covariance[i * (maximum.Values.Length + 1)]), level);
    }

    private bool IsEstimated(int i) => fit.Maximum.Statuses[i] == FitStatus.Converged;

    private Estimate Row(int i) => resamples is not null && IsEstimated(i) && fit.Model.Parameters[i].Fixed is null
        ? resamples.Percentile(i, fit.Model.Estimands[i], fit.Maximum.Values[i], level)
        : WaldRow(fit.Model, fit.Maximum, Covariance, level, i);

    private void UseResamples(BootstrapDraws draws)
    {
        int n = fit.Maximum.Values.Length;
        int[] estimated = [.. Enumerable.Range(0, n).Where(IsEstimated)];
        int failed = draws.Failed(estimated);
        if (failed > 0)
        {
            Warnings.Add($"In {failed} of {draws.Resamples} resamples some parameter had no "
                + "finite estimate. Its standard error and interval leave those out, so they are too narrow.");
        }

        // Where some parameter has no estimate, what does have one is a combination that only the information knows.
        if (draws.Resamples - failed > 1 && estimated.Length == n)
        {
            Covariance = draws.Covariance();
        }
    }

    private void UseProfile(int parameter)
    {
        double low = ProfileLikelihood.End(fit, parameter, -1, level);
        double high = ProfileLikelihood.End(fit, parameter, 1, level);
        for (int i = 0; i < Estimates.Length; i++)
        {
            if (fit.Model.TiedTo[i] == parameter)
            {
                Estimates[i] = Estimates[i] with { Low = low, High = high };
            }
        }

        if (double.IsNaN(low + high))
        {
            Warnings.Add($"The profile likelihood of {fit.Model.Parameters[parameter]} does "
                + "not fall far enough on both sides, so its interval lacks an end.");
        }
    }
}
