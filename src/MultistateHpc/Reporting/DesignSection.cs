using MultistateHpc.Experiments;
using MultistateHpc.Input;
using MultistateHpc.Models;
using MultistateHpc.Reporting.Answers;
using MultistateHpc.Reporting.Drawing;
using MultistateHpc.Results;
using MultistateHpc.Studies;

namespace MultistateHpc.Reporting;

/// <summary>
/// What was done. A study states its aims, data, estimands, methods and measures, as Morris, White and Crowther (2019)
/// advise, and every report ends with a paragraph for the methods of a paper.
/// </summary>
internal sealed class DesignSection(RunSummary run, Question? question)
{
    public const string StudyCitation = "Morris TP, White IR, Crowther MJ (2019). Using simulation studies to "
        + "evaluate statistical methods. Statistics in Medicine 38:2074-2102.";

    private const int MaxEstimands = 60;
    private const int MaxLevels = 12;

    private readonly Experiment experiment = run.Experiment;

    public bool IsStudy => experiment.IsSimulated && experiment.Replicates > 1;

    /// <summary>The first sentence of the file's opening comment.</summary>
    public string Purpose => Stopped(PlainText.Shorten(OpeningComment.FirstSentence(Header()), 300));

    public Section Build()
    {
        string header = Stopped(string.Join(' ', Header()));
        return !IsStudy
            ? new("Model and samples", [.. header == Purpose ? [] : new[] { new Paragraph(header) }, .. Data()])
            : new("Design of the study",
            [
                new Section("Aims", [new Paragraph(Prose.Join(header, Aim()))]),
                new Section("Data-generating mechanisms", [new Paragraph(Mechanisms()), .. Data()]),
                new Section("Estimands", Estimands()),
                new Section("Methods", [new Bullets([.. run.First.Analyses.Select(one => Method(one.Outline))])]),
                new Section("Performance measures", [new Paragraph(Measures())]),
            ]);
    }

    /// <summary>The analyses and any simulation, in a form that a user can adapt for a paper.</summary>
    public string MethodsParagraph() => Prose.Join(
    [
        experiment.IsSimulated && experiment.Replicates > 0 ? Mechanisms() : "",
        .. run.First.Analyses.Select(analysis => run.First.Analyses.Count > 1
            ? $"In the analysis '{analysis.Outline.Name}', {Labels.Lower(Description(analysis.Outline))}"
            : Description(analysis.Outline)),
        run.Topics.Any(topic => topic.HasLimit)
            ? "Large-sample limits are the values that the estimates converge to under the true process."
            : "",
        run.First.Analyses.Select(analysis => analysis.Plan).OfType<PlannedDesign>().FirstOrDefault() is { } plan
            ? $"The design's {plan.Parameter} was solved for from the large-sample normal distribution of the "
                + $"estimated {run.Labels.Phrase(plan.Of, asRatio: false)}."
            : "",
        IsStudy ? Measures() : "",
        $"Computations used MultistateHpc {run.Run.Provenance.Version}.",
    ]);

    private static string Stopped(string text) => text is [.., not ('.' or '?' or '!')] ? $"{text}." : text;

    private string Description(AnalysisOutline analysis) => analysis.Description.Length > 0
        ? run.Labels.Named(analysis.Description)
        : $"The method was '{analysis.Method}'.";

    private string Method(AnalysisOutline analysis) => $"{analysis.Name}: {Description(analysis)}";

    private string[] Header() =>
        [.. OpeningComment.Lines(experiment.Text).Select(line => PlainText.Shorten(line, 600))];

    private string Aim()
    {
        string analyses = Prose.List(run.First.Analyses.Select(analysis => analysis.Outline.Name));
        return $"The study {(run.First.Analyses.Count > 1 ? "compares" : "assesses")} {analyses}"
            + (question?.Focus is null
                ? "."
                : $", above all for the {run.Labels.Phrase(question.Lead.Of, asRatio: false)}.");
    }

    private string Mechanisms()
    {
        IEnumerable<string> samples = run.First.Samples.Where(sample => sample.File is null).Select(sample =>
            $"{sample.Name} ({Labels.Words(sample.Design)}, size {Digits.Count(sample.Size)})");
        string model = experiment.Graph is { } graph
            ? $"a multistate model with the states {Prose.List(graph.Names)}"
            : "the stated model";
        string fewest = run.FewestReplicates < run.MaxReplicates ? $"{Digits.Count(run.FewestReplicates)} to " : "";
        return Prose.Join(
            $"Data were simulated from {model}, and sampled{(run.IsSweep ? " in the first scenario" : "")} as "
                + $"{Prose.List(samples)}.",
            run.IsSweep
                ? $"The {Digits.Count(experiment.Scenarios)} scenarios varied "
                    + $"{Prose.List(run.Labels.Swept.Select(Levels))}."
                : "",
            $"{(run.IsSweep ? "Each scenario" : "The simulation")} had {fewest}"
                + $"{Digits.Count(run.MaxReplicates, "replicate")}, from the seed {Digits.Fixed(experiment.Seed, 0)}.");
    }

