using MultistateHpc.Data;
using MultistateHpc.Input;
using MultistateHpc.Simulation;

namespace MultistateHpc.Designs;

/// <summary>When people are seen after entry: at listed times, or after random gaps.</summary>
/// <param name="Times">The listed times since entry; null if the gaps are drawn.</param>
/// <param name="First">The law of the time to the first visit.</param>
/// <param name="Gap">The law of each later gap.</param>
/// <param name="Count">The most visits that anyone has; null if they go on until follow-up ends.</param>
/// <param name="Dropout">The probability, before each visit, of coming to no more.</param>
internal sealed record Visits(
    double[]? Times, ConditionalDistribution First, ConditionalDistribution Gap, int? Count,
    ConditionalDistribution Dropout)
{
    public const string Name = "visits";
    private const int Max = 1_000_000;

    public static Key[] Keys { get; } =
    [
        new("times", "The times of the visits, counted from entry.") { Keys = Setting.Grid },
        new("first",
            "The law of the time to the first visit. The default is that of 'gap'.") { Keys = DistributionReader.Keys },
        new("gap", "The law of the time between visits.") { Keys = DistributionReader.Keys },
        new("count", "The number of visits after entry."),
        new("dropout", "The probability, before each visit, of coming to no more.") { Keys = Quantity.Keys },
    ];

    /// <summary>A time since entry after which nobody has a visit.</summary>
    public double Latest => Times?[^1] ?? (Count is { } count
        ? (Largest(First) + ((count - 1) * Largest(Gap))) * (1 + 1e-9)
        : double.PositiveInfinity);

    /// <summary>Reads a list of times, or a map that may have some further keys for the caller to read.</summary>
    public static Visits Read(Setting setting, CovariateSchema schema, Key[] allowed)
    {
        Setting? listed = setting.IsMap ? setting.Allow(allowed).Optional("times") : setting;
        ConditionalDistribution dropout = setting.IsMap && setting.Optional("dropout") is { } probability
            ? ConditionalDistribution.ByLevel(
                probability, schema, number => Discrete.Constant(number(probability, Domain.Probability)))
            : ConditionalDistribution.Constant(0);
        if (listed is null)
        {
            int? count = setting.Optional("count")?.Integer(1, Max);
            ConditionalDistribution gap = DistributionReader.Time(
                setting.Required(count == 1 && setting.Has("first") ? "first" : "gap"), schema);
            ConditionalDistribution first = setting.Optional("first") is { } given ? DistributionReader.Time(
                given, schema) : gap;
            return gap.Cases.Any(distribution => distribution.Cdf(0) == 1)
                ? throw gap.Place.Error("the time between visits must be above 0.")
                : new(null, first, gap, count, dropout);
        }

        double[] times = listed.Numbers() is [0, .. double[] later] ? later : listed.Numbers();
        return setting.Has("first") || setting.Has("gap") || setting.Has("count")
            ? throw setting.Error("'visits' takes either 'times', or 'first', 'gap' and 'count'.")
            : times.Length == 0 || times.Prepend(0).Zip(times).Any(pair => pair.First >= pair.Second)
                ? throw listed.Error("the visits need one or more times after entry, each later than the one before.")
                : new(times, ConditionalDistribution.Constant(0), ConditionalDistribution.Constant(0), times.Length,
                    dropout);
    }

    /// <summary>Whether a visit comes by the end of follow-up. Ten gaps of 0.1 reach 1, however they round.</summary>
    public static bool IsWithin(double time, double end) =>
        double.IsFinite(time) && time - end <= 1e-12 * Math.Abs(time);

    /// <summary>A uniform number strictly between 0 and 1, from one random word.</summary>
    public static double Uniform(uint word) => (word + 0.5) / (1L << 32);

    /// <summary>
    /// The time since entry of the current person's visit of some number, from 0, given that of the visit before.
    /// It is infinite if they have no more.
    /// </summary>
    public double Next(CohortSampler sampler, int number, double previous)
    {
        if (number >= Count)
        {
            return double.PositiveInfinity;
        }

        if (number == Max)
        {
            throw Gap.Place.Error($"the simulation cannot end: somebody has more than {Max} visits. "
                + "Give 'visits' a 'count', or the sample a 'max_follow_up'.");
        }

        LifeStream life = sampler.Life;
        (uint gap, uint dropout, _, _) = sampler.Words(number, (int)Purpose.Visit);
        return Uniform(dropout) < life.CaseOf(Dropout).Quantile(0.5) ? double.PositiveInfinity
            : Times?[number] ?? previous + Math.Max(life.CaseOf(number == 0 ? First : Gap).Quantile(Uniform(gap)), 0);
    }

    private static double Largest(ConditionalDistribution distribution) => distribution.Cases.Max(
        one => one is Discrete some ? some.Values.Max() : one.Quantile(Uniform(uint.MaxValue)));
}

/// <summary>What a design's own random number is for, which is part of its counter.</summary>
internal enum Purpose
{
    Visit,
    Record,
    Recall,
    Wait,
    Loss,
    FirstState,

    /// <summary>That of a sample's first outcome. The others follow it.</summary>
    FirstOutcome = 16,
}
