using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Likelihood.Fitting;

/// <summary>A start from an earlier fit of the same process, for each hazard that it determined well.</summary>
internal static class WarmStart
{
    /// <summary>The variance of a typical subject's log hazard beyond which a crude rate is the safer start.</summary>
    private const double MaxVariance = 1;

    public static double[] From(Maximum earlier, double[] crude, LikelihoodModel model, Scaling scaling)
    {
        if (earlier.Status != FitStatus.Converged || !scaling.Stretches.IsEmpty)
        {
            return crude;
        }

        double[] start = [.. crude];
        List<HazardScale> hazards = scaling.Hazards[..model.Unfolded.Hazards.Count];
        List<HazardScale> others = [];
        foreach (HazardScale hazard in hazards)
        {
            if (Variance(hazard, earlier) < MaxVariance)
            {
                foreach (int i in (int[])[.. hazard.Levels, .. hazard.Effects, hazard.Shape])
                {
                    if (i >= 0 && model.Parameters[i].Fixed is null)
                    {
                        start[i] = earlier.Values[i];
                    }
                }
            }
            else
            {
                others.Add(hazard);
            }
        }

        // The others keep their crude rates at the typical time, under any shape that they share with those.
        start = model.Tie(start);
        foreach (HazardScale hazard in others)
        {
            double shift = hazard.Offset(crude) - hazard.Offset(start);
            foreach (int level in hazard.Levels)
            {
                start[level] += model.Parameters[level].Fixed is null ? shift : 0;
            }
        }

        return model.Tie(start);
    }

    /// <summary>
    /// The mean over subjects of the variance of their log hazard, in the band where that is largest.
    /// </summary>
    private static double Variance(HazardScale hazard, Maximum fit)
    {
        (int n, int count) = (fit.Values.Length, hazard.Effects.Length);
        double largest = hazard.Levels.Length == 0 ? double.PositiveInfinity : 0;
        foreach (int level in hazard.Levels)
        {
            int[] parameters = [.. hazard.Effects, level, Math.Max(hazard.Shape, 0)];
            double[] slopes =
                [.. hazard.Means, 1, hazard.Shape < 0 ? 0 : Math.Exp(fit.Values[hazard.Shape]) * hazard.LogTime];
            double variance = 0;
            for (int i = 0; i < parameters.Length; i++)
            {
                for (int k = 0; k < parameters.Length; k++)
                {
                    double product = (slopes[i] * slopes[k])
                        + (i < count && k < count ? hazard.Covariances[(i * count) + k] : 0);
                    variance += product * fit.Covariance[(parameters[i] * n) + parameters[k]];
                }
            }

            largest = Math.Max(largest, variance);
        }

        return largest;
    }
}
