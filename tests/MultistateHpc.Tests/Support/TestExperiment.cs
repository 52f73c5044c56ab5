using MultistateHpc.Compute;
using MultistateHpc.Designs;
using MultistateHpc.Estimation;
using MultistateHpc.Experiments;
using MultistateHpc.Input;
using MultistateHpc.Numerics;
using MultistateHpc.Results;

namespace MultistateHpc.Tests.Support;

/// <summary>Runs the parts of an experiment in this process, with no results folder.</summary>
internal static class TestExperiment
{
    /// <summary>The CPU, with code compiled for the model even in a small single fit.</summary>
    public static ComputeContext Compiling { get; } = new(new CpuBackend { AlwaysCompiles = true });

    public static Scenario Scenario(string yaml) =>
        new ExperimentFile(YamlParser.Parse(yaml, "experiment.yaml")).Scenario();

    /// <summary>The scenario of an experiment file.</summary>
    public static Scenario Load(string path) => new ExperimentFile(YamlParser.ParseFile(path)).Scenario();

    public static Replicate Replicate(int number = 1, ComputeContext compute = null, bool detailed = true) =>
        new(RandomKey.FromSeed(1).For(number), compute ?? ComputeContext.Default, detailed);

    /// <summary>The first analysis's result in the first replicate.</summary>
    public static AnalysisResult Fit(string yaml, ComputeContext compute = null) =>
        Scenario(yaml).Analyses[0].Fit(Replicate(compute: compute));

    /// <summary>The results of the first replicates, as a study has them.</summary>
    public static AnalysisResult[] Fits(this Analysis analysis, int replicates) =>
        [.. Enumerable.Range(1, replicates).Select(number => analysis.Fit(Replicate(number, detailed: false)))];

    public static Cell[][] Table(this AnalysisResult result, string name) =>
        [.. result.Tables.Single(table => table.Name == name).Rows];

    public static Estimate Row(this AnalysisResult result, string target, string term, double time = double.NaN) =>
        result.Estimates.Single(estimate => estimate.Of.Equals(new Estimand(target, term, time)));
}
