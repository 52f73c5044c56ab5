using MultistateHpc.Designs.Prevalent;
using MultistateHpc.Kernels.Likelihood;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Likelihood.Prevalent;

/// <summary>The shapes gamma and kappa, and the least and greatest rates among a cohort's profiles.</summary>
internal struct OnsetScales(double clock, double waitShape)
{
    public readonly double Clock = clock;
    public readonly double OnsetToEntryShape = waitShape;
    public double Slowest = double.PositiveInfinity;
    public double Fastest;
    public double MinLeaving = double.PositiveInfinity;
    public double MaxLeaving;
    public double MinWaitRate = double.PositiveInfinity;
    public double MaxWaitRate;

    public void Include((double Slowest, double Fastest, double Leaving) decay, double waitRate)
    {
        (Slowest, Fastest) = (Math.Min(Slowest, decay.Slowest), Math.Max(Fastest, decay.Fastest));
        (MinLeaving, MaxLeaving) = (Math.Min(MinLeaving, decay.Leaving), Math.Max(MaxLeaving, decay.Leaving));
        (MinWaitRate, MaxWaitRate) = (Math.Min(MinWaitRate, waitRate), Math.Max(MaxWaitRate, waitRate));
    }
}

/// <summary>A node of D, with its weight in x and log(omega).</summary>
internal readonly record struct SelectionNode(double X, double LogX, double LogOmega, double Weight);

/// <summary>
/// Writes the rule that <see cref="OnsetKernel"/> reads. Onset is at the share x of the clock at u, which is the share
/// alpha = x^(1/gamma) of u itself, and the wait is omega times u.
/// </summary>
internal sealed class OnsetNodes(OnsetToEntryTerms wait, bool selection, double resolution)
{
    /// <summary>
    /// The nodes at the first resolution, which most fits find fine enough: fours of them for the onset in D and in
    /// I(u), and those for each wait in D.
    /// </summary>
    private const int SelectionFours = 6, EntryFours = 9, WaitNodes = 22;

    private readonly (double Y, double Weight)[] outer =
        new (double, double)[4 * (int)((selection ? SelectionFours : EntryFours) * resolution)];

    private readonly (double Y, double Weight)[] inner =
        new (double, double)[selection ? (int)(WaitNodes * resolution) : 1];

    public int Outer => outer.Length;

    public int Inner => inner.Length;

    /// <summary>The nodes of D, the inner ones of each outer one together.</summary>
    public SelectionNode[] Selection => field ??= Recycled.Array<SelectionNode>(Outer * Inner);

    public bool IsSelection => selection;

    public double Resolution => resolution;

    /// <summary>Tails are cut where they have fallen by exp(-Depth): to 1e-10 at the first resolution.</summary>
    public double Depth => Math.Min(20 + (3 * resolution), 23 * resolution);

    public int Length => OnsetRule.Length + (outer.Length * (1 + (inner.Length * OnsetRule.NodeLength)));

    /// <summary>
    /// The rule for I(u), in which omega = 1 - alpha. The logs of the subjects' rho u^kappa range from least to most;
    /// where even the least is large, all waits are short and the nodes are kept to the last of the way to u.
    /// </summary>
    public void WriteEntry(Span<double> rule, double gamma, double kappa, double min, double max)
    {
        (int place, int at) = Begin(rule, 0, -1);
        double logLongest = Math.Min(0, (Math.Log(Depth + 10) - min) / kappa);
        double share = logLongest < 0 ? -Elementary.Expm1(gamma * Elementary.Log1p(-Math.Exp(logLongest))) : 1;
        double right = Math.Min(((Depth + 2) / kappa) + Math.Max(1, logLongest + (max / kappa)), 400);

        // Where the rule ends at the longest wait there is nothing left to integrate, so it need not come close.
        double left = logLongest < 0 ? 2 + Math.Log(1 + kappa) : Depth;
        foreach (Abscissa point in DoubleExponential.Interval(outer.Length, left, right))
        {
            (double x, double rest) = (1 - share + (share * point.X), share * point.Rest);
            double logAlpha = (x < 0.5 ? Math.Log(x) : Elementary.Log1p(-rest)) / gamma;
            double omega = -Elementary.Expm1(logAlpha);
            double derivative = Math.Exp(logAlpha) * logAlpha / omega;
            rule[place++] = x;
            Span<double> node = Node(rule, ref at, Math.Log(share * point.Weight), Math.Log(omega), kappa);
            node[OnsetRule.Sojourn] = rest;
            node[OnsetRule.LogWeightInClock] = (kappa - 1) * derivative;
            node[OnsetRule.WaitInClock] = kappa * derivative * node[OnsetRule.OnsetToEntry];
        }
    }

