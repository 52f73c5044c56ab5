using MultistateHpc.Experiments;
using MultistateHpc.Results;
using MultistateHpc.Studies;
using MultistateHpc.Tests.Support;
using static MultistateHpc.Tests.Support.Written;

namespace MultistateHpc.Tests.Likelihood;

public class CombinedCohortStudyTests
{
    // Replicates of the study.
    private const int AtBoundary = 12;
    private const int WithNarrowWait = 68;

    private static readonly string Config = Path.Combine(Repository.Root, "configs", "combined-cohorts-study.yaml");
    private static readonly string Yaml = File.ReadAllText(Config);

    [Fact]
    public void The_whole_study_agrees_with_an_independent_one()
    {
        using RunResult result = Runner.Run(new Experiment(Yaml, Config), new RunOptions());
        IReadOnlyList<AnalysisSummary> analyses = result.Scenarios.Single().Analyses;
        Assert.Equal([19, 21], analyses.Select(analysis => analysis.Performance.Count));
        Assert.All(analyses, analysis => Assert.InRange(analysis.Statuses[0] + analysis.Statuses[1], 990, 1000));

        // Release 1.0.0 put 60 of these same samples on the boundary.
        Assert.InRange(analyses[1].Statuses[(int)FitStatus.Boundary], 55, 65);

        // The spread of the wait's rate depends on where a program draws the line at the boundary.
        string[][] table =
            [.. File.ReadLines(Repository.Reference("pak-combined/study.csv")).Select(line => line.Split(','))];
        foreach (string[] row in table.Skip(1))
        {
            PerformanceRow ours = analyses.Single(analysis => analysis.Outline.Name == row[0])
                .Performance.Single(known => known.Of.Equals(new Estimand(row[1], row[2])));
            Assert.Equal(Number(row[3]), ours.Truth, 1e-6);
            for (int column = 6; column < row.Length; column += 2)
            {
                bool isSpread = table[0][column] is "empirical_se" or "model_se";
                if (row[column] == "" || (isSpread && row is [_, "prevalent", "log_rate", ..]))
                {
                    continue;
                }

                (double value, double error) = ours[Measures.Named(table[0][column])];
                double allowed = 4 * Math.Sqrt((error * error) + Math.Pow(Number(row[column + 1]), 2));
                Assert.True(
                    Math.Abs(value - Number(row[column])) <= allowed,
                    $"{table[0][column]} of {string.Join(' ', row[..3])} is {value}, not {row[column]}");
            }
        }
    }

    [Fact]
    public void A_wait_whose_rate_runs_to_zero_leaves_every_other_estimate()
    {
        AnalysisResult fit = TestExperiment.Scenario(Yaml).Analyses[1].Fit(
            TestExperiment.Replicate(AtBoundary, detailed: false));
        Assert.Equal(FitStatus.Boundary, fit.Status);
        Assert.Equal(new("prevalent", "log_rate"), Assert.Single(fit.Estimates, row => double.IsNaN(row.Value)).Of);
        Assert.Equal(20, fit.Estimates.Count(row => row.StdError is > 0 and < 1));

        string held = Yaml + "  held: {fixed: [{term: log_rate, transitions: [prevalent], value: -60}]}\n";
        AnalysisResult limit = TestExperiment.Scenario(held).Analyses[2].Fit(
            TestExperiment.Replicate(AtBoundary, detailed: false));
        Assert.Equal(limit.LogLikelihood, fit.LogLikelihood, 1e-7);
        Assert.Equal(limit.Row("prevalent", "log_shape").Value, fit.Row("prevalent", "log_shape").Value, 1e-5);
        Assert.Equal(limit.Row("2->3", "z1").StdError, fit.Row("2->3", "z1").StdError, 1e-5);
    }

    [Fact]
    public void A_narrow_wait_gives_no_false_maximum()
    {
        AnalysisResult fit = TestExperiment.Scenario(Yaml).Analyses[1].Fit(
            TestExperiment.Replicate(WithNarrowWait, detailed: false));
        Assert.Equal(FitStatus.Converged, fit.Status);
        Assert.True(fit.Row("prevalent", "log_shape").Value > Math.Log(2.5));

        // The first rule is too coarse here. The fit must have ended at the top of what the refined one gives.
        string combined = Yaml.Replace("  incident_only: {method: likelihood, samples: [incident]}\n", "");
        using var probe = new LikelihoodProbe(
            combined, of => fit.Row(of.Target, of.Term).Value, replicate: WithNarrowWait);
        Assert.True(probe.Refined);
        Assert.Equal(probe.Value, fit.LogLikelihood, 1e-5);
        Assert.All(probe.Gradient, slope => Assert.Equal(0, slope, 1e-4));
    }
}
