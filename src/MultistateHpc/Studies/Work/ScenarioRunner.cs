using MultistateHpc.Compute;
using MultistateHpc.Designs;
using MultistateHpc.Estimation;
using MultistateHpc.Estimation.External;
using MultistateHpc.Experiments;
using MultistateHpc.Numerics;
using MultistateHpc.Results;
using MultistateHpc.Studies.Checkpoints;
using MultistateHpc.Studies.External;

namespace MultistateHpc.Studies.Work;

/// <summary>Computes the items of one scenario. Several threads may use it at once.</summary>
internal sealed class ScenarioRunner(Experiment experiment, Scenario scenario, bool detailed)
{
    /// <summary>What runs the external analyses. A trial has none, so there they fail and start nothing.</summary>
    public ExternalScenario? External { get; init; }

    /// <summary>What has devices take its replicates whole; null if they do not.</summary>
    public WholeReplicates? Whole { get; init; }

    public ScenarioSetup Setup(ComputeContext compute)
    {
        AnalysisResult?[] theories =
        [
            .. scenario.Analyses.Select((analysis, i) =>
                FitsFiles(analysis) && experiment.Replicates > 0 ? null : scenario.Theory(i, compute, detailed)),
        ];
        RowFact[] LimitFacts(AnalysisResult? theory, int analysis) =>
            theory is { Limits.Count: > 0 } ? Facts(analysis, theory.Limits.Select(limit => limit.Of), compute) : [];

        IEnumerable<string?> unused = scenario.Truths.Select((truth, i) => truth.Unused(
            theories[i] is { Limits.Count: > 0 } || scenario.Analyses[i].Context.IsSimulated));
        return new(
            [.. experiment.File.Definitions.Select(definition => scenario.Parameters[definition.Name])],
            [.. scenario.Samples.Select(Outline)],
            [.. scenario.Analyses.Select(Outline)],
            theories,
            [.. theories.Select(LimitFacts)],
            [.. experiment.File.Files.Warnings.Union(scenario.Analyses.SelectMany(analysis => analysis.Doubts))
                .Union(unused.OfType<string>())]);
    }

    public FirstReplicate First(ComputeContext compute)
    {
        Replicate replicate = Begin(1, compute);
        AnalysisResult[] fits = Fits(replicate);
        RowFact[][] facts = [.. fits.Select((fit, i) => Facts(i, PossibleRows(i, fit, compute), compute))];
        bool areRowsKnown = External is not null || !scenario.Analyses.Any(one => one is ExternalAnalysis);
        (areRowsKnown ? experiment.Precision : null)?.CheckNames(
            [.. facts.SelectMany((rows, analysis) => rows.Select(row => (scenario.Analyses[analysis].Name, row.Of)))]);
        IEnumerable<Sample?> counted = experiment.Replicates == 1 && detailed
            ? scenario.Samples.Select(replicate.Drawn)
            : [];
        return new(fits, facts, [.. counted.OfType<Sample>().Select(SampleCounts.Of)]);
    }

    /// <summary>The fits of a replicate. Those of the first may have tables that still read its memory.</summary>
    public AnalysisResult[] Replicate(int number, ComputeContext compute) =>
        number == 1 ? Fits(Begin(number, compute)) : Recycled.Scope(() => Fits(Begin(number, compute)));

    /// <summary>
    /// The fits of each of some replicates in turn. Devices that take them whole have them all at once.
    /// </summary>
    public IEnumerable<AnalysisResult[]> Replicates(int first, int count, ComputeContext compute) => Whole is null
        ? Enumerable.Range(first, count).Select(number => Replicate(number, compute))
        : Whole.Run(Enumerable.Range(first, count).Select(experiment.Key), compute)
            .Select(replicate => Recycled.Scope(() => Fits(replicate)));

    private Replicate Begin(int number, ComputeContext compute)
    {
        var replicate = new Replicate(experiment.Key(number), compute, detailed && number == 1)
        {
            IsOnly = experiment.IsSingleFit,
        };
        External?.HandOver(number, replicate);
        return replicate;
    }

