using System.Globalization;
using System.Text.Json.Nodes;
using MultistateHpc.Compute;
using MultistateHpc.Estimation.Likelihood;
using MultistateHpc.Results;
using MultistateHpc.Tests.Support;

namespace MultistateHpc.Tests.Likelihood;

/// <summary>Whole fits of hazards that change with age, against separate programs.</summary>
public sealed class ChangingHazardReferenceTests : IDisposable
{
    private readonly TempFolder folder = new();

    public static TheoryData<string> Cases { get; } =
    [
        "age-panel-gompertz", "age-panel-fast-recovery", "age-from-origin-lognormal", "age-prevalent-life-table",
        "age-prevalent-gompertz-1-continuous", "age-prevalent-gompertz-2-continuous", "paq1000-weibull",
    ];

    [Theory]
    [MemberData(nameof(Cases))]
    public void A_reference_runs_as_written_and_agrees(string name)
    {
        JsonNode expected = Repository.Expected(name);

        AnalysisResult result = Load(name).Fit(TestExperiment.Replicate(detailed: false));

        Assert.Equal(FitStatus.Converged, result.Status);
        Assert.DoesNotContain(result.Warnings, warning => warning.Contains("integration"));
        Assert.Equal((double)expected["log_likelihood"], result.LogLikelihood, 1e-4);
        Assert.Equal(expected["pairs"].AsArray().Count, result.Estimates.Count);
        foreach ((int k, JsonNode pair) in expected["pairs"].AsArray().Index())
        {
            string[] term = ((string)expected["names"]?[k])?.Split(' ');
            Estimate found = term is null ? result.Estimates[k] : result.Row(term[0], term[1]);
            Assert.Equal((double)pair[0], found.Value, 0.01 * (double)pair[1]);
            Assert.Equal((double)pair[1], found.StdError, 0.01 * (double)pair[1]);
        }
    }

    [Theory]
    [MemberData(nameof(Cases))]
    public void Each_subject_is_right_to_a_millionth_at_the_maximum(string name)
    {
        LikelihoodAnalysis analysis = Load(name);
        using var fit = new LikelihoodFit(analysis.Model, analysis.Options, TestExperiment.Replicate(), false);
        double[] values = fit.Maximum.Values;
        double[] used = [.. fit.Likelihood.BySubject(values).Chunk(values.Length + 1).Select(row => row[0])];

        Assert.True(fit.Likelihood.Refine(values, 1e-10));

        double[] finer = [.. fit.Likelihood.BySubject(values).Chunk(values.Length + 1).Select(row => row[0])];
        Assert.Equal(finer, used, (a, b) => Math.Abs(a - b) < 1e-6);
    }

    [Theory]
    [InlineData("{1->2: &g {hazard: gompertz}, 1->3: *g, 2->1: *g, 2->3: *g}")]
    [InlineData("[1->2, 1->3, 2->1, 2->3], time_transform: gompertz")]
    public void A_Gompertz_fit_is_the_same_in_any_unit_and_from_any_origin(string transitions)
    {
        AnalysisResult years = Fit(time => time - 2000);
        foreach ((double unit, double shift) in new[] { (1, 0), (1, 20_000), (365.25, -2000), (365.25, 0) })
        {
            AnalysisResult other = Fit(time => (time + shift) * unit);

            Assert.Equal(FitStatus.Converged, other.Status);
            Assert.InRange(other.Iterations, 0, 2 * years.Iterations);
            Assert.All(years.Estimates.Zip(other.Estimates).Where(pair => pair.First.Of.Term == "shape"), pair =>
            {
                Assert.Equal(pair.First.Value, pair.Second.Value * unit, 1e-4 * pair.First.StdError);
                Assert.Equal(pair.First.StdError, pair.Second.StdError * unit, 1e-3 * pair.First.StdError);
            });
        }

        AnalysisResult Fit(Func<double, double> time)
        {
            string[] lines = File.ReadAllLines(Repository.Reference("gompertz-calendar-years/data.csv"));
            int column = Array.IndexOf(lines[0].Replace("\"", "").Split(','), "time");
            string file = folder.Write("moved.csv", string.Join('\n', lines.Skip(1)
                .Select(line => string.Join(',', line.Split(',').Select((cell, k) => k != column ? cell
                    : time(double.Parse(cell, CultureInfo.InvariantCulture)).ToString(CultureInfo.InvariantCulture))))
                .Prepend(lines[0])));
            return TestExperiment.Scenario($"model: {{transitions: {transitions}}}\n"
                    + $"samples: {{s: {{design: panel, file: '{file}', exact: [3]}}}}")
                .Analyses[0].Fit(TestExperiment.Replicate(compute: new(new CpuBackend { AlwaysCompiles = true })));
        }
    }

    [Theory]
    [InlineData("age-panel-gompertz")]
    [InlineData("age-prevalent-gompertz-1-continuous")]
    public void A_bootstrap_gives_the_same_bytes_on_any_threads_and_lanes(string name)
    {
        string path = Repository.Reference($"{name}/experiment.yaml");
        string yaml = File.ReadAllText(path).Replace("file: ", $"file: {Path.GetDirectoryName(path)}/")
            + "\nanalyses: {fit: {method: likelihood, bootstrap: 6}}";

        AnalysisResult[] results = [.. new ComputeContext[] { new(new CpuBackend(256)), new(new CpuBackend(128), 3) }
            .Select(compute => TestExperiment.Replicate(1, compute, detailed: false))
            .Select(replicate => TestExperiment.Scenario(yaml).Analyses[0].Fit(replicate))];

        Assert.All(results[0].Estimates, estimate => Assert.True(estimate.StdError > 0));
        Assert.Equal(results[0].Estimates, results[1].Estimates);
    }

    public void Dispose() => folder.Dispose();

    private static LikelihoodAnalysis Load(string name) =>
        (LikelihoodAnalysis)TestExperiment.Load(Repository.Reference($"{name}/experiment.yaml")).Analyses[0];
}