    /// <summary>The rule for D.</summary>
    public void WriteSelection(Span<double> rule, in OnsetScales scales)
    {
        (int place, int at) = Begin(rule, PlaceSelection(scales), 0);
        for (int k = 0; k < Selection.Length; k++)
        {
            (double x, double logX, double logOmega, double weight) = Selection[k];
            (double alpha, double omega) = (Math.Exp(logX / scales.Clock), Math.Exp(logOmega));
            double logEntry = Math.Log(alpha + omega);
            double clock = Math.Exp(scales.Clock * logEntry);
            rule[place + (k / Inner)] = x;
            Span<double> node = Node(rule, ref at, Math.Log(weight) + logOmega, logOmega, scales.OnsetToEntryShape);
            node[OnsetRule.Sojourn] = Math.Max(0, clock - x);
            node[OnsetRule.SojournInClock] = clock * ((scales.Clock * logEntry) - (alpha * logX / (alpha + omega)));
        }
    }

    /// <summary>
    /// Sets the nodes of D, and gives log(u). Here u is a time by which even the slowest profile has had its onset.
    /// </summary>
    public double PlaceSelection(in OnsetScales scales)
    {
        double horizon = Depth / scales.Slowest;
        double logEnd = Math.Log(horizon) / scales.Clock;
        double spread = Math.Log(horizon * scales.Fastest);
        DoubleExponential.LogHalfLine(outer, Depth, spread - 0.05);
        var waits = new WaitScales(
            (-Math.Log(scales.MaxWaitRate) / scales.OnsetToEntryShape) - logEnd,
            (Math.Log(Depth / scales.MinWaitRate) / scales.OnsetToEntryShape) - logEnd,
            Math.Log(wait.Limit) - logEnd);
        (SelectionNode[] nodes, int at) = (Selection, 0);
        foreach ((double y, double weight) in outer)
        {
            double logX = Math.Min(y - spread, 0);
            double x = Math.Exp(logX);
            PlaceWaits(scales, x, logX, horizon, waits);
            foreach ((double logOmega, double width) in inner)
            {
                nodes[at++] = new(x, logX, logOmega, weight * x * width);
            }
        }

        return logEnd;
    }

    private static Span<double> Node(Span<double> rule, ref int at, double logWeight, double logOmega, double kappa)
    {
        Span<double> node = rule.Slice(at, OnsetRule.NodeLength);
        at += OnsetRule.NodeLength;
        node.Clear();
        node[OnsetRule.LogWeight] = logWeight + ((kappa - 1) * logOmega);
        node[OnsetRule.LogWeightInShape] = kappa * logOmega;
        node[OnsetRule.OnsetToEntry] = Math.Exp(kappa * logOmega);
        node[OnsetRule.WaitInShape] = kappa * logOmega * node[OnsetRule.OnsetToEntry];
        return node;
    }

    /// <summary>Writes the head of a rule, and gives where its places and its inner nodes start.</summary>
    private (int Places, int Nodes) Begin(Span<double> rule, double logScale, double power)
    {
        rule[OnsetRule.OuterNodes] = outer.Length;
        rule[OnsetRule.InnerNodes] = inner.Length;
        rule[OnsetRule.LogScale] = logScale;
        rule[OnsetRule.Power] = power;
        rule[OnsetRule.Decays] = wait.Family == OnsetToEntryFamily.Uniform ? 0 : 1;
        return (OnsetRule.Length, OnsetRule.Length + outer.Length);
    }

    /// <summary>
    /// Sets the inner nodes to log(omega) and their widths in it. The integrand ends where the wait or the stay
    /// does, whichever is sooner; in the power of omega by which that one's hazard grows, it is a plain exponential.
    /// </summary>
    private void PlaceWaits(in OnsetScales scales, double x, double logX, double horizon, in WaitScales waits)
    {
        (double gamma, double kappa) = (scales.Clock, scales.OnsetToEntryShape);
        double longest = (Depth + (4 * kappa / gamma)) / (scales.MinLeaving * horizon);
        double lastSojourn = LogWaitFor(longest);
        double firstSojourn = LogWaitFor(1 / (scales.MaxLeaving * horizon));
        double start = Math.Min(firstSojourn, waits.First);
        (double end, double limit) = (Math.Min(lastSojourn, waits.Last), waits.Limit);
        if (limit < end)
        {
            foreach ((int k, Abscissa node) in DoubleExponential.Interval(inner.Length, Depth).Index())
            {
                inner[k] = (limit + Math.Log(node.X), node.Weight / node.X);
            }

            return;
        }

        double growth = gamma * (1 + (x / longest)) / (1 + Math.Exp((logX / gamma) - lastSojourn));
        double ofSojourn = end < firstSojourn - 4 ? 0 : Math.Max(1, double.IsFinite(growth) ? growth : 1);
        double power = Math.Max(kappa, ofSojourn);
        DoubleExponential.LogHalfLine(inner, Depth * power / kappa, (end - start) * power);
        foreach (ref (double Y, double Weight) node in inner.AsSpan())
        {
            node = (start + (node.Y / power), node.Weight / power);
        }

        // The wait in which the clock moves on by a share of its value at u.
        double LogWaitFor(double share)
        {
            double logEntry = Math.Log(x + share) / gamma;
            return logEntry + Math.Log(1 - Math.Exp((logX / gamma) - logEntry));
        }
    }

    /// <summary>The log(omega) at which waits begin to end, at which the last have, and at which they must.</summary>
    private readonly record struct WaitScales(double First, double Last, double Limit);
}
