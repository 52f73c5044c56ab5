using MultistateHpc.Numerics;

namespace MultistateHpc.Prediction;

/// <summary>Cuts a range of ages into stretches on which a Gauss rule does well.</summary>
internal static class Panels
{
    /// <summary>
    /// The ends of the stretches, in order. Beside the breaks, they shrink towards the origin: by halves down to the
    /// scale of the hazards, and then faster, for the powers and logarithms of age that are not smooth there.
    /// </summary>
    public static double[] Edges(double origin, double from, double to, double scale, IEnumerable<double> breaks)
    {
        List<double> edges = [.. breaks];
        for (int eighth = 2; eighth < 8; eighth++)
        {
            edges.Add(origin + ((to - origin) * eighth / 8));
        }

        double length = (to - origin) / 8;
        double small = Math.Min(scale, length);
        for (; length > 1e-6 * small; length /= length > small ? 2 : 6)
        {
            edges.Add(origin + length);
        }

        List<double> kept = [from];
        foreach (double edge in edges.Order())
        {
            double gap = 1e-11 * Math.Abs(edge);
            if (edge > kept[^1] + gap && edge < to - gap)
            {
                kept.Add(edge);
            }
        }

        return [.. kept, to];
    }

    /// <summary>The nodes of every stretch. Where a table makes many short stretches, each needs fewer.</summary>
    public static IEnumerable<(double Age, double Weight)> Nodes(double[] edges, int order)
    {
        for (int k = 1; k < edges.Length; k++)
        {
            double width = edges[k] - edges[k - 1];
            bool narrow = edges.Length > 60 && width < 0.1 * (edges[k] - edges[0]);
            var rule = GaussRule.Legendre(narrow ? (order + 2) / 3 : order);
            for (int i = 0; i < rule.Count; i++)
            {
                yield return (edges[k - 1] + (width * rule.Nodes[i]), width * rule.Weights[i]);
            }
        }
    }
}
