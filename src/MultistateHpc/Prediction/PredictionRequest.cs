using MultistateHpc.Compute;
using MultistateHpc.Data;
using MultistateHpc.Input;
using MultistateHpc.Models;
using MultistateHpc.Numerics;
using MultistateHpc.Results;
using MultistateHpc.Simulation;

namespace MultistateHpc.Prediction;

/// <summary>A checked 'predict'. It never changes, so that threads can share it.</summary>
internal sealed class PredictionRequest
{
    public const int MaxValues = 5_000_000;

    /// <summary>What to write for a hazard that changes with time, in place of a covariate that does.</summary>
    public const string UseHazardOfTime =
        "Use 'hazard: gompertz' for a log hazard that is linear in time, or 'hazard: weibull' for log(time).";

    private const int MaxDrawnValues = 100_000_000;

    /// <summary>The relative error of an average over the population at which a warning is due.</summary>
    private const double Doubtful = 1e-3;

    private readonly PredictionTable table;
    private readonly ProfileGroup[] groups;
    private readonly PredictionLabels labels;
    private readonly IReadOnlyList<string> notes;
    private readonly int? draws;

    /// <summary>Without whole lives, it has only the rows that belong to one of its times.</summary>
    public PredictionRequest(
        Setting predict, Model model, CovariateSchema schema, Population population, bool wholeLives = true)
    {
        IReadOnlyList<Profile> given = Profile.Read(predict.Optional("at"), schema);
        Setting? contrast = predict.Optional("contrast");
        int maxRows = MaxValues / given.Count / (contrast is null ? 1 : 3);
        table = new(predict, model, schema, population, maxRows, wholeLives);
        Capacity.RequireEstimates(
            (double)table.Entries.Count * given.Count, predict, "Give it fewer 'times', or less 'at'.");
        PredictionPlan plan = table.Plans[0];
        var filler = new ProfileFiller(model, schema, population, (predict.Optional("at") ?? predict).Place)
        {
            BirthFollowsAge = plan.Births.IsDated && table.Entries.All(entry => entry.Row.IsOverall),
            FurtherNames = [.. plan.Rewards.SelectMany(reward => reward.CovariateNames)],
        };
        groups = ProfileGroup.Of(table, [.. given.Select(filler.Fill)], contrast);
        labels = new(table, contrast?.Text());
        bool assumesBirths = population.Births is null && table.Entries.Any(entry => entry.Row.IsOverall);
        notes = [.. filler.Notes
            .Append(assumesBirths ? "Overall prevalence is for births at a constant rate." : null)
            .Prepend(table.StartNote)
            .OfType<string>()];
        int largest = groups.Max(group => (3 * group.Members.Count) - 2) * table.Entries.Count;
        draws = predict.Optional("draws")?.Integer(20, Math.Min(1_000_000, MaxDrawnValues / largest));
        IsScored = predict.Optional("score")?.Flag() ?? false;
    }

    public static Key Key { get; } = new("predict", "What to work out from the fit, or from the stated model.")
    {
        Keys =
        [
            PredictionTable.QuantitiesKey,
            new("targets", "The states and transitions to predict for. A kind that is not listed is kept whole."),
            new("times", "The times or ages to predict for.") { Keys = Setting.Grid },
            new("at", "Values of covariates and of birth: a map, all of whose combinations are taken, or a list."),
            new("from", "The state at the start, or a list. The default is the population's first state."),
            new("s", "The time of the start, or a list. The default is the model's origin.") { Keys = Setting.Grid },
            new("rewards", "Named costs or utilities: amounts for each unit of time in states, and for transitions."),
            new("discount", "The continuous rate at which later stays, visits and rewards count for less."),
            new("contrast", "A covariate of 'at', each later value of which is compared with the first."),
            new("score", "Whether a study measures the bias and coverage of the predictions."),
            new("born", "The birth dates, as [FROM, TO], of those whom overall prevalence is about."),
            new("draws", "Intervals from so many normal draws of the parameters, and not by the delta method."),
        ],
    };

    /// <summary>Whether predictions and contrasts are rows of estimates too.</summary>
    public bool IsScored { get; }

    public IReadOnlyList<PredictionPlan> Plans => table.Plans;

