using MultistateHpc.Models;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Ordinal;

/// <summary>Predictor c is the log odds of level c + 1 against level 0. Any predictors give valid chances.</summary>
internal sealed class GeneralisedLogit : LogitForm
{
    public override int FirstNumber => 1;

    public override bool Chances(ReadOnlySpan<double> eta, Span<double> chances)
    {
        double largest = 0;
        foreach (double predictor in eta)
        {
            largest = Math.Max(largest, predictor);
        }

        for (int level = 0; level < chances.Length; level++)
        {
            chances[level] = Math.Exp((level == 0 ? 0 : eta[level - 1]) - largest);
        }

        Vectors.Normalise(chances);
        return true;
    }

    public override void Predictors(ReadOnlySpan<double> chances, Span<double> eta)
    {
        for (int c = 0; c < eta.Length; c++)
        {
            eta[c] = Math.Log(chances[c + 1] / chances[0]);
        }
    }

    public override double Slope(ReadOnlySpan<double> eta, ReadOnlySpan<double> chances, ulong levels, int predictor)
    {
        bool inside = StateGraph.Contains(levels, predictor + 1);
        double others = 0;
        for (int level = 0; level < chances.Length; level++)
        {
            others += StateGraph.Contains(levels, level) == inside ? 0 : chances[level];
        }

        return chances[predictor + 1] * (inside ? others : -others);
    }

    public override double Observed(
        ReadOnlySpan<double> eta, int level, double barrier, Span<double> score, Span<double> information)
    {
        Span<double> chances = stackalloc double[eta.Length + 1];
        Chances(eta, chances);
        Covariance(chances, information);
        for (int c = 0; c < eta.Length; c++)
        {
            score[c] = (level == c + 1 ? 1 : 0) - chances[c + 1];
        }

        return Math.Log(chances[level]);
    }

    public override void Expected(ReadOnlySpan<double> eta, Span<double> information)
    {
        Span<double> chances = stackalloc double[eta.Length + 1];
        Chances(eta, chances);
        foreach (ref double chance in chances)
        {
            chance = chance > Negligible ? chance : 0;
        }

        Vectors.Normalise(chances);
        Covariance(chances, information);
    }

    private static void Covariance(ReadOnlySpan<double> chances, Span<double> matrix)
    {
        int n = chances.Length - 1;
        for (int c = 0; c < n; c++)
        {
            for (int d = 0; d <= c; d++)
            {
                matrix[(c * n) + d] = chances[c + 1] * ((c == d ? 1 : 0) - chances[d + 1]);
            }
        }
    }
}
