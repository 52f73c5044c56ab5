using MultistateHpc.Compute;
using MultistateHpc.Designs;
using MultistateHpc.Estimation;
using MultistateHpc.Estimation.External;
using MultistateHpc.Estimation.LargeSamples;
using MultistateHpc.Input;
using MultistateHpc.Results;

namespace MultistateHpc.Experiments;

/// <summary>What 'plan' found in one scenario.</summary>
/// <param name="Analysis">The position of the analysis that its goal is about.</param>
/// <param name="Design">The value and what it achieves.</param>
/// <param name="Limit">That analysis's limit at the value.</param>
/// <param name="Warnings">What is in doubt.</param>
internal sealed record SolvedPlan(
    int Analysis, PlannedDesign Design, LargeSample Limit, IReadOnlyList<string> Warnings);

/// <summary>
/// Solves 'plan' in one scenario, from the analysis's large-sample limit at trial values of a parameter. Where the
/// parameter only scales the samples, one limit serves for all its values.
/// </summary>
internal sealed class DesignPlan
{
    /// <summary>The share of a draw that is enough to find roughly where the goal is met.</summary>
    private const int RoughDraw = 10;
    private const int MinRoughDraw = 50_000;

    /// <summary>The relative Monte Carlo error to aim at in a size.</summary>
    private const double SizeError = 0.005;

    /// <summary>The relative Monte Carlo error of an effect at which a warning is due.</summary>
    private const double DoubtfulEffect = 0.01;

    /// <summary>The most by which a margin from such a draw is taken to be off.</summary>
    private const double RoughError = 0.2;

    private readonly PlannedParameter parameter;
    private readonly PlanGoal goal;
    private readonly ComputeContext compute;
    private readonly Analysis first;
    private readonly int position;
    private readonly Dictionary<(double Value, bool Rough), Candidate?> trials = [];
    private Candidate? reference;

    private DesignPlan(Setting plan, PlannedParameter parameter, ComputeContext compute)
    {
        (this.parameter, this.compute) = (parameter, compute);
        IReadOnlyList<Analysis> analyses = parameter.Scenario(parameter.Start).Analyses;
        string[] names = [.. analyses.Select(analysis => analysis.Name)];
        Setting? named = names.Length == 1 ? plan.Optional("analysis") : plan.Required("analysis");
        position = named is null ? 0 : Array.IndexOf(names, named.Choice(names));
        first = analyses[position];
        goal = first.Context.Samples.Count == 0
            ? throw plan.Error($"'plan' is about a design, so '{first.Name}' needs a simulated sample under 'samples'.")
            : (first is ExternalAnalysis ? "would need its program to be run" : first.Limit.WhyNone) is { } reason
                ? throw plan.Error($"'plan' rests on the large-sample limit of '{first.Name}', which {reason}.")
                : new(plan, first);
    }

    public static Key Key { get; } = new("plan", "Solves a design for a power, or for the width of an interval.")
    {
        Keys =
        [
            new("solve", "The parameter to solve for. Its own value is where the search starts."),
            new("range", "The lowest and highest values that it may take, as [LOW, HIGH]."),
            new("power", "The power to reach, in the two-sided test of no effect."),
            new("half_width", "Half the width of the interval to reach, on the scale of estimates.csv."),
            new("analysis", "The analysis that the goal is about, if there are several."),
            new("target", "The target of the row of estimates that the goal is about."),
            new("term", "That row's term."),
            new("time", "That row's time, if it has one."),
        ],
    };

    public static SolvedPlan Solve(
        ExperimentFile file, Dictionary<string, double> given, long seed, ComputeContext compute)
    {
        Setting plan = file.With(file.Resolve(given)).Required(Key.Name).Allow(Key.Keys!);
        return new DesignPlan(plan, new(plan, file, given, seed), compute).Solve();
    }

