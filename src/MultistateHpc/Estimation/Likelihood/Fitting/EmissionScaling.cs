using MultistateHpc.Estimation.Likelihood.Hidden;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Input;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Likelihood.Fitting;

/// <summary>
/// The part of <see cref="Scaling"/> for outcomes, and for the covariates of errors and of initial probabilities. It
/// starts hidden states from groups of similar rows, and says which state is most like which.
/// </summary>
internal sealed class EmissionScaling
{
    /// <summary>A standard deviation this far below that of any group of rows has collapsed.</summary>
    private const double Collapsed = 1e-3;

    /// <summary>The outcomes of a sample by which rows are grouped in turn.</summary>
    private const int MaxLeads = 3;

    private readonly LikelihoodModel model;
    private readonly List<OutcomeFit[]> samples = [];

    /// <summary>
    /// For a parameter in the units of an outcome, the log of the standard deviation that goes with it.
    /// </summary>
    private readonly Dictionary<int, int> units = [];
    private readonly Dictionary<int, double[]> grouped = [];

    public EmissionScaling(LikelihoodModel model, IReadOnlyList<Histories> data)
    {
        this.model = model;
        foreach ((SampleModel sample, Histories histories) in model.Samples.Zip(data))
        {
            if (sample.Emissions.Factors is { } factors)
            {
                Add(factors, histories.EmissionRows!);
            }
        }

        States = [.. Outcomes.SelectMany(outcome => outcome.Fitted.Predictors.Keys).Distinct()
            .OrderBy(state => (Numerals.Parse(model.Process.Graph.Labels[state]) ?? double.MaxValue, state))];
        Stated = Outcomes.Any() ? [.. model.Parameters.Select(parameter => parameter.Value)] : [];
        IsOrderStated = States.Any(a => States.Any(b => Distance(Stated, a, Stated, b) > 0))
            || Outcomes.Any(outcome =>
                States.DistinctBy(state => outcome.ProfileAt(Stated, state) is [double.NaN, ..]).Count() > 1);
        foreach (OutcomeFit outcome in Outcomes.Where(outcome => outcome.HasVariance))
        {
            double floor = Math.Log(Collapsed * outcome.Resolution(States.Length));
            foreach (FittedPredictor[] own in outcome.Fitted.Predictors.Values)
            {
                Floors.Add((own[1].Intercept, floor));
                Array.ForEach([own[0].Intercept, .. own[0].Effects], parameter => units[parameter] = own[1].Intercept);
            }
        }
    }

    /// <summary>The predictors that have covariates.</summary>
    public List<HazardScale> Predictors { get; } = [];

    /// <summary>The least value of each log standard deviation.</summary>
    public List<(int Parameter, double Value)> Floors { get; } = [];

    /// <summary>The states that have the law of some outcome, in the order of their labels.</summary>
    public int[] States { get; }

    /// <summary>The values that the experiment gives; NaN where it gives none.</summary>
    public double[] Stated { get; }

    /// <summary>Whether those say which state is which.</summary>
    public bool IsOrderStated { get; }

    /// <summary>The number of ways in which rows are grouped.</summary>
    public int Groupings => samples.Count == 0 ? 0 : 2 * Math.Min(MaxLeads, samples.Max(outcomes => outcomes.Length));

    private IEnumerable<OutcomeFit> Outcomes => samples.SelectMany(outcomes => outcomes);

    /// <summary>The change in a parameter that means as much as 1 does in a log rate, near some values.</summary>
    public double UnitOf(int parameter, double[] values) =>
        units.TryGetValue(parameter, out int logSd) ? Math.Exp(values[logSd]) : 1;

    /// <summary>Some values with the outcomes' parameters taken from a grouping, in any order that is stated.</summary>
    public double[] Start(double[] values, int grouping)
    {
        if (!grouped.TryGetValue(grouping, out double[]? ascending))
        {
            ascending = grouped[grouping] = new double[values.Length];
            samples.ForEach(outcomes => Group(outcomes, grouping, ascending));
        }

        return Relabelled(values, ascending, IsOrderStated ? Matching(ascending, Stated) : States);
    }

