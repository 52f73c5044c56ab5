using MultistateHpc.Designs.Outcomes;
using MultistateHpc.Kernels.Likelihood;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Likelihood.Hidden;

/// <summary>
/// One outcome of one sample, for starting a fit and for telling states apart. A state's profile is the arguments of
/// its law, or the probabilities of all the categories, at the mean covariates.
/// </summary>
internal sealed class OutcomeFit
{
    /// <summary>
    /// The share at each end that is pulled in before rows are grouped, so that no outlier makes a group.
    /// </summary>
    private const double Trimmed = 0.01;

    private const int LloydSteps = 20;

    /// <summary>The weight of all rows in a group's categories, which keeps a start off the boundary.</summary>
    private const double Shrinkage = 0.3;

    /// <summary>Cutting a mixture into groups takes about this much off their variances.</summary>
    private const double LostVariance = 1.5;

    private readonly OutcomeColumn column;
    private readonly double[] means;
    private readonly double[] slopes;

    /// <summary>The rows that have a value, in order of their scores, and those scores.</summary>
    private readonly int[] order;
    private readonly double[] scores;

    /// <param name="fitted">Its parameters.</param>
    /// <param name="column">Its values.</param>
    /// <param name="regressors">The sample's regressors.</param>
    /// <param name="means">Their means.</param>
    public OutcomeFit(FittedOutcome fitted, OutcomeColumn column, double[][] regressors, double[] means)
    {
        (Fitted, this.column, this.means) = (fitted, column, means);
        List<int> rows = new(column.Values.Length);
        for (int row = 0; row < column.Values.Length; row++)
        {
            if (column.Has(row) && Data.Rows.IsComplete(regressors, row))
            {
                rows.Add(row);
            }
        }

        order = [.. rows];
        scores = Array.ConvertAll(order, row => Law.Score(column.Values[row], column.TotalOf(row)));
        slopes = new double[means.Length];
        if (HasVariance)
        {
            RemoveTrend(regressors);
        }

        Array.Sort(scores, order);
        Spread = Deviation(0, scores.Length) is > 0 and double spread ? spread : 1;
    }

    public FittedOutcome Fitted { get; }

    /// <summary>The rows that have a value.</summary>
    public int Count => order.Length;

    /// <summary>Whether its second parameter is the log of a standard deviation.</summary>
    public bool HasVariance => Law.Density == OutcomeDensity.Normal;

    /// <summary>The standard deviation of its scores, less any outliers.</summary>
    public double Spread { get; }

    private OutcomeModel Outcome => Fitted.Outcome;

    private OutcomeLaw Law => Outcome.Law;

    /// <summary>
    /// Each row's group, from the lowest values up, or -1. Groups are of one size, or else are those of k-means. Where
    /// categories are named as the states are, each is its state's group.
    /// </summary>
    public int[] Groups(int[] states, bool byMeans)
    {
        int[] groups = new int[column.Values.Length];
        groups.AsSpan().Fill(-1);
        int[] named = [.. Outcome.Categories.Select(label => Array.IndexOf(states, Outcome.Graph.Find(label)))];
        bool byName = byMeans && named.Count(group => group >= 0) == states.Length;
        int[] ends = Ends(states.Length, byMeans);
        for (int i = 0, group = 0; i < Count; i++)
        {
            while (i >= ends[group + 1])
            {
                group++;
            }

            groups[order[i]] = byName ? named[(int)scores[i]] : group;
        }

        return groups;
    }

    /// <summary>The least standard deviation within one of so many groups, of those that have any.</summary>
    public double Resolution(int groups)
    {
        int[] ends = Ends(groups, byMeans: true);
        return ends.Zip(ends[1..], Deviation).Where(sd => sd > 1e-9 * Spread).Append(Spread).Min();
    }

    /// <summary>The profile of the rows in a group; null if they are too few.</summary>
    public double[]? ProfileOf(int[] groups, int group)
    {
        (double count, double mean, double squares) = (0, 0, 0);
        double[] shares = new double[Outcome.Categories.Count];
        for (int i = 0; i < Count; i++)
        {
            if (groups[order[i]] == group)
            {
                double x = HasVariance ? scores[i] : column.Values[order[i]] / column.TotalOf(order[i]);
                double before = mean;
                mean += (x - mean) / ++count;
                squares += (x - before) * (x - mean);
            }
        }

        for (int i = 0; i < Count && Outcome.IsCategorical; i++)
        {
            shares[(int)scores[i]] += (Shrinkage / Count) + (groups[order[i]] == group ? (1 - Shrinkage) / count : 0);
        }

        double variance = squares > 1e-18 * count * Spread * Spread ? squares / count : Spread * Spread / 100;
        return count < 2 ? null : Outcome.IsCategorical ? shares : Law.FromMoments(mean, LostVariance * variance);
    }

