using MultistateHpc.Compute;
using MultistateHpc.Data;
using MultistateHpc.Input;
using MultistateHpc.Numerics;

namespace MultistateHpc.Designs;

/// <summary>
/// Draws levels at visits 1, 2, ... from a cumulative-logit transition model. A subject effect, added to every
/// predictor after the first visit, makes the panel not Markov.
/// </summary>
internal sealed class OrdinalPanelSimulator : SampleSource
{
    private const int MostRows = 200_000_000;

    // The last word of a subject's random counter.
    private const int ForLevel = 0;
    private const int ForDropout = 1;
    private const int ForEffect = 2;

    private readonly int subjects;
    private readonly double[] initial;
    private readonly double[] dropout;
    private readonly OrdinalLaw law;

    public OrdinalPanelSimulator(SampleContext context)
        : base(context)
    {
        Setting ordinal = context.Setting.Required(Key.Name).Allow(Key.Keys!);
        if (Setting.Entries().FirstOrDefault(key => key.Name is not ("design" or "size" or "ordinal")) is { } other)
        {
            throw other.Error($"'{other.Name}' has no meaning beside 'ordinal'. Such a panel takes only a 'size'.");
        }

        Visits = ordinal.Required("visits").Integer(2, 10_000);
        subjects = context.Setting.Required("size").Integer(1, MostRows / Visits);
        (Levels, initial) = ReadInitial(ordinal.Required("initial"));
        dropout = ReadDropout(ordinal.Optional("dropout"), Levels.Count);
        SubjectSd = ordinal.Optional("subject_sd")?.Number(Domain.NotNegative) ?? 0;
        law = new(ordinal.Required("coefficients"), Levels.Count, Schema.WithTime());
    }

    public static Key Key { get; } = new("ordinal", "Draws the panel from a joint ordinal model, not from 'model'.")
    {
        Keys =
        [
            new("visits", "How many visits are planned."),
            new("initial", "The chance of each level at the first visit: a list, or a map from the levels in order."),
            new("coefficients", "The model's coefficients, named as in the results. Those not given are 0."),
            new("subject_sd", "The standard deviation of a normal subject effect on every logit. The default is 0."),
            new("dropout", "The chance of leaving after a visit, or one for each level seen there. The default is 0."),
        ],
    };

    public IReadOnlyList<string> Levels { get; }

    public int Visits { get; }

    public double SubjectSd { get; }

    public override long Size => subjects;

    public override PanelSample Draw(RandomKey key, ComputeContext compute)
    {
        Covariates people = Context.Population.Draw(key.For("covariates"), subjects);
        int[] owner = new int[subjects * Visits];
        double[] times = new double[owner.Length];
        for (int row = 0; row < owner.Length; row++)
        {
            (owner[row], times[row]) = (row / Visits, (row % Visits) + 1);
        }

        double[][] columns = law.Columns(people.Take(owner).WithTime(times));
        List<int> kept = new(owner.Length);
        List<int> levels = new(owner.Length);
        int[] first = new int[subjects + 1];
        for (int subject = 0; subject < subjects; subject++)
        {
            Follow(subject, key, columns, kept, levels);
            first[subject + 1] = kept.Count;
        }

        return new()
        {
            Name = Name,
            Place = Setting.Place,
            Covariates = people.Take([.. kept.ConvertAll(row => owner[row])]),
            States = Levels,
            First = first,
            Time = [.. kept.ConvertAll(row => times[row])],
            State = [.. levels],
            Schemes = [.. Enumerable.Repeat(Scheme.Visit, kept.Count)],
            Observation = Observation.Plain,
        };
    }

    /// <summary>The chance of each level in a drawn row, given the row before and no subject effect.</summary>
    public Func<int, double[]> ChancesIn(PanelSample sample)
    {
        double[][] columns = law.Columns(sample.Covariates.WithTime(sample.Time));
        return row =>
        {
            double[] chances = [.. initial];
            if (sample.Time[row] > 1)
            {
                law.Chances(columns, row, sample.State[row - 1], 0, chances);
            }

            return chances;
        };
    }

    private static (string[] Levels, double[] Chances) ReadInitial(Setting setting)
    {
        IReadOnlyList<Setting> items = setting.IsMap ? setting.Entries() : setting.Items();
        double[] chances = [.. items.Select(item => item.Number(Domain.Probability))];
        return chances.Length is < 2 or > Limits.States || Math.Abs(chances.Sum() - 1) > 1e-6
            ? throw setting.Error($"'initial' needs a chance for each of 2 to {Limits.States} levels, adding up to 1.")
            : ([.. items.Select((item, level) => setting.IsMap ? item.Name : Numerals.Format(level))], chances);
    }

    private static double[] ReadDropout(Setting? setting, int levels)
    {
        double[] chances = [.. setting?.Items().Select(item => item.Number(Domain.Probability)) ?? [0]];
        return chances.Length == levels ? chances
            : chances.Length == 1 ? [.. Enumerable.Repeat(chances[0], levels)]
            : throw setting!.Error($"'dropout' needs one chance, or one for each of the {levels} levels.");
    }

    /// <summary>Counts down from the top, so that a larger predictor never gives a lower level for one draw.</summary>
    private static int Pick(ReadOnlySpan<double> chances, double uniform)
    {
        int level = chances.Length - 1;
        while (level > 0 && (uniform -= chances[level]) > 0)
        {
            level--;
        }

        return level;
    }

    private void Follow(int subject, RandomKey key, double[][] columns, List<int> kept, List<int> levels)
    {
        double effect = SubjectSd == 0
            ? 0
            : MathNet.Numerics.Distributions.Normal.InvCDF(0, SubjectSd, key.Uniform(subject, 0, ForEffect));
        Span<double> chances = stackalloc double[initial.Length];
        initial.CopyTo(chances);
        for (int visit = 0; visit < Visits; visit++)
        {
            int row = (subject * Visits) + visit;
            if (visit > 0)
            {
                law.Chances(columns, row, levels[^1], effect, chances);
            }

            kept.Add(row);
            levels.Add(Pick(chances, key.Uniform(subject, visit, ForLevel)));
            if (dropout[levels[^1]] > 0 && key.Uniform(subject, visit, ForDropout) < dropout[levels[^1]])
            {
                break;
            }
        }
    }
}
