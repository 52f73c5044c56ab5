using MultistateHpc.Compute;
using MultistateHpc.Data;
using MultistateHpc.Input;
using MultistateHpc.Numerics;

namespace MultistateHpc.Designs.Panel;

/// <summary>
/// Draws levels at visits 1, 2, ... from a cumulative-logit transition model. A subject effect, added to every
/// predictor after the first visit, makes the panel not Markov.
/// </summary>
internal sealed class OrdinalPanelSimulator : SampleSource
{
    private const int MaxRows = 200_000_000;

    // The last word of a subject's random counter.
    private const int ForLevel = 0;
    private const int ForDropout = 1;
    private const int ForEffect = 2;

    private readonly int subjects;
    private readonly double[] initial;
    private readonly double[] dropout;
    private readonly OrdinalTransitionModel model;

    public OrdinalPanelSimulator(SampleContext context)
        : base(context)
    {
        Setting ordinal = context.Setting.Required(Key.Name).Allow(Key.Keys!);
        if (Setting.Entries().FirstOrDefault(key => key.Name is not ("design" or "size" or "ordinal")) is { } other)
        {
            throw other.Error($"'{other.Name}' has no meaning beside 'ordinal'. Such a panel takes only a 'size'.");
        }

        Visits = ordinal.Required("visits").Integer(2, 10_000);
        subjects = context.Setting.Required("size").Integer(1, MaxRows / Visits);
        (Levels, initial) = ReadInitial(ordinal.Required("initial"));
        dropout = ReadDropout(ordinal.Optional("dropout"), Levels.Count);
        SubjectSd = ordinal.Optional("subject_sd")?.Number(Domain.NotNegative) ?? 0;
        model = new(ordinal.Required("coefficients"), Levels.Count, Schema.WithTime());
    }

    public static Key Key { get; } = new("ordinal", "Draws the panel from a joint ordinal model, not from 'model'.")
    {
        Keys =
        [
            new("visits", "How many visits are planned."),
            new("initial",
                "The probability of each level at the first visit: a list, or a map from the levels in order."),
            new("coefficients", "The model's coefficients, named as in the results. Those not given are 0."),
            new("subject_sd", "The standard deviation of a normal subject effect on every logit. The default is 0."),
            new("dropout",
                "The probability of leaving after a visit, or one for each level seen there. The default is 0."),
        ],
    };

    public IReadOnlyList<string> Levels { get; }

    public int Visits { get; }

    public double SubjectSd { get; }

    public override long Size => subjects;

    public override double ExpectedRows => (double)subjects * Visits;

    public override PanelSample Draw(RandomKey key, ComputeContext compute)
    {
        Covariates people = Context.Population.Draw(key.For("covariates"), subjects);
        int[] owner = new int[subjects * Visits];
        double[] times = new double[owner.Length];
        for (int row = 0; row < owner.Length; row++)
        {
            (owner[row], times[row]) = (row / Visits, (row % Visits) + 1);
        }

        double[][] columns = model.Columns(people.Take(owner).WithTime(times));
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
            ObservationTypes = [.. Enumerable.Repeat(ObservationType.Visit, kept.Count)],
            ObservationModel = ObservationModel.Plain,
        };
    }

    /// <summary>The probability of each level in a drawn row, given the row before and no subject effect.</summary>
    public Func<int, double[]> ProbabilitiesIn(PanelSample sample)
    {
        double[][] columns = model.Columns(sample.Covariates.WithTime(sample.Time));
        return row =>
        {
            double[] probabilities = [.. initial];
            if (sample.Time[row] > 1)
            {
                model.Probabilities(columns, row, sample.State[row - 1], 0, probabilities);
            }

            return probabilities;
        };
    }

    private static (string[] Levels, double[] Probabilities) ReadInitial(Setting setting)
    {
        IReadOnlyList<Setting> items = setting.IsMap ? setting.Entries() : setting.Items();
        double[] probabilities = [.. items.Select(item => item.Number(Domain.Probability))];
        return probabilities.Length is < 2 or > Limits.States || Math.Abs(probabilities.Sum() - 1) > 1e-6
            ? throw setting.Error(
                $"'initial' needs a probability for each of 2 to {Limits.States} levels, adding up to 1.")
            : ([.. items.Select((item, level) => setting.IsMap ? item.Name : Numerals.Format(level))], probabilities);
    }

    private static double[] ReadDropout(Setting? setting, int levels)
    {
        double[] probabilities = [.. setting?.Items().Select(item => item.Number(Domain.Probability)) ?? [0]];
        return probabilities.Length == levels ? probabilities
            : probabilities.Length == 1 ? [.. Enumerable.Repeat(probabilities[0], levels)]
            : throw setting!.Error($"'dropout' needs one probability, or one for each of the {levels} levels.");
    }

    /// <summary>Counts down from the top, so that a larger predictor never gives a lower level for one draw.</summary>
    private static int Pick(ReadOnlySpan<double> probabilities, double uniform)
    {
        int level = probabilities.Length - 1;
        while (level > 0 && (uniform -= probabilities[level]) > 0)
        {
            level--;
        }

        return level;
    }

    private void Follow(int subject, RandomKey key, double[][] columns, List<int> kept, List<int> levels)
    {
        double effect = SubjectSd == 0
            ? 0
            : SubjectSd * Tails.NormalQuantile(key.Uniform(subject, 0, ForEffect));
        Span<double> probabilities = stackalloc double[initial.Length];
        initial.CopyTo(probabilities);
        for (int visit = 0; visit < Visits; visit++)
        {
            int row = (subject * Visits) + visit;
            if (visit > 0)
            {
                model.Probabilities(columns, row, levels[^1], effect, probabilities);
            }

            kept.Add(row);
            levels.Add(Pick(probabilities, key.Uniform(subject, visit, ForLevel)));
            if (dropout[levels[^1]] > 0 && key.Uniform(subject, visit, ForDropout) < dropout[levels[^1]])
            {
                break;
            }
        }
    }
}
