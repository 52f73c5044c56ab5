using MultistateHpc.Compute;
using MultistateHpc.Numerics;
using MultistateHpc.Results;
using MultistateHpc.Tests.Support;
using static MultistateHpc.Tests.Support.Written;

namespace MultistateHpc.Tests.Likelihood;

public class MaximiserTests : IDisposable
{
    private static readonly string[] Words = ["well", "mild", "ill", "dead"];

    private readonly TempFolder folder = new();

    private protected virtual ComputeContext Compute => null;

    [Theory]
    [InlineData("days", 365.25, 0, 1)]
    [InlineData("seconds", 31_557_600, 0, 1)]
    [InlineData("shifted", 1, 2000, 1)]
    [InlineData("scaled", 1, 0, 1e6)]
    [InlineData("shuffled", 1, 0, 1)]
    [InlineData("words", 1, 0, 1)]
    public void Hazard_ratios_are_the_same_in_any_form(string form, double unit, double shift, double scale)
    {
        string yaml = ReferenceCases.Pak();
        foreach ((string name, int[] times) in new[] { ("incident", new[] { 1 }), ("prevalent", [1, 2]) })
        {
            string source = Repository.Reference($"pak-combined/{name}.csv");
            string[][] rows = [.. File.ReadLines(source).Skip(1).Select(line => line.Split(','))];
            foreach (string[] row in rows)
            {
                Array.ForEach(times, k => row[k] = $"{Number(row[k]) * unit}");
                row[^1] = $"{(Number(row[^1]) * scale) + shift}";
                row[2] = form == "words" && name == "incident" ? Words[(int)Number(row[2])] : row[2];
            }

            new Random(1).Shuffle(form == "shuffled" ? rows : []);
            var lines = rows.Select(row => string.Join(',', row)).Prepend(File.ReadLines(source).First());
            yaml = yaml.Replace(source, folder.Write($"{name}.csv", string.Join('\n', lines)));
        }

        yaml = form != "words" ? yaml : yaml
            .Replace("0->1, 0->3, 1->0", "well->mild, well->dead, mild->well")
            .Replace("1->2, 1->3, 2->3", "mild->ill, mild->dead, ill->dead")
            .Replace("exact: [3]", "exact: [dead]")
            .Replace("state: 2", "state: ill");
        AnalysisResult actual = Fit(yaml);
        Assert.Equal(FitStatus.Converged, actual.Status);
        foreach ((Estimate known, Estimate found) in Fit(ReferenceCases.Pak()).Estimates.Zip(
            actual.Estimates))
        {
            double factor = known.Of.Term == "z2" ? scale : 1;
            if (known.Of.Term != "log_rate")
            {
                Assert.Equal(known.Value, found.Value * factor, 1e-6);
                Assert.Equal(1, found.StdError * factor / known.StdError, 1e-3);
            }
        }
    }

    [Fact]
    public void A_search_survives_trial_points_that_are_not_finite()
    {
        // The maximum of log x - 10 x is at 0.1, and the first step from 1 lands below 0.
        var search = new QuasiNewton(1, 1e-16);
        search.MoveTo([1], -10, [-9]);
        search.UseCurvature([1]);
        int refused = 0;
        while (search.State == SearchState.Searching)
        {
            double x = search.Trial[0];
            refused += x <= 0 ? 1 : 0;
            search.Tell(Math.Log(x) - (10 * x), [(1 / x) - 10]);
        }

        Assert.True(refused > 0);
        Assert.Equal(0.1, search.Point[0], 1e-8);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(0)]
    public void A_group_with_no_events_is_on_the_boundary_and_the_rest_stays_valid(int spared)
    {
        // The group that has 1->3 has 2 of them in 8 years; each group has one 1->2 in its 8 years.
        string stays = $"1,1,3,0,1,{1 - spared}\n2,1,3,0,3,{1 - spared}\n3,1,2,0,4,{1 - spared}\n"
            + $"4,1,2,0,2,{spared}\n5,1,,0,6,{spared}\n";
        AnalysisResult result = Stays("{1->2: {}, 1->3: {covariates: [x]}}", stays);
        Assert.Equal(FitStatus.Boundary, result.Status);
        Assert.Contains("x of 1->3", result.Message);
        Assert.True(double.IsNaN(result.Row("1->3", "x").Value));
        Assert.Equal(Math.Log(2.0 / 16), result.Row("1->2", "log_rate").Value, 1e-6);
        Assert.Equal(Math.Sqrt(0.5), result.Row("1->2", "log_rate").StdError, 1e-5);
        Assert.Equal(spared == 1 ? Math.Log(2.0 / 8) : double.NaN, result.Row("1->3", "log_rate").Value, 1e-6);
        Assert.Equal(spared == 1 ? Math.Sqrt(0.5) : double.NaN, result.Row("1->3", "log_rate").StdError, 1e-5);
    }