    /// <summary>A state's profile at some values; null if it has no law. An effect that is NaN counts as 0.</summary>
    public double[]? ProfileAt(double[] values, int state)
    {
        if (!Fitted.Predictors.TryGetValue(state, out FittedPredictor[]? predictors))
        {
            return null;
        }

        double[] arguments = Array.ConvertAll(predictors, one => values[one.Intercept] + Offset(one, values));
        return Outcome.IsCategorical ? Outcome.ProbabilitiesAt(state, arguments) : arguments;
    }

    /// <summary>Gives a state a profile, with the effects that all rows together show.</summary>
    public void Set(double[] values, int state, double[]? profile)
    {
        if (profile is null || !Fitted.Predictors.TryGetValue(state, out FittedPredictor[]? predictors))
        {
            return;
        }

        int[] categories = Outcome.CategoriesOf(state);
        foreach ((int k, FittedPredictor predictor) in predictors.Index())
        {
            for (int e = 0; e < predictor.Effects.Length; e++)
            {
                values[predictor.Effects[e]] = slopes[predictor.Regressors[e]];
            }

            double value = !Outcome.IsCategorical ? profile[k]
                : Math.Log((profile[categories[k + 1]] + 1e-3) / (profile[categories[0]] + 1e-3));
            values[predictor.Intercept] = value - Offset(predictor, values);
        }
    }

    /// <summary>The squared distance between two profiles, over what both have. A location counts most.</summary>
    public double Distance(double[]? first, double[]? second) => first is null || second is null ? 0 : first
        .Select((x, k) => (x - second[k]) / (Outcome.IsCategorical ? 0.5 : k == 0 ? Spread : HasVariance ? 2 : 20))
        .Sum(difference => double.IsFinite(difference) ? difference * difference : 0);

    private double Offset(FittedPredictor predictor, double[] values) => predictor.Effects
        .Select((effect, e) => double.IsNaN(values[effect]) ? 0 : values[effect] * means[predictor.Regressors[e]])
        .Sum();

    private double Winsorised(int i) =>
        Math.Clamp(scores[i], scores[(int)(Trimmed * Count)], scores[^(1 + (int)(Trimmed * Count))]);

    private double Mean(int first, int end)
    {
        double sum = 0;
        for (int i = first; i < end; i++)
        {
            sum += Winsorised(i);
        }

        return sum / (end - first);
    }

    private double Deviation(int first, int end)
    {
        (double mean, double squares) = (Mean(first, end), 0);
        for (int i = first; i < end; i++)
        {
            squares += (Winsorised(i) - mean) * (Winsorised(i) - mean);
        }

        return Math.Sqrt(squares / (end - first));
    }

    /// <summary>Where each group of the sorted scores starts, and where the last ends.</summary>
    private int[] Ends(int groups, bool byMeans)
    {
        int[] ends = [.. Enumerable.Range(0, groups + 1).Select(group => (int)((long)Count * group / groups))];
        if (!byMeans || Count == 0)
        {
            return ends;
        }

        // Centres that start evenly over the range find a small group that groups of one size would swallow.
        (double low, double high) = (Winsorised(0), Winsorised(Count - 1));
        double[] centres = [.. Enumerable.Range(0, groups).Select(k => low + ((high - low) * (k + 0.5) / groups))];
        double[] sums = new double[Count + 1];
        for (int i = 0; i < Count; i++)
        {
            sums[i + 1] = sums[i] + Winsorised(i);
        }

        int[] found = [.. ends];
        for (int step = 0; step < LloydSteps; step++)
        {
            for (int k = 1; k < groups; k++)
            {
                found[k] = Math.Max(found[k - 1], SortedTimes.CountUpTo(scores, (centres[k - 1] + centres[k]) / 2));
            }

            for (int k = 0; k < groups; k++)
            {
                int size = found[k + 1] - found[k];
                centres[k] = size == 0 ? centres[k] : (sums[found[k + 1]] - sums[found[k]]) / size;
            }
        }

        return found.Zip(found[1..]).All(group => group.Second - group.First >= 2) ? found : ends;
    }

    /// <summary>Takes off the least-squares fit on the regressors that every state has.</summary>
    private void RemoveTrend(double[][] regressors)
    {
        int[] shared = [.. Enumerable.Range(0, means.Length)
            .Where(r => Fitted.Predictors.Values.All(own => own[0].Regressors.Contains(r)))];
        double[][] x = Array.ConvertAll(shared, r => Array.ConvertAll(order, row => regressors[r][row] - means[r]));
        double centre = shared.Length == 0 || Count == 0 ? 0 : scores.Average();
        double[] y = shared.Length == 0 ? [] : Array.ConvertAll(scores, score => score - centre);
        double[] products = [.. x.SelectMany(_ => x, (one, other) => Vectors.Dot(one, other))];
        double[] solution = Array.ConvertAll(x, one => Vectors.Dot(one, y));
        if (shared.Length > 0 && Cholesky.Factor(products, shared.Length))
        {
            Cholesky.Solve(products, shared.Length, solution);
            foreach ((int k, int r) in shared.Index())
            {
                slopes[r] = solution[k];
                Vectors.AddScaled(scores, -solution[k], x[k]);
            }
        }
    }
}
