using MultistateHpc.Input;
using MultistateHpc.Reporting.Drawing;
using MultistateHpc.Results;

namespace MultistateHpc.Reporting;

/// <summary>How each kind of curve that a method works out is drawn and explained.</summary>
internal static class MethodPlots
{
    /// <summary>The plot of a set of curves, whose intervals have some coverage.</summary>
    public static Figure Of(CurveSet set, double level)
    {
        string percent = Digits.Percent(level);
        return set.Kind switch
        {
            CurveKind.KaplanMeier => Plot(
                $"Kaplan-Meier curve: {Fact("target")}", "Time", "Survival",
                $"Bands are pointwise {percent} log-log intervals."),
            CurveKind.Occupancy => Plot(
                $"Occupancy from state {Fact("from")} at time {Fact("landmark")}{If("group", $", {Fact("group")}")}",
                "Time", "Probability"),
            CurveKind.DirectCoefficient => Plot(
                $"{Fact("term")} on {Fact("target")} from s = {Fact("landmark")}",
                "Time", Prose.Capital(Fact("scale")),
                $"Shading shows pointwise {percent} {Fact("variance")} intervals."
                    + (Has(CurveRole.Bound) ? " The dashed band holds at all times at once." : "")) with
            {
                Reference = Number("null"),
            },
            CurveKind.CourseProbability => Plot(
                $"Probability of {Fact("course")}", Fact("covariate"), "Probability",
                $"Points are observed shares, each of at least {Fact("at_risk")} at risk. Solid lines are the separate "
                    + $"model{(Has(CurveRole.Expected) ? " and dashed lines the joint one" : "")}, averaged over the "
                    + "same rows."),
            CurveKind.CourseOddsRatios => Plot(
                $"Odds ratios for {Fact("term")}", "Course", "Odds ratio",
                If("working", $"The separate fits have the same covariates, and an {Fact("working")} working "
                    + "correlation.")) with
            {
                LogY = true,
                Reference = 1,
            },
            CurveKind.CasesByAge => Plot("Cases by age", "Age", "Share of cases among cases and controls"),
            CurveKind.RiskByAge => Plot(
                "Prevalence and cumulative incidence by age", "Age", "Share in a case state",
                "From the model, averaged over the population's covariates."),
            CurveKind.AgesInState => Plot($"Ages in state {Fact("state")}", "Age", Fact("measure")),
            CurveKind.Lexis => Plot(
                "Lexis diagram", "Date", "Age",
                $"{Fact("lives")} simulated lives. The survey sees those who are alive at date {Fact("date")}."),
            CurveKind.Prevalence => Prevalence(
                "Time",
                "A subject counts in their latest recorded state. The dead stay in the count after others are "
                    + "censored, so late observed shares of death run high even if the model is right."),
            CurveKind.PrevalenceByAge => Prevalence("Age", "Each point is a band of age, among the living."),
            CurveKind.FittedSurvival => Plot(
                $"Fitted survival and Kaplan-Meier in {Fact("sample")}", "Time", "Survival",
                If("interval_deaths", "Deaths whose times are not exact are put in the middle of their intervals.")
                    + Some()),
            CurveKind.HiddenStates => Plot(
                $"True states of subject {Fact("subject")}", "Time", "Probability",
                $"Among the least certain subjects of {Fact("sample")}. Recorded: {Fact("recorded")}. "
                    + $"Likeliest path: {Fact("path")}."),
            CurveKind.PhaseHazard => Plot(
                $"Hazards of leaving state {Fact("state")}", "Time since entry", "Hazard",
                $"Implied by the state's phases{If("entry", $", for entry at time {Fact("entry")}")}"
                + $"{If("at", $", with {Fact("at")}")}."
                + (set.Curves[0].Low is null ? "" : $" Bands are pointwise {percent} intervals.")),
            CurveKind.OutcomeMeans => Plot(
                $"Observed and expected {Fact("outcome")} in {Fact("sample")}", "Time", Fact("measure"),
                "Each point is a band of time, among the rows that have the outcome." + Some()) with
            {
                LineKeys = ("Observed", "Expected"),
            },
            CurveKind.Influence =>
                Plot("The most influential subjects", "Subject", "Squared move of the estimates, in SEs"),
            _ => Plot(Fact("title"), Fact("x"), Fact("y"), Fact("caption")) with
            {
                LogY = Fact("log_y").Length > 0,
                Reference = Number("reference"),
            },
        };

        string Fact(string name) => set.Facts.GetValueOrDefault(name, "");

        double Number(string name) => Numerals.Parse(Fact(name)) ?? double.NaN;

        string If(string name, string text) => Fact(name).Length > 0 ? text : "";

        bool Has(CurveRole role) => set.Curves.Any(curve => curve.Role == role);

        string Some() => If("subjects", $" This uses {Fact("subjects")} subjects; 'checks' would use all.");

        Figure Prevalence(string axis, string caption) => Plot(
            $"Observed and expected prevalence in {Fact("sample")}", axis, "Share",
            caption + Some()) with
        {
            LineKeys = ("Observed", "Expected"),
        };

        Figure Plot(string title, string x, string y, string caption = "") =>
            new(title, x, y, [.. set.Curves.Select(curve => Draw(curve, set.Categories is not null))])
            {
                Caption = caption,
                Categories = set.Categories,
            };
    }

    private static Series Draw(CurveValues curve, bool hasCategories)
    {
        Mark mark = curve switch
        {
            { IsStep: true } => Mark.Steps,
            { Role: CurveRole.Proportion } => Mark.StackedArea,
            { Role: CurveRole.Histogram } => Mark.Bars,
            _ => hasCategories || curve.Role == CurveRole.Observed ? Mark.Points : Mark.Line,
        };
        return new(curve.Name, mark, curve.X, curve.Y)
        {
            Low = curve.Low,
            High = curve.High,
            Dashed = curve.Role is CurveRole.Expected or CurveRole.Bound,
        };
    }
}