    /// <summary>
    /// For each of the <see cref="States"/>, the one whose outcomes at some values are most like its own at others.
    /// Pairs are swapped while that helps, which for one number puts them in the same order.
    /// </summary>
    public int[] Matching(double[] values, double[] reference)
    {
        int n = States.Length;
        double[] cost = [.. States.SelectMany(_ => States, (to, from) => Distance(values, from, reference, to))];
        int[] match = [.. Enumerable.Range(0, n)];
        for (bool swapped = true; swapped;)
        {
            swapped = false;
            for (int pair = 0; pair < n * n; pair++)
            {
                (int a, int b) = Math.DivRem(pair, n);
                double now = cost[(a * n) + match[a]] + cost[(b * n) + match[b]];
                if (cost[(a * n) + match[b]] + cost[(b * n) + match[a]] < now * (1 - 1e-9))
                {
                    (match[a], match[b], swapped) = (match[b], match[a], true);
                }
            }
        }

        return Array.ConvertAll(match, k => States[k]);
    }

    /// <summary>Some values in which each state has the outcomes that its match has in others.</summary>
    public double[] Relabelled(double[] values, double[] source, int[] matching)
    {
        double[] result = [.. values];
        foreach (OutcomeFit outcome in Outcomes)
        {
            foreach ((int state, int match) in States.Zip(matching))
            {
                outcome.Set(result, state, outcome.ProfileAt(source, match) ?? outcome.ProfileAt(source, state));
            }
        }

        return model.Tie([.. result.Select((value, i) => model.Parameters[i].Fixed ?? value)]);
    }

    private double Distance(double[] first, int one, double[] second, int other) =>
        Outcomes.Sum(outcome => outcome.Distance(outcome.ProfileAt(first, one), outcome.ProfileAt(second, other)));

    /// <summary>Groups a sample's rows by one outcome. Another that those rows lack is grouped by itself.</summary>
    private void Group(OutcomeFit[] outcomes, int grouping, double[] values)
    {
        bool byMeans = grouping % 2 == 0;
        int[] groups = outcomes[grouping / 2 % outcomes.Length].Groups(States, byMeans);
        foreach (OutcomeFit outcome in outcomes)
        {
            foreach ((int group, int state) in States.Index())
            {
                outcome.Set(
                    values, state, outcome.ProfileOf(groups, group)
                        ?? outcome.ProfileOf(outcome.Groups(States, false), group));
            }
        }
    }

    private void Add(EmissionFactors factors, EmissionRows rows)
    {
        int[] complete = rows.Columns.Length == 0 ? []
            : [.. Enumerable.Range(0, rows.Columns[0].Length).Where(row => Data.Rows.IsComplete(rows.Columns, row))];
        double[] means =
            Array.ConvertAll(rows.Columns, x => complete.Sum(row => x[row]) / Math.Max(1, complete.Length));
        double[][] centred = [.. rows.Columns.Select((x, r) => Array.ConvertAll(complete, row => x[row] - means[r]))];
        foreach ((int intercept, int[] effects, int[] own, _) in
            factors.Predictors.Where(one => one.Effects.Length > 0))
        {
            Predictors.Add(new([intercept], effects, Data.Rows.Take(means, own), [.. own.SelectMany(
                _ => own, (a, b) => Vectors.Dot(centred[a], centred[b]) / Math.Max(1, complete.Length))]));
        }

        // Numbers tell states apart better than categories do, and many values better than few.
        OutcomeFit[] outcomes = [.. factors.Outcomes
            .Select((outcome, k) => new OutcomeFit(outcome, rows.Outcomes!.Columns[k], rows.Columns, means))
            .OrderBy(outcome => (outcome.Fitted.Outcome.IsCategorical, -outcome.Count))];
        samples.AddRange(outcomes.Length > 0 ? [outcomes] : []);
    }
}
