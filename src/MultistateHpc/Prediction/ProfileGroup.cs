using MultistateHpc.Input;
using MultistateHpc.Numerics;
using MultistateHpc.Results;

namespace MultistateHpc.Prediction;

/// <summary>
/// One value of a group: a row of one member or, with a scale, that row set against the first member's.
/// </summary>
internal readonly record struct GroupCell(int Member, PredictionEntry Entry, ContrastScale? Scale)
{
    public ValueRange Range => Scale switch
    {
        null => Entry.Quantity.Range,
        ContrastScale.Ratio => ValueRange.Positive,
        _ => ValueRange.Any,
    };
}

/// <summary>A cell's value at a fit, with its interval and how far it can be trusted.</summary>
internal readonly record struct CellEstimate(double Value, IntervalEstimate Interval, Estimability Estimability);

/// <summary>
/// Profiles that differ only in the covariate under 'contrast'; without that key, one profile. Their predictions and
/// contrasts are one vector function of the parameters, so a contrast's interval allows for the covariance of its
/// sides.
/// </summary>
internal sealed class ProfileGroup(PredictionTable table, IReadOnlyList<FilledProfile> members)
{
    /// <summary>The share of a quantity's largest value below which a quadrature's errors count as absolute.</summary>
    private const double Floor = 0.01;

    public IReadOnlyList<FilledProfile> Members => members;

    /// <summary>Each member's rows, and then each later member's contrasts.</summary>
    public IEnumerable<GroupCell> Cells => Enumerable.Range(0, members.Count)
        .SelectMany(_ => table.Entries, (member, entry) => new GroupCell(member, entry, null))
        .Concat(
            from member in Enumerable.Range(1, members.Count - 1)
            from entry in table.Entries
            from scale in Enum.GetValues<ContrastScale>()
            select new GroupCell(member, entry, scale));

    /// <summary>
    /// The distances at which two quadratures agree for the values, and at which a coarse one will do for their
    /// standard errors. With several continuous covariates each further digit costs many times more.
    /// </summary>
    private (double Values, double Errors) Tolerance =>
        members.Max(one => one.Dimensions) > 1.5 ? (1e-4, 3e-3) : (1e-8, 1e-5);

    /// <summary>The groups that some profiles make, in each of which the first is the reference.</summary>
    public static ProfileGroup[] Of(PredictionTable table, IReadOnlyList<FilledProfile> profiles, Setting? contrast)
    {
        if (contrast is null)
        {
            return [.. profiles.Select(profile => new ProfileGroup(table, [profile]))];
        }

        string name = contrast.Text();
        if (profiles.Any(profile => !profile.Given.Covariates.Has(name)))
        {
            throw contrast.Error($"'contrast' compares the values that 'at' gives a covariate, so write "
                + $"'at: {{{name}: [FIRST, SECOND]}}'. "
                + Suggestion.For(name, profiles.SelectMany(one => one.Given.Covariates.Names).Distinct()));
        }

        ProfileGroup[] groups = [.. profiles
            .GroupBy(
                one => string.Join('\n', one.Given.Labels.Where(at => !ProfileFiller.Same(at.Covariate, name)).Order()))
            .Select(group => new ProfileGroup(table, [.. group]))];
        return groups.Any(group => group.Members.Count > 1)
            ? groups
            : throw contrast.Error($"'contrast' needs two or more values of '{name}' under 'at', at the same values of "
                + "any other covariates.");
    }

    /// <summary>Every cell at a fit, and the error that the average over the population may have.</summary>
    public (CellEstimate[] Cells, double Error) Estimate(
        FittedModel fit, PredictionUncertainty uncertainty, int? draws, RandomKey? key)
    {
        int[] rules = [.. Enumerable.Range(0, members.Max(member => member.Rules))];
        Refined<double[]> refined = PopulationQuadrature.Converge(
            rules, rule => Values(fit, rule, fit.Values, isVariant: false), Distance, Tolerance.Values)!;
        int coarse = rules.First(rule => Distance(refined.Values[rule], refined.Value) <= Tolerance.Errors);
        double[] values = refined.Value;

        Estimability[] standings = uncertainty.Standings(Evaluate, refined.Values[coarse]);
        IntervalEstimate[]? intervals = fit.Covariance is null ? null
            : (draws, key) is (int count, RandomKey own) ? uncertainty.Draws(Evaluate, count, own)
            : uncertainty.Delta(
                near => Values(fit, coarse, near, isVariant: true), values, [.. Cells.Select(cell => cell.Range)]);
        CellEstimate[] cells = [.. values.Select((value, i) => new CellEstimate(
            value, standings[i] == Estimability.Sound ? intervals?[i] ?? IntervalEstimate.None : IntervalEstimate.None,
            standings[i]))];
        return (cells, refined.Error);

        double[] Evaluate(double[] parameters) => Values(fit, coarse, parameters, isVariant: false);
    }

    /// <summary>A fit may have placed knots that the model of the request left open.</summary>
    private double[] Values(FittedModel fit, int rule, double[] parameters, bool isVariant)
    {
        double[][] own = [.. members.Select(member => member.At(rule))
            .Select(people => table.Values(people.Quadrature, people.Rows.With(fit.Model), parameters, isVariant))];
        List<double> values = [.. own.SelectMany(member => member)];
        foreach (double[] later in own.Skip(1))
        {
            foreach ((double first, double value) in own[0].Zip(later))
            {
                values.Add(value - first);
                values.Add(first > 0 && value >= 0 && double.IsFinite(first) ? value / first : double.NaN);
            }
        }

        return [.. values];
    }

    /// <summary>The largest relative change in a member's row. One that is not finite is left empty anyway.</summary>
    public double Distance(double[] coarse, double[] fine)
    {
        IReadOnlyList<PredictionEntry> entries = table.Entries;
        return Enumerable.Range(0, members.Count * entries.Count)
            .Where(i => double.IsFinite(coarse[i] - fine[i]) && coarse[i] != fine[i])
            .GroupBy(i => (entries[i % entries.Count].Quantity.Name, entries[i % entries.Count].Row.Target))
            .Select(curve =>
            {
                double floor = Floor * curve.Max(i => Math.Abs(fine[i]));
                return curve.Max(i => Math.Abs(coarse[i] - fine[i]) / (Math.Abs(fine[i]) + floor + 1e-6));
            })
            .DefaultIfEmpty()
            .Max();
    }
}
