using MultistateHpc.Data;
using MultistateHpc.Estimation;
using MultistateHpc.Estimation.LargeSamples;
using MultistateHpc.Input;
using MultistateHpc.Numerics;
using MultistateHpc.Results;

namespace MultistateHpc.Experiments;

/// <summary>
/// What a design achieves. Its margin is above 0 where the goal is passed, and below 0 where it is missed.
/// </summary>
internal readonly record struct Achievement(double Power, double HalfWidth, double Margin);

/// <summary>
/// The goal of a 'plan'. With n subjects an estimate is about normal around its limit b, with the standard deviation
/// s = unit_sd / sqrt(n), while the analysis reports a standard error of about r. Its interval then has the half-width
/// z r, and its test the power Phi((|b| - z r) / s) + Phi((-|b| - z r) / s). Under a right model r = s.
/// </summary>
internal sealed class PlanGoal
{
    private readonly Setting plan;
    private readonly double wanted;
    private readonly double level;
    private readonly Estimand of;

    public PlanGoal(Setting plan, Analysis analysis)
    {
        (this.plan, level, IsPower) = (plan, analysis.Context.Level, plan.Has("power"));
        wanted = IsPower == plan.Has("half_width") ? throw plan.Error("'plan' takes either 'power' or 'half_width'.")
            : IsPower ? plan.Required("power")
                .Number(new($"above {1 - level:G3} and below 1", p => p > 1 - level && p < 1))
            : plan.Required("half_width").Number(Domain.Positive);
        of = Choose(analysis);
    }

    public bool IsPower { get; }

    /// <summary>The value of the row if there is no effect.</summary>
    public double NullValue => IsRatio ? 1 : 0;

    /// <summary>Whether the row is a ratio on its plain scale, which is tested on the log scale.</summary>
    private bool IsRatio => of.Meaning.Scale == EstimandScale.Ratio;

    private string Subject => Name(of);

    public LimitRow Row(LargeSample large) => large.Rows.FirstOrDefault(
        row => row.Limit.Of.Equals(of), new(new(of, double.NaN, double.NaN), double.NaN, IsTested: false));

    /// <summary>Refuses a goal that makes no sense for the design as it is written.</summary>
    public void Check(LargeSample large, double effect)
    {
        LimitRow row = Row(large);
        if (!(row.ReportedSd > 0) || double.IsNaN(effect + row.Limit.UnitSd))
        {
            throw plan.Error($"{Subject} has no standard error in a large sample of the design as it is written, so "
                + $"nothing can be planned for it. {large.Message}".TrimEnd());
        }

        if (IsPower && !row.IsTested)
        {
            throw plan.Required("power")
                .Error($"{Subject} has no test, so it has no power. Plan for its 'half_width'.");
        }
    }

    /// <summary>
    /// The margin of a power leaves out the far tail, as the usual formula for a sample size does. It is for an effect
    /// on the same side as the one at the start, so that a search over the size of the effect does not step over 0.
    /// </summary>
    public Achievement At(LargeSample large, double effect, double effectAtStart)
    {
        LimitRow row = Row(large);
        double halfWidth = Estimate.Critical(level) * row.ReportedSd / Math.Sqrt(large.Subjects);
        double sd = row.Limit.UnitSd / Math.Sqrt(large.Subjects);
        double shift = (IsRatio ? effect * Math.Log(effect) : effect) * (effectAtStart < NullValue ? -1 : 1);
        (double near, double far) = ((shift - halfWidth) / sd, (-shift - halfWidth) / sd);
        return new(
            row.IsTested && !double.IsNaN(near) ? Tails.NormalCdf(near) + Tails.NormalCdf(far) : double.NaN,
            halfWidth,
            IsPower ? near - Tails.NormalQuantile(wanted) : Math.Log(wanted / halfWidth));
    }

    public PlannedDesign Describe(string parameter, double value, Achievement achieved)
    {
        bool reached = achieved.Margin >= 0;
        string design = $"{parameter} = {Numerals.Format(value)}";
        string sentence = reached
            ? $"{design} gives {Words(IsPower ? achieved.Power : achieved.HalfWidth)} for {Subject}."
            : $"No value of {parameter} that was tried gives {Words(wanted)} for {Subject}, so the goal cannot be "
                + $"reached. The best is {Words(IsPower ? achieved.Power : achieved.HalfWidth)}, with {design}.";
        return new(parameter, value, of, achieved.Power, achieved.HalfWidth, reached, sentence);

        string Words(double amount) => IsPower
            ? $"a power of {100 * amount:0.#}% at the {100 * (1 - level):0.##}% level"
            : $"a {100 * level:0.##}% interval of half-width {amount:G3}";
    }

    private static string Name(Estimand row) =>
        $"{row.Term} of {row.Target}" + (double.IsNaN(row.Time) ? "" : $" at time {row.Time:G6}");

    private Estimand Choose(Analysis analysis)
    {
        Estimand[] rows = [.. analysis.Estimands];
        Narrow("target", row => row.Target);
        Narrow("term", row => row.Term);
        if (plan.Optional("time") is { } time)
        {
            string known = string.Join(", ", rows.Select(row => row.Time).Where(double.IsFinite).Distinct().Take(20));
            rows = Array.FindAll(rows, row => row.Time == time.Number()) is { Length: > 0 } some
                ? some
                : throw time.Error(
                    $"that row has no estimate at time {time.Number()}. It has {(known == "" ? "no time" : known)}.");
        }

        return rows is [Estimand only] ? only : throw plan.Error(
            $"'plan' needs a 'target', 'term' or 'time' that picks one row of '{analysis.Name}', but {rows.Length} "
            + $"match, such as {string.Join("; ", rows.Take(6).Select(Name))}.");

        void Narrow(string key, Func<Estimand, string> name)
        {
            if (plan.Optional(key) is { } given)
            {
                rows = Array.FindAll(rows, row => LabelMatch.IsSame(given.Text(), name(row))) is { Length: > 0 } some
                    ? some
                    : throw given.Error($"'{analysis.Name}' has no such {key} as '{given.Text()}'. "
                        + Suggestion.For(given.Text(), rows.Select(name).Distinct(), always: true));
            }
        }
    }
}
