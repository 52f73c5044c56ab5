using System.Runtime.CompilerServices;
using MultistateHpc.Models;

namespace MultistateHpc.Estimation.Ordinal;

/// <summary>
/// mu_c = P(level > c) = expit(eta_c). The chance of a middle level c + 1 is written as the product
/// mu_c (1 - mu_(c+1)) (1 - exp(-gap)), with gap = eta_c - eta_(c+1), which does not cancel in the tails.
/// </summary>
internal sealed class CumulativeLogit : LogitForm
{
    public override int FirstNumber => 0;

    public override bool Chances(ReadOnlySpan<double> eta, Span<double> chances)
    {
        bool ordered = true;
        double above = 1;
        for (int c = 0; c < eta.Length; c++)
        {
            (double mu, double rest) = Links.Expit(eta[c]);
            chances[c] = above * rest * (c == 0 ? 1 : Share(eta[c - 1] - eta[c]));
            ordered &= chances[c] >= 0;
            above = mu;
        }

        chances[eta.Length] = above;
        return ordered;
    }

    public override void Predictors(ReadOnlySpan<double> chances, Span<double> eta)
    {
        for (int c = 0; c < eta.Length; c++)
        {
            (double above, double below) = (0, 0);
            for (int level = 0; level < chances.Length; level++)
            {
                (above, below) = level > c ? (above + chances[level], below) : (above, below + chances[level]);
            }

            eta[c] = Math.Log(above / below);
        }
    }

    public override double Slope(ReadOnlySpan<double> eta, ReadOnlySpan<double> chances, ulong levels, int predictor)
    {
        (double mu, double rest) = Links.Expit(eta[predictor]);
        int gains = StateGraph.Contains(levels, predictor + 1) ? 1 : 0;
        return mu * rest * (gains - (StateGraph.Contains(levels, predictor) ? 1 : 0));
    }

    /// <summary>The barrier is a small count for the factor 1 - exp(-gap) of every middle level.</summary>
    public override double Observed(
        ReadOnlySpan<double> eta, int level, double barrier, Span<double> score, Span<double> information)
    {
        int n = eta.Length;
        (double chance, double penalty) = (1, 0);
        if (level > 0)
        {
            (double mu, double rest) = Links.Expit(eta[level - 1]);
            (chance, score[level - 1], information[(level - 1) * (n + 1)]) = (mu, rest, mu * rest);
        }

        if (level < n)
        {
            (double mu, double rest) = Links.Expit(eta[level]);
            (chance, score[level], information[level * (n + 1)]) = (chance * rest, -mu, mu * rest);
        }

        for (int c = 1; c < n; c++)
        {
            if (!(eta[c - 1] > eta[c]))
            {
                return double.NegativeInfinity;
            }

            if (c == level || barrier > 0)
            {
                double share = Share(eta[c - 1] - eta[c]);
                double slope = (barrier + (c == level ? 1 : 0)) * (1 - share) / share;
                chance *= c == level ? share : 1;
                penalty += barrier > 0 ? barrier * Math.Log(share) : 0;
                score[c - 1] += slope;
                score[c] -= slope;
                information[(c - 1) * (n + 1)] += slope / share;
                information[c * (n + 1)] += slope / share;
                information[(c * n) + c - 1] = -slope / share;
            }
        }

        return Math.Log(chance) + penalty;
    }

    public override void Expected(ReadOnlySpan<double> eta, Span<double> information)
    {
        int n = eta.Length;
        (double above, double earlier) = (1, 0);
        for (int c = 0; c <= n; c++)
        {
            // Level c has the derivative 'earlier' in predictor c - 1 and minus 'slope' in predictor c.
            (double mu, double rest) = c < n ? Links.Expit(eta[c]) : (0, 1);
            double slope = mu * rest > Negligible ? mu * rest : 0;
            double chance = above * rest * (c == 0 || c == n ? 1 : Share(eta[c - 1] - eta[c]));
            if (earlier > 0)
            {
                information[(c - 1) * (n + 1)] += earlier * earlier / chance;
            }

            if (slope > 0)
            {
                information[c * (n + 1)] = slope * slope / chance;
            }

            if (earlier > 0 && slope > 0)
            {
                information[(c * n) + c - 1] = -earlier * slope / chance;
            }

            (above, earlier) = (mu, slope);
        }
    }

    /// <summary>1 - exp(-gap), by its series where the difference would cancel.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Share(double gap) =>
        Math.Abs(gap) < 1e-4 ? gap * (1 - (gap / 2) + (gap * gap / 6)) : 1 - Math.Exp(-gap);
}