    [Fact]
    public void A_Weibull_shape_that_runs_to_zero_is_on_the_boundary_with_its_rate()
    {
        // Everyone enters at 75, and the hazard falls faster than c / t, which is as fast as a Weibull can.
        IEnumerable<string> rows = Enumerable.Range(1, 60)
            .Select(i => $"{i},1,{(i % 3 == 0 ? "" : "2")},75,{75 + (i % 3 == 0 ? 5 : i * i / 2000.0)},{i % 2}\n");
        AnalysisResult result = Stays("{1->2: {hazard: weibull, covariates: [x]}}", string.Concat(rows));
        Assert.Equal("the likelihood has no finite maximum in log_rate of 1->2, log_shape of 1->2", result.Message);
        Assert.Equal(Math.Sqrt(0.1), result.Row("1->2", "x").StdError, 1e-4);
    }

    [Fact]
    public void A_rate_shared_by_two_transitions_has_a_maximum_with_a_covariate_far_from_zero()
    {
        var rows = Enumerable.Range(1, 60).Select(i => $"{i},1,{2 + (i % 2)},0,{1 + (i % 7)},{2000 + (i % 5)}\n");
        AnalysisResult result = Stays("[1->2, 1->3], covariates: [x], equal: [{term: log_rate}]", string.Concat(rows));
        Assert.Equal(FitStatus.Converged, result.Status);
        Assert.Equal(result.Row("1->2", "x").Value, result.Row("1->3", "x").Value, 1e-6);
    }

    [Fact]
    public void One_stay_with_two_exits_has_an_estimate_and_a_boundary()
    {
        AnalysisResult result = Stays("[1->2, 1->3]", "1,1,2,0,4,0\n");
        Assert.Equal(FitStatus.Boundary, result.Status);
        Assert.Equal(Math.Log(0.25), result.Row("1->2", "log_rate").Value, 1e-6);
    }

    [Fact]
    public void What_the_data_cannot_determine_is_named()
    {
        // The covariate never varies, and nobody is ever at risk in state 3.
        AnalysisResult result =
            Stays("{1->2: {covariates: [x]}, 1->4: {}, 3->4: {}}", "1,1,2,0,4,5\n2,1,4,0,1,5\n3,1,2,0,2,5\n");
        Assert.Equal(FitStatus.NotIdentified, result.Status);
        Assert.Contains("log_rate of 1->2, x of 1->2, log_rate of 3->4", result.Message);
        Assert.Equal(Math.Log(1.0 / 7), result.Row("1->4", "log_rate").Value, 1e-6);
        Assert.Equal(1, result.Row("1->4", "log_rate").StdError, 1e-5);
    }

    [Theory]
    [InlineData(0.01, 0.03)]
    [InlineData(0.04, 0.01)]
    public void A_survey_alone_cannot_determine_death_rates(double healthy, double ill)
    {
        // Expected counts under onset at 0.02: only that, and the difference of the death rates, shape prevalence.
        double gap = 0.02 + healthy - ill;
        IEnumerable<string> rows = Enumerable.Range(1, 8).Select(k => 10.0 * k).Select(age =>
            $"{age},0,10000\n{age},1,{Math.Round(200 * (Math.Exp(gap * age) - 1 + 1e-9) / (gap + (1e-9 / age)))}\n");
        string file = folder.Write("survey.csv", "time,state,count\n" + string.Concat(rows));
        AnalysisResult result =
            Fit(
                $"model: {{transitions: [0->1, 0->2, 1->2]}}\nsamples: {{s: {{design: survey, file: '{file}'}}}}");
        Assert.Equal(FitStatus.NotIdentified, result.Status);
        Assert.Equal("the data cannot determine log_rate of 0->2, log_rate of 1->2", result.Message);
        Assert.Equal(Math.Log(0.02), result.Row("0->1", "log_rate").Value, 1e-3);
    }

    [Theory]
    [InlineData("1e-12")]
    [InlineData("1e5")]
    public void A_wild_starting_value_does_no_harm(string rate)
    {
        string yaml = ReferenceCases.Pak(samples: "incident");
        string wild = yaml.Replace("[0->1, 0->3, 1->0, 1->2, 1->3, 2->3]",
            $"{{0->1: {{}}, 0->3: {{rate: {rate}}}, 1->0: {{rate: {rate}}}, 1->2: {{}}, 1->3: {{}}, 2->3: {{}}}}");
        AnalysisResult result = Fit(wild);
        Assert.Equal(FitStatus.Converged, result.Status);
        Assert.Equal(Fit(yaml).LogLikelihood, result.LogLikelihood, 1e-7);
    }

    public void Dispose()
    {
        folder.Dispose();
        GC.SuppressFinalize(this);
    }

    private AnalysisResult Fit(string yaml) => TestExperiment.Fit(yaml, Compute);

    private AnalysisResult Stays(string transitions, string rows) => Fit($$$"""
        model: {transitions: {{{transitions}}} }
        samples:
          s: {design: follow_up, file: '{{{folder.Write("stays.csv", "subject,from,to,start,stop,x\n" + rows)}}}'}
        """);
}

/// <summary>The same with Newton steps, on compiled code.</summary>
public sealed class NewtonMaximiserTests : MaximiserTests
{
    private protected override ComputeContext Compute => TestExperiment.Compiling;
}