    private SolvedPlan Solve()
    {
        bool rough = !parameter.OnlyScales(parameter.Start + parameter.Stride, first);
        reference = Evaluate(parameter.Start, DrawSize(rough));
        goal.Check(reference.Limit, reference.Effect);

        reference = rough ? reference : Sharpened(reference);

        // Monte Carlo error would swamp a fourth digit.
        bool drawn = reference.Limit.Drawn > 0;
        double value = Search(parameter.Start, firstFactor: 2);
        if (rough && At(value, rough)!.Limit.Drawn > 0)
        {
            bool near = Margin(value, rough) > -RoughError;
            (rough, drawn) = (false, true);
            reference = Evaluate(value, DrawSize(rough));
            value = near ? Search(value, firstFactor: 1.05) : value;
        }

        Candidate found = At(value, rough)!;
        Achievement achieved = goal.At(found.Limit, found.Effect, reference.Effect);
        return new(
            position, goal.Describe(parameter.Name, value, achieved), found.Limit, [.. Doubts(value, found, achieved)]);

        double Search(double start, double firstFactor) =>
            new PlanSearch(x => parameter.Snap(x, digits: drawn ? 3 : 4), x => Margin(x, rough))
                .From(start, firstFactor);
    }

    private IEnumerable<string> Doubts(double value, Candidate found, Achievement achieved)
    {
        if (achieved.Margin < 0)
        {
            yield return goal.Describe(parameter.Name, value, achieved).Sentence;
        }

        Limit limit = goal.Row(found.Limit).Limit;
        if (EffectError(found) > DoubtfulEffect)
        {
            yield return $"The planned power rests on a limit of {limit.Value:G3}, whose Monte Carlo error is "
                + $"{limit.Mcse:G2}. A larger draw, as with 'limit: {{size: 30000000}}', makes it surer.";
        }
    }

    private double Margin(double value, bool rough) =>
        At(value, rough) is { } trial ? goal.At(trial.Limit, trial.Effect, reference!.Effect).Margin : double.NaN;

    /// <summary>Null at a value that the parameter cannot take.</summary>
    private Candidate? At(double value, bool rough)
    {
        if (!trials.TryGetValue((value, rough), out Candidate? trial))
        {
            trials[(value, rough)] = trial = value == reference!.Value ? reference
                : !parameter.IsValid(value) ? null
                : parameter.OnlyScales(value, first) && parameter.OnlyScales(reference.Value, first) ? Rescaled(value)
                : Evaluate(value, DrawSize(rough));
        }

        return trial;
    }

    private int DrawSize(bool rough) => rough
        ? Math.Max(first.Limit.DrawSize / RoughDraw, Math.Min(first.Limit.DrawSize, MinRoughDraw))
        : first.Limit.DrawSize;

    /// <summary>
    /// A size goes as 1 / effect^2, so its relative error is twice the effect's. Unless the file sets the size of the
    /// draw, a larger one brings that down, within a budget that is wider for exactly observed paths, which fit fast.
    /// </summary>
    private Candidate Sharpened(Candidate trial)
    {
        double growth = Math.Pow(2 * EffectError(trial) / SizeError, 2);
        double budget = first.Context.Samples.All(source => source.Statement == DesignStatement.ExactPaths) ? 10 : 3;
        return growth < 1.5 || first.Limit.IsSized
            ? trial
            : Evaluate(trial.Value, first.Limit.DrawSize * (int)Math.Ceiling(Math.Min(growth, budget)));
    }

    /// <summary>The relative Monte Carlo error of the effect that a power is for; 0 if it has none.</summary>
    private double EffectError(Candidate trial) =>
        goal.IsPower && goal.Row(trial.Limit).Limit is { Mcse: > 0 } limit && trial.Effect == limit.Value
            ? limit.Mcse / Math.Abs(limit.Value - goal.NullValue)
            : 0;

    private Candidate Rescaled(double value)
    {
        double growth = parameter.Sizes(value, first).Sum() / parameter.Sizes(reference!.Value, first).Sum();
        return new(value, reference.Limit with { Subjects = reference.Limit.Subjects * growth }, reference.Effect);
    }

    /// <summary>
    /// A draw's error is no small share of an effect that needs thousands of subjects. So where the model gives a true
    /// value that the draw cannot tell from the limit, that value stands for it.
    /// </summary>
    private Candidate Evaluate(double value, int drawSize)
    {
        Analysis analysis = parameter.Scenario(value).Analyses[position];
        LargeSample large = analysis.Limit.Find(compute, drawSize);
        Limit limit = goal.Row(large).Limit;
        double truth = large.Drawn > 0 && goal.IsPower
            ? analysis.Truth(compute).GetValueOrDefault(limit.Of, double.NaN)
            : double.NaN;
        return new(value, large, Math.Abs(limit.Value - truth) < 3.5 * limit.Mcse ? truth : limit.Value);
    }

    /// <summary>The limit at a value of the parameter, and the effect that the power is worked out for.</summary>
    private sealed record Candidate(double Value, LargeSample Limit, double Effect);
}
