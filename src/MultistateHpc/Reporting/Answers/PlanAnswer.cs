using MultistateHpc.Numerics;
using MultistateHpc.Reporting.Drawing;
using MultistateHpc.Results;
using MultistateHpc.Studies;

namespace MultistateHpc.Reporting.Answers;

/// <summary>The answer of a 'plan': the design that meets its goal, and how any replicates bear that out.</summary>
internal sealed class PlanAnswer
{
    private const int MaxLeadRows = 8;
    private const int Steps = 60;

    private readonly RunSummary run;
    private readonly int position;
    private readonly List<Solution> solutions;

    private PlanAnswer(RunSummary run, int position)
    {
        (this.run, this.position) = (run, position);
        solutions = [.. run.Listed.Select(scenario => new Solution(scenario, scenario.Analyses[position]))];
    }

    private PlannedDesign First => solutions[0].Plan;

    /// <summary>Null if the run has no plan.</summary>
    public static PlanAnswer? Of(RunSummary run) =>
        run.First.Analyses.ToList().FindIndex(analysis => analysis.Plan is not null) is >= 0 and int position
            ? new(run, position)
            : null;

    public Lead Build(bool withPlot) => new(
        run.IsSweep ? Range() : run.Labels.Named(First.Sentence),
        Prose.Join(
            "This rests on the estimate being normal, with its large-sample standard error.",
            run.IsSweep || solutions[0].Simulated is not { } row || !double.IsFinite(row[Measure.Power].Value) ? ""
                : $"In {Digits.Count(row.Replicates, "replicate")} of that design the power was "
                    + $"{Percent(row[Measure.Power].Value)}% (Monte Carlo SE {Percent(row[Measure.Power].Mcse)}%)."),
        Table(MaxLeadRows),
        !withPlot ? null : run.IsSweep ? ValuePlot() : PowerPlot());

    public TextTable Table(int maxRows) => new TextTable(
        $"Planned design, for the {run.Labels.Phrase(First.Of, asRatio: false)}",
        [
            .. run.Labels.Swept.Select(name => new Heading(name)), new(First.Parameter), new("Power %"),
            new("Half-width"), new("Simulated power %"), new("Goal", IsNumber: false),
        ],
        [.. solutions.Take(maxRows).Select(Row)])
    {
        Footnote = Prose.Join(
            solutions[0].Simulated is null ? "" : "Monte Carlo standard errors are in brackets.",
            run.Experiment.Scenarios > Math.Min(maxRows, solutions.Count)
                ? $"{run.FileOf("plan")} has every row."
                : ""),
    }.Trimmed();

    private static string Percent(double share) => Digits.Fixed(100 * share, 1);

    private string[] Row(Solution solution) =>
    [
        .. run.Labels.Swept.Select((_, i) => Digits.Given(solution.Scenario.Values[i])),
        Digits.Given(solution.Plan.Value),
        Percent(solution.Plan.Power),
        Digits.Round(solution.Plan.HalfWidth),
        solution.Simulated?[Measure.Power] is (>= 0 and double power, double error)
            ? $"{Percent(power)} ({Percent(error)})"
            : "",
        solution.Plan.Reached ? "" : "not reached",
    ];

    private string Range()
    {
        List<Solution> met = solutions.FindAll(solution => solution.Plan.Reached);
        string scenarios = $"{(solutions.Count < run.Experiment.Scenarios ? "the first " : "")}{solutions.Count}";
        return Prose.Join(
            met.Count == 0 ? "" : $"Over {scenarios} scenarios, the {First.Parameter} that meets the goal for "
                + $"{run.Labels.Of(First.Of)} {Finding.Span(met.Select(one => one.Plan.Value), Digits.Given)}.",
            met.Count == solutions.Count
                ? ""
                : $"The goal cannot be reached in {Digits.Count(solutions.Count - met.Count, "scenario")}.");
    }

    /// <summary>The power of the planned design if the effect were smaller or larger than it is taken to be.</summary>
    private Figure? PowerPlot()
    {
        AnalysisSummary analysis = solutions[0].Analysis;
        double effect = analysis.Limits.Where(row => row.Of.Equals(First.Of)).Select(row => row.Value)
            .FirstOrDefault(double.NaN);
        double critical = Estimate.Critical(analysis.Outline.Level);
        double error = First.HalfWidth / critical;
        if (First.Of.Meaning.NullValue != 0 || !double.IsFinite(effect + error + First.Power))
        {
            return new ForestPlots(run).Values(
                run.Topics.Where(topic => topic.Of.Likeness() == First.Of.Likeness()), asRatios: false);
        }

        double reach = Math.CopySign(Math.Max(1.5 * Math.Abs(effect), 4 * error), effect);
        double[] effects = [.. Enumerable.Range(0, Steps + 1).Select(k => reach * k / Steps)];
        double Beyond(double z) => Tails.NormalCdf(z - critical);
        double[] powers = Array.ConvertAll(effects, b => Beyond(b / error) + Beyond(-b / error));
        return new(
            $"Power with {First.Parameter} = {Digits.Given(First.Value)}, by the size of the effect",
            Labels.Unit(First.Of, asRatio: false),
            "Power",
            [
                new(analysis.Outline.Name, Mark.Line, effects, powers) { Analysis = position },
                new("As planned", Mark.Points, [effect], [First.Power]) { IsInk = true },
            ])
        {
            Caption = "The standard error is held at that of the planned design.",
        };
    }

    /// <summary>The planned value against the parameter with the most values, a line for each other setting.</summary>
    private Figure ValuePlot()
    {
        int[] columns = [.. Enumerable.Range(0, run.Labels.Swept.Count)];
        int across = columns.MaxBy(column => solutions.DistinctBy(one => one.Scenario.Values[column]).Count());
        IEnumerable<Series> lines = solutions.Where(solution => solution.Plan.Reached)
            .OrderBy(solution => solution.Scenario.Values[across])
            .GroupBy(solution => run.Labels.Values(solution.Scenario.Values, columns.Except([across])))
            .Select(line => new Series(
                line.Key,
                Mark.Line,
                [.. line.Select(solution => solution.Scenario.Values[across])],
                [.. line.Select(solution => solution.Plan.Value)]));
        return new(
            $"The {First.Parameter} that meets the goal",
            run.Labels.Swept[across],
            First.Parameter,
            [.. lines.SelectMany(line => new[] { line, line with { Mark = Mark.Points } })]);
    }

    private sealed record Solution(ScenarioResult Scenario, AnalysisSummary Analysis)
    {
        public PlannedDesign Plan => Analysis.Plan!;

        public PerformanceRow? Simulated =>
            Scenario.Replicates > 1 ? Analysis.Performance.FirstOrDefault(row => row.Of.Equals(Plan.Of)) : null;
    }
}
