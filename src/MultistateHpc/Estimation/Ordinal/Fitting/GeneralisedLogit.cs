using MultistateHpc.Models;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Ordinal.Fitting;

/// <summary>
/// Predictor c is the log odds of level c + 1 against level 0. Any predictors give valid probabilities.
/// </summary>
internal sealed class GeneralisedLogit : LogitForm
{
    public override int FirstNumber => 1;

    public override bool Probabilities(ReadOnlySpan<double> eta, Span<double> probabilities)
    {
        probabilities[0] = 0;
        eta.CopyTo(probabilities[1..]);
        Vectors.Softmax(probabilities);
        return true;
    }

    public override void Predictors(ReadOnlySpan<double> probabilities, Span<double> eta)
    {
        for (int c = 0; c < eta.Length; c++)
        {
            eta[c] = Math.Log(probabilities[c + 1] / probabilities[0]);
        }
    }

    public override double Slope(
        ReadOnlySpan<double> eta, ReadOnlySpan<double> probabilities, ulong levels, int predictor)
    {
        bool inside = StateGraph.Contains(levels, predictor + 1);
        double others = 0;
        for (int level = 0; level < probabilities.Length; level++)
        {
            others += StateGraph.Contains(levels, level) == inside ? 0 : probabilities[level];
        }

        return probabilities[predictor + 1] * (inside ? others : -others);
    }

    public override double Observed(
        ReadOnlySpan<double> eta, int level, double barrier, Span<double> score, Span<double> information)
    {
        Span<double> probabilities = stackalloc double[eta.Length + 1];
        Probabilities(eta, probabilities);
        Covariance(probabilities, information);
        for (int c = 0; c < eta.Length; c++)
        {
            score[c] = (level == c + 1 ? 1 : 0) - probabilities[c + 1];
        }

        return Math.Log(probabilities[level]);
    }

    public override void Expected(ReadOnlySpan<double> eta, Span<double> information)
    {
        Span<double> probabilities = stackalloc double[eta.Length + 1];
        Probabilities(eta, probabilities);
        foreach (ref double probability in probabilities)
        {
            probability = probability > Negligible ? probability : 0;
        }

        Vectors.Normalise(probabilities);
        Covariance(probabilities, information);
    }

    private static void Covariance(ReadOnlySpan<double> probabilities, Span<double> matrix)
    {
        int n = probabilities.Length - 1;
        for (int c = 0; c < n; c++)
        {
            for (int d = 0; d <= c; d++)
            {
                matrix[(c * n) + d] = probabilities[c + 1] * ((c == d ? 1 : 0) - probabilities[d + 1]);
            }
        }
    }
}
