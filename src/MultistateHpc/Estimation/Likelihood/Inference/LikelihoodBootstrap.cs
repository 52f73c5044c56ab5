using MultistateHpc.Estimation.Likelihood.Fitting;
using MultistateHpc.Input;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Likelihood.Inference;

/// <summary>
/// Refits to resamples of subjects or clusters. Each sample keeps its size, unless clusters span samples.
/// </summary>
internal static class LikelihoodBootstrap
{
    private const int MaxUnits = 20_000_000;

    /// <summary>
    /// Each resample's values; NaN where a parameter ran off, and throughout if the fit did not converge.
    /// </summary>
    public static BootstrapDraws Run(LikelihoodFit fit, InferenceOptions options, RandomKey key, Place place)
    {
        Subjects subjects = fit.Subjects;
        if (subjects.ClusterSizes.Sum() > MaxUnits || subjects.ClusterSizes.Exists(size => size != Math.Floor(size)))
        {
            throw place.Error($"a bootstrap needs whole counts, and at most {MaxUnits} people.");
        }

        int[][] strata = [.. subjects.Clusters.Zip(subjects.Samples())
            .Where(subject => subject.First >= 0)
            .DistinctBy(subject => subject.First)
            .GroupBy(subject => options.Cluster is null ? subject.Second : 0, subject => subject.First)
            .Select(group => group.SelectMany(c => Enumerable.Repeat(c, (int)subjects.ClusterSizes[c])).ToArray())];
        var coordinates = new Reparameterisation(fit.Model, fit.Scaling, fit.Maximum.Values);
        double[] lengths = [.. coordinates.Jacobian(fit.Maximum.Values)
            .Chunk(Math.Max(1, coordinates.Count))
            .Select(row => Math.Sqrt(Vectors.Dot(row, row)))];

        // Each thread has a likelihood of its own. All have the same rules and keep them, so it cannot matter which.
        var plan = new BootstrapPlan(options.Resamples, subjects.ClusterSizes.Count, Draws(subjects, strata, key));
        return Bootstrap.Run(plan, fit.Maximum.Values.Length, fit.Compute, () =>
        {
            LogLikelihood likelihood = fit.SerialLikelihood();
            return new Refitter(drawn => Refit(fit, likelihood, Weights(subjects, drawn), lengths), likelihood);
        });
    }

    /// <summary>Draws within each stratum. A row of people who are alike counts by the share that is drawn.</summary>
    private static Resampler Draws(Subjects subjects, int[][] strata, RandomKey key) => (resample, drawn) =>
    {
        drawn.Clear();
        foreach ((int stratum, int[] units) in strata.Index())
        {
            double[] counts = new double[units.Length];
            Bootstrap.Draws(key.For(stratum))(resample, counts);
            for (int unit = 0; unit < units.Length; unit++)
            {
                drawn[units[unit]] += counts[unit] / subjects.ClusterSizes[units[unit]];
            }
        }
    };

    private static double[] Weights(Subjects subjects, double[] drawn) =>
        [.. subjects.Clusters.Select((cluster, i) => cluster < 0 ? 0 : drawn[cluster] * subjects.Weights[i])];

    private static double[] Refit(LikelihoodFit fit, LogLikelihood likelihood, double[] weights, double[] lengths)
    {
        likelihood.Weigh(weights);
        var coordinates = new Reparameterisation(fit.Model, fit.Scaling, fit.Maximum.Values);
        var search = new Search(likelihood, coordinates, fit.Maximiser.Bounds, new() { Replans = false });
        bool converged = search.MaximiseFromAnchor();
        return [.. search.Values.Select((value, i) =>
            converged
            && !InfiniteEstimates.HasStrayed(Math.Abs(value - fit.Maximum.Values[i]), lengths.ElementAtOrDefault(i))
                ? value
                : double.NaN)];
    }
}
