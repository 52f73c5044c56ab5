using System.Runtime.CompilerServices;
using MultistateHpc.Estimation.Likelihood.Compiled.Programs;
using MultistateHpc.Kernels;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Likelihood.Compiled;

/// <summary>
/// The nodes of I(u): Gauss-Legendre in s, with x the incomplete beta function I_s(p, q). The integrand has the powers
/// x^(1/gamma) at 0 and (1 - x)^(kappa - 1) at 1, and the map turns both into high powers of s. No table depends on
/// data, so each is made once.
/// </summary>
internal static class EntryRule
{
    /// <summary>The largest q, which the least shape of a wait needs.</summary>
    private const int MaxPower = 24;

    private static readonly Dictionary<int, double[]> Known = [];

    /// <summary>The fields of a rule's nodes, for <see cref="OnsetFormulas"/>. Never write to them.</summary>
    public static double[] Nodes(int count, double kappa, bool isCoarse)
    {
        // The integrand then ends like (1 - s)^(q kappa - 1). Few nodes can spare fewer for the ends.
        int p = isCoarse ? 2 : 3;
        int q = Math.Clamp((int)Math.Min(MaxPower, ((isCoarse ? 2.5 : 4.5) / kappa) + 0.7), p, MaxPower);
        int key = (((count * 4) + p) * (MaxPower + 1)) + q;
        lock (Known)
        {
            return Known.TryGetValue(key, out double[]? nodes) ? nodes : Known[key] = Make(count, p, q);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Write(double[] nodes, int node, double x, double logX, double wait, double weight)
    {
        (int lane, int length) = (node & (Block.Size - 1), ((OnsetFormulas.NodeFields - 1) * Block.Size) + 1);
        Span<double> fields = nodes.AsSpan(((node - lane) * OnsetFormulas.NodeFields) + lane, length);
        (fields[OnsetFormulas.NodeX * Block.Size], fields[OnsetFormulas.NodeLogX * Block.Size]) = (x, logX);
        (fields[OnsetFormulas.NodeWait * Block.Size], fields[OnsetFormulas.NodeWeight * Block.Size]) = (wait, weight);
    }

    /// <summary>
    /// I_s(p, q) is the probability of p or more successes in p + q - 1 trials, so 1 - x keeps its digits.
    /// </summary>
    private static double[] Make(int count, int p, int q)
    {
        var rule = GaussRule.Legendre(count);
        double[] nodes = new double[Block.Count(count) * OnsetFormulas.NodeFields * Block.Size];
        for (int node = 0, trials = p + q - 1; node < count; node++)
        {
            (double s, double t) = (rule.Nodes[node], rule.Nodes[count - 1 - node]);
            (double x, double rest, double density, double term) = (0, 0, 0, Math.Pow(t, trials));
            for (int k = 0; k <= trials; k++)
            {
                (x, rest) = k < p ? (x, rest + term) : (x + term, rest);
                density = k == p ? term * p / s : density;
                term *= (trials - k) * s / ((k + 1) * t);
            }

            Write(nodes, node, x, x < 0.5 ? Math.Log(x) : Elementary.Log1p(-rest), rest, rule.Weights[node] * density);
        }

        return nodes;
    }
}