    /// <summary>An external program may give rows in later replicates that it did not in the first.</summary>
    private IEnumerable<Estimand> PossibleRows(int index, AnalysisResult first, ComputeContext compute) =>
        first.Estimates.Select(row => row.Of).Union(
            External is not null && scenario.Analyses[index] is ExternalAnalysis { Context.IsSimulated: true } external
                ? external.Truth(compute).Keys
                : []);

    private AnalysisResult[] Fits(Replicate replicate)
    {
        var fits = new AnalysisResult[scenario.Analyses.Count];
        for (int i = 0; i < fits.Length; i++)
        {
            replicate.Compute.Cancellation.ThrowIfCancellationRequested();
            fits[i] = Fit(scenario.Analyses[i], replicate);
        }

        return fits;
    }

    private static bool FitsFiles(Analysis analysis) =>
        analysis.Context is { IsSimulated: false, Samples.Count: > 0 };

    private static SampleOutline Outline(SampleSource sample) => new(
        sample.Name,
        sample.Design,
        sample.Setting.Optional("file") is { IsText: true } file ? file.Text() : null,
        sample.Size,
        [.. sample.Data?.Warnings ?? []]);

    private static AnalysisOutline Outline(Analysis analysis) => new(
        analysis.Name,
        analysis.Context.Method,
        analysis.Context.Level,
        analysis.Context.IsSimulated,
        [.. analysis.Citations])
    {
        Description = analysis.Description.TrimEnd(),
    };

    /// <summary>The faults that odd data can cause. Others end the run, so no bug passes for bad luck.</summary>
    private static bool IsOfOneFit(Exception error) =>
        error is InputException or MathNet.Numerics.NonConvergenceException;

    /// <summary>Fits one analysis. In a study, a sample that it cannot use is a failed fit.</summary>
    public AnalysisResult Fit(Analysis analysis, Replicate replicate)
    {
        try
        {
            return analysis.Fit(replicate);
        }
        catch (Exception error) when (IsOfOneFit(error) && MayFail(analysis))
        {
            // A sample that cannot be drawn is a fault in the experiment, which drawing it here brings out.
            foreach (SampleSource source in analysis.Context.Samples)
            {
                replicate.Sample(source);
            }

            return AnalysisResult.Failure(analysis.Estimands, Cause(error));
        }
        catch (OutOfMemoryException) when (Footprint.Exhausted(scenario) is { } advice)
        {
            throw advice;
        }
    }

    /// <summary>Whether a fault only fails a replicate.</summary>
    private bool MayFail(Analysis analysis) =>
        analysis.Context.IsSimulated && !experiment.IsSingleFit && analysis.FitsModel;

    /// <summary>A fault without its place in the experiment file, which may move while the results stay.</summary>
    private string Cause(Exception error)
    {
        string fault = error is InputException input ? input.Faults[0] : error.Message;
        return fault.StartsWith(experiment.Path, StringComparison.Ordinal)
            ? fault[experiment.Path.Length..].Split(": ", 2)[^1]
            : fault;
    }

    private RowFact[] Facts(int index, IEnumerable<Estimand> found, ComputeContext compute)
    {
        Analysis analysis = scenario.Analyses[index];
        Estimand[] rows = [.. found.Union(analysis.Estimands)];
        double[]? truth = FitsFiles(analysis) ? null : scenario.Truths[index].Of(rows, compute);
        Lazy<HashSet<Estimand>> parameters = new(() => analysis.Context is { IsSimulated: true, Graph: not null }
            ? [.. scenario.TrueModel.Value.Parameters.Select(parameter => parameter.Estimand)]
            : []);
        HashSet<Estimand> declared = [.. analysis.Estimands];
        return [.. rows.Select((row, i) => new RowFact(WithMeaning(row), truth?[i] ?? double.NaN))];

        // A row that its analysis says nothing about means what the true model's parameter of that name does.
        Estimand WithMeaning(Estimand row)
        {
            Estimand own = declared.TryGetValue(row, out Estimand same) ? same : row;
            return ReferenceEquals(own.Meaning, Meaning.Unstated) && parameters.Value.TryGetValue(row, out same)
                ? same
                : own;
        }
    }
}