    /// <summary>The rows that it asks of each profile.</summary>
    public IReadOnlyList<PredictionEntry> Entries => table.Entries;

    /// <summary>
    /// The rows of estimates that 'score' adds, in the order in which a prediction gives them.
    /// </summary>
    public IEnumerable<Estimand> Estimands => IsScored
        ? Ordered(groups.SelectMany(group => group.Cells, (group, cell) => labels.Of(group, cell)))
            .Select(labels.Estimand).Distinct()
        : [];

    /// <summary>An analysis's 'predict'; null if it has none.</summary>
    public static PredictionRequest? Read(
        Setting analysis, Model model, CovariateSchema schema, Population population) =>
        analysis.Optional(Key.Name) is not { } predict ? null
        : model.Uses(Covariates.Time)
            ? throw predict.Error($"a model with 'time' as a covariate has no predictions. {UseHazardOfTime}")
            : new(predict.Allow(Key.Keys!), model, schema, population);

    /// <summary>
    /// The predictions and contrasts, with their warnings and notes, and with 'score' as estimates too. The key is
    /// that of any draws; with none, intervals are by the delta method.
    /// </summary>
    public AnalysisResult Predict(FittedModel fit, double level, RandomKey? key, ComputeContext compute)
    {
        bool few = groups.Length < compute.Threads;
        var uncertainty = new PredictionUncertainty(fit, level, few ? compute : compute.Serial);
        return Predict(
            group => group.Estimate(fit, uncertainty, draws, key),
            fit.Covariance is not null,
            few ? compute.Serial : compute);
    }

    /// <summary>The same from any method that gives a group's cells, and the error of its average.</summary>
    public AnalysisResult Predict(
        Func<ProfileGroup, (CellEstimate[] Cells, double Error)> estimate, bool hasIntervals, ComputeContext compute)
    {
        var parts = new (CellEstimate[] Cells, double Error)[groups.Length];
        compute.For(groups.Length, g => parts[g] = estimate(groups[g]));

        LabelledPrediction[] all = [.. Ordered(groups.Zip(parts).SelectMany(one =>
            one.First.Cells.Zip(one.Second.Cells, (cell, found) => labels.Of(one.First, cell).With(found))))];
        double error = parts.Max(part => part.Error);
        return new()
        {
            Predictions = [.. all.Where(one => one.Cell.Scale is null).Select(one => one.Value)],
            Contrasts = [.. all.Where(one => one.Cell.Scale is not null)
                .Select(one => new PredictedContrast(one.Value, one.Cell.Scale!.Value, one.PValue))],
            Estimates =
                IsScored ? [.. all.Select(one => one.Scored(labels.Estimand(one))).DistinctBy(row => row.Of)] : [],
            Notes = notes,
            Warnings = [.. Doubts(all, hasIntervals), .. error > Doubtful ? [Inaccurate(error)] : (string[])[]],
        };
    }

    /// <summary>Overall rows have no birth date, so profiles that differ only in that one repeat them.</summary>
    private static IEnumerable<LabelledPrediction> Ordered(IEnumerable<LabelledPrediction> all) => all
        .Where(one => !one.IsVoid)
        .OrderBy(one => (one.Cell.Scale is not null, one.Profile.Position))
        .DistinctBy(one => (string.Join('\n', one.Value.At), one.Cell.Entry, one.Cell.Scale));

    private static IEnumerable<string> Doubts(LabelledPrediction[] all, bool hasIntervals) => all
        .Where(one => one.Cell.Scale is null)
        .GroupBy(one => one.WhyEmpty is { } reason ? $"Predictions that {reason} are left empty"
            : hasIntervals && double.IsNaN(one.Value.StdError) ? "Some predictions have no interval"
            : null)
        .Where(group => group.Key is not null)
        .Select(group => $"{group.Key}: {string.Join("; ", Names(group.Select(one => one.Value)))}.");

    private static IEnumerable<string> Names(IEnumerable<PredictedValue> rows) => rows.GroupBy(
        row => row.Quantity,
        row => row.Target,
        (quantity, targets) => $"{quantity} of {string.Join(", ", targets.Distinct())}");

    private static string Inaccurate(double error) => "The average over the population may be inaccurate: its two "
        + $"finest quadratures differ by a share of {error:G1}. Set some continuous covariates under 'at'.";
}
