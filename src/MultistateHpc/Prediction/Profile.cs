using MultistateHpc.Data;
using MultistateHpc.Input;

namespace MultistateHpc.Prediction;

/// <summary>Values of some covariates at which to predict, as columns of one row.</summary>
internal sealed record Profile(IReadOnlyList<Covariate> Columns)
{
    private const int MaxProfiles = 10_000;

    public Covariates Covariates => new(1, Columns);

    /// <summary>The values as the results show them.</summary>
    public IReadOnlyList<(string Covariate, string Value)> Labels =>
        [.. Columns.Select(column => (column.Name, column.Text(0)))];

    /// <summary>
    /// Reads 'at': a map from covariates to values, of which every combination is taken, or a list of such maps.
    /// Without it there is one profile, with no values.
    /// </summary>
    public static IReadOnlyList<Profile> Read(Setting? at, CovariateSchema schema)
    {
        List<Profile> all = [];
        foreach (Setting map in at?.Items() ?? [])
        {
            List<Profile> crossed = [new([])];
            foreach (Setting entry in map.Entries())
            {
                Covariate[] choices = Choices(entry, schema);
                crossed = all.Count + ((long)crossed.Count * choices.Length) > MaxProfiles
                    ? throw entry.Error($"'at' has more than {MaxProfiles} combinations, which is the limit.")
                    : [.. crossed.SelectMany(_ => choices, (earlier, next) => new Profile([.. earlier.Columns, next]))];
            }

            all.AddRange(crossed);
        }

        return all.Count > 0 ? all : [new([])];
    }

    /// <summary>
    /// A factor's first level or a number's mean, as a column of one row. The mean has twelve digits of the largest
    /// value, so that it does not depend on the order of the rows and a centred covariate's is 0.
    /// </summary>
    public static Covariate Typical(string name, CovariateSchema schema, Place place)
    {
        if (schema.Levels(name, place) is { } levels)
        {
            return new(name, [0], levels);
        }

        double[] seen = [.. schema.Sources.SelectMany(source => source.Find(name)?.Values ?? []).Where(double.IsFinite)
            .Order().DefaultIfEmpty()];
        double digits = 12 - Math.Floor(Math.Log10(Math.Max(-seen[0], seen[^1])));
        bool rounds = seen.Length > 1 && digits is >= 0 and <= 15;
        return new(name, [rounds ? Math.Round(seen.Average(), (int)digits) + 0.0 : seen.Average()]);
    }

    public override string ToString() => string.Join(", ", Labels.Select(pair => $"{pair.Covariate} = {pair.Value}"));

    private static Covariate[] Choices(Setting entry, CovariateSchema schema)
    {
        string name = entry.Name.ToLowerInvariant();
        if (name == Covariates.Time || (name == Covariates.EntryTime && !schema.Has(name)))
        {
            throw entry.Error($"'{entry.Name}' changes along a life, so it cannot be under 'at'. Use 'times' or 's'.");
        }

        bool undatedBirth = name == Covariates.Birth && !schema.Has(name);
        IReadOnlyList<string>? levels = undatedBirth ? null : schema.Levels(entry.Name, entry.Place);
        double[] values = levels is not null ? [.. entry.Items().Select(item => Level(item, levels))]
            : entry.IsMap || !entry.Items().All(item => item.IsFlag) ? entry.Numbers()
            : [.. entry.Items().Select(item => item.Flag() ? 1.0 : 0)];
        return values.Length == 0
            ? throw entry.Error($"'{entry.Name}' needs one or more values.")
            : [.. values.Distinct().Select(value => new Covariate(entry.Name, [value], levels))];
    }

    private static double Level(Setting item, IReadOnlyList<string> levels) =>
        LabelMatch.Find(levels, item.Text()) is >= 0 and int level
            ? level
            : throw item.Error($"'{item.Name}' has no level '{item.Text()}'. {Suggestion.For(item.Text(), levels)}");
}
