using MultistateHpc.Designs;
using MultistateHpc.Experiments;
using MultistateHpc.Input;

namespace MultistateHpc.Studies;

/// <summary>The memory that a replicate's simulated samples take, which is known before any is drawn.</summary>
internal static class Footprint
{
    // The least that a row was seen to take, from the draw to the end of a fit. docs/limits.md has the method.
    private const int BytesPerFittedRow = 180;
    private const int BytesPerDrawnRow = 50;
    private const int BytesPerCovariate = 16;

    /// <summary>Refuses a scenario whose replicates cannot be held, and gives the bytes that one takes.</summary>
    public static double Require(Experiment experiment, Scenario scenario) =>
        experiment.Replicates == 0 ? 0 : Require(Held(scenario), BytesPerFittedRow);

    /// <summary>The same for work on another machine, whose memory is not known.</summary>
    public static double RequireRows(Experiment experiment, Scenario scenario) =>
        experiment.Replicates == 0 ? 0 : Require(Held(scenario), bytesPerRow: 0);

    /// <summary>Refuses samples that cannot be held even with no fit.</summary>
    public static void RequireDrawn(IEnumerable<SampleSource> samples) => Require(samples, BytesPerDrawnRow);

    /// <summary>What to say when memory ran out all the same; null if no sample was simulated.</summary>
    public static InputException? Exhausted(Scenario scenario) =>
        Held(scenario).MaxBy(source => source.ExpectedRows) is { } largest
            ? KeyOf(largest).Error($"there is not enough memory for this '{KeyOf(largest).Name}'. {Advice(largest)} "
                + "Fewer --threads hold fewer replicates at once.")
            : null;

    private static double Require(IEnumerable<SampleSource> samples, int bytesPerRow)
    {
        double bytes = 0;
        foreach (SampleSource source in samples.Where(source => source.Data is null).OrderBy(one => one.ExpectedRows))
        {
            int covariates = source.Context.Population.Support.Names.Count;
            bytes += bytesPerRow == 0 ? 0 : source.ExpectedRows * (bytesPerRow + (BytesPerCovariate * covariates));
            Capacity.Require(KeyOf(source), (source.ExpectedRows, "rows", Limits.Rows), bytes, Advice(source));
        }

        return bytes;
    }

    /// <summary>The simulated samples whose rows some analysis holds. A summary may only add them up.</summary>
    private static IEnumerable<SampleSource> Held(Scenario scenario) => scenario.Analyses
        .Where(analysis => analysis.HoldsRows)
        .SelectMany(analysis => analysis.Context.Samples)
        .Where(source => source.Data is null)
        .Distinct();

    private static Setting KeyOf(SampleSource source) =>
        source.Setting.Optional("size") ?? source.Setting.Optional("born") ?? source.Setting;

    private static string Advice(SampleSource source) =>
        $"Give '{source.Name}' fewer people{(source.Setting.Has(Visits.Name) ? " or fewer 'visits'" : "")}.";
}
