using MultistateHpc.Compute;
using MultistateHpc.Estimation;
using MultistateHpc.Input;
using MultistateHpc.Results;
using static MultistateHpc.Data.LabelMatch;

namespace MultistateHpc.Experiments;

/// <summary>An analysis's 'truth', which takes the place of the model's for the rows that it covers.</summary>
internal sealed class StatedTruth
{
    private readonly Analysis analysis;
    private readonly Setting? setting;
    private readonly Analysis? benchmark;
    private readonly List<(string? Target, Setting Term, double Value)> values = [];

    public StatedTruth(Analysis analysis, IReadOnlyList<Analysis> all)
    {
        this.analysis = analysis;
        setting = analysis.Context.Setting.Optional("truth");
        if (setting is { IsText: true })
        {
            string name = setting.Text();
            benchmark = all.FirstOrDefault(other => other.Name == name) ?? throw setting.Error(
                $"'truth' must be values by term, such as {{x: 0.5}}, or an analysis, "
                + $"and there is none named '{name}'. {Suggestion.For(name, all.Select(other => other.Name))}");
            return;
        }

        foreach (Setting entry in setting?.Entries() ?? [])
        {
            string? target = entry.IsMap ? entry.Name : null;
            values.AddRange((entry.IsMap ? entry.Entries() : [entry]).Select(term => (target, term, term.Number())));
        }
    }

    /// <summary>A warning if 'truth' is given but has no row to apply to; otherwise null.</summary>
    public string? Unused(bool hasRows) => setting is null || hasRows ? null
        : $"analysis '{analysis.Name}': 'truth' is not used, since it is only for a study and for 'limit'.";

    /// <summary>The true value of each of the analysis's rows; NaN where there is none.</summary>
    public double[] Of(IReadOnlyList<Estimand> rows, ComputeContext compute)
    {
        IReadOnlyList<Limit> limits = benchmark is null ? [] : benchmark.LargeSampleLimit(compute)
            ?? throw setting!.Error($"'{benchmark.Name}' has no large-sample limit that could serve as the truth.");
        if (rows.Count > 0)
        {
            values.ForEach(value => Check(value.Target, value.Term, rows));
        }

        Lazy<IReadOnlyDictionary<Estimand, double>> model = new(() => analysis.Truth(compute));
        double FromModel(Estimand row) => model.Value.GetValueOrDefault(row, double.NaN);
        return [.. rows.Select(row => Given(row) ?? Match(limits, row) ?? FromModel(row))];
    }

    /// <summary>The limit of the same row, or else of the only row with the same term and time.</summary>
    private static double? Match(IReadOnlyList<Limit> limits, Estimand row)
    {
        Limit[] alike = [.. limits.Where(limit => limit.Of.Term == row.Term && limit.Of.Time.Equals(row.Time))];
        return alike
            .Where(limit => alike.Length == 1 || limit.Of.Target == row.Target)
            .Select(limit => (double?)limit.Value)
            .FirstOrDefault();
    }

    private static void Check(string? target, Setting term, IReadOnlyList<Estimand> rows)
    {
        string[] terms = [.. rows.Where(row => target is null || IsSame(target, row.Target)).Select(row => row.Term)];
        if (terms.Length == 0)
        {
            throw term.Error(
                $"this analysis has no target '{target}'. {Suggestion.For(target!, rows.Select(row => row.Target))}");
        }

        if (!terms.Any(known => IsSame(term.Name, known)))
        {
            throw term.Error($"this analysis has no term '{term.Name}'. {Suggestion.For(term.Name, terms)}");
        }
    }

    /// <summary>A value for the row's target and term, or else for its term alone.</summary>
    private double? Given(Estimand row) => values
        .Where(value => IsSame(value.Term.Name, row.Term) && (value.Target is null || IsSame(value.Target, row.Target)))
        .OrderBy(value => value.Target is null)
        .Select(value => (double?)value.Value)
        .FirstOrDefault();
}