    private string Levels(string name, int column)
    {
        double[] levels = [.. run.Topics.Take(1).SelectMany(topic => topic.Points, (_, point) => point.Values[column])
            .Union(run.Listed.Select(scenario => scenario.Values[column]))
            .Order()];
        return levels.Length <= MaxLevels
            ? $"{name} ({string.Join(", ", levels.Select(Digits.Given))})"
            : $"{name} (from {Digits.Round(levels[0])} to {Digits.Round(levels[^1])})";
    }

    private string Measures() =>
        "Performance was measured by bias, the empirical and the model-based standard error, mean squared error, the "
        + $"coverage of {Prose.List(run.First.Analyses.Select(a => Digits.Percent(a.Outline.Level)).Distinct())} "
        + $"intervals{(run.First.Analyses.Count > 1 ? ", power and relative efficiency" : " and power")}, each with "
        + "its Monte Carlo standard error (Morris, White and Crowther, 2019). A replicate with no estimate was left "
        + "out of that estimand's measures, and counted.";

    private List<ReportBlock> Estimands()
    {
        List<Topic[]> curves = [.. run.Topics.Where(topic => topic.IsStudied)
            .OrderBy(topic => topic.Meaning.Kind)
            .GroupBy(topic => topic.Curve, (_, times) => times.ToArray())];
        TextTable table = new(
            "What is estimated",
            [
                new("Target", false), new("Term", false), new("Times"), new("Kind", false), new("Scale", false),
                new("Truth"),
            ],
            [.. curves.Take(MaxEstimands).Select(Row)])
        {
            Footnote = curves.Count > MaxEstimands ? $"The first {MaxEstimands} are shown." : "",
        };
        return [table.Trimmed()];

        string[] Row(Topic[] times)
        {
            double[] truths = [.. times.SelectMany(t => t.Points, (_, point) => point.Truth).Where(double.IsFinite)];
            return
            [
                run.Labels.Target(times[0]),
                Labels.Term(times[0].Of, asRatio: false),
                Range(times.Select(topic => Digits.Given(topic.Of.Time))),
                Labels.Lower($"{times[0].Meaning.Kind}"),
                times[0].Meaning.ScaleName,
                truths.Length == 0 ? "none" : Range([Digits.Round(truths.Min()), Digits.Round(truths.Max())]),
            ];
        }

        static string Range(IEnumerable<string> values) =>
            values.First() == values.Last() ? values.First() : $"{values.First()} to {values.Last()}";
    }

    private List<ReportBlock> Data()
    {
        List<ReportBlock> blocks = [];
        if (experiment.Graph is StateGraph graph)
        {
            bool ends = Enumerable.Range(0, graph.Count).Any(graph.IsAbsorbing);
            string caption = $"{Digits.Count(graph.Count, "state")} and "
                + $"{Digits.Count(graph.Transitions.Count, "transition")}."
                + (ends ? " Grey states are absorbing." : "");
            blocks.Add(new Diagram("states", StateDiagram.Svg(graph), caption));
        }

        if (run.First.Samples.Count > 0)
        {
            blocks.Add(new TextTable(
                run.Labels.In("Samples", run.First.Values),
                [new("Sample", false), new("Design", false), new("Source", false), new("Size")],
                [.. run.First.Samples.Select(sample =>
                    new[] { sample.Name, sample.Design, sample.File ?? "simulated", Digits.Count(sample.Size) })]));
        }

        if (experiment.Columns.Count > run.Labels.Swept.Count)
        {
            blocks.Add(new TextTable(
                "Parameters that were solved for",
                [new("Scenario"), .. experiment.Columns.Select(name => new Heading(name))],
                [.. run.Listed.Select(scenario =>
                    (string[])[Digits.Count(scenario.Number), .. scenario.Values.Select(Digits.Given)])])
            {
                Footnote = run.Listed.Count < experiment.Scenarios ? "Only the first are shown." : "",
            });
        }

        return blocks;
    }
}
