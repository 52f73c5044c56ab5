using System.Globalization;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using MultistateHpc.Compute;
using MultistateHpc.Estimation;
using MultistateHpc.Results;
using MultistateHpc.Tests.Support;

namespace MultistateHpc.Tests.Combinations;

/// <summary>When a clock starts, in every method that has one.</summary>
public sealed class ClockTests : IDisposable
{
    private const string Reset =
        "{well->ill: {}, well->dead: {}, ill->dead: {hazard: weibull, clock: reset, covariates: [x]}}";

    private const string Analyses = """
        analyses:
          ml: {}
          cox: {method: cox, targets: [ill->dead], clock: reset, covariates: [x]}
        """;

    private readonly TempFolder folder = new();

    [Fact]
    public void Cox_counts_from_the_known_time_of_entry_to_the_state()
    {
        JsonNode pair = Repository.Expected("known-entry")["cox"][0];
        Analysis cox = TestExperiment.Load(Repository.Reference("known-entry/experiment.yaml")).Analyses[1];

        AnalysisResult result = cox.Fit(TestExperiment.Replicate());

        Assert.Empty(result.Warnings);
        Assert.Equal((double)pair[0], result.Estimates[0].Value, 1e-7);
        Assert.Equal((double)pair[1], result.Estimates[0].StdError, 1e-7);
    }

    [Fact]
    public void Without_it_every_method_and_check_say_so()
    {
        string rows = File.ReadAllText(Repository.Reference("known-entry/data.csv")).Replace("entered", "other");
        string yaml = $"{Experiment(Reset, rows)}\n{Analyses}\n"
            + "  direct: {method: direct, targets: [ill->dead], s: 10, times: [12], covariates: [entry_time]}";

        AnalysisResult[] results = Fit(yaml);
        ToolResult check = Tool.Run("check", folder.Write("experiment.yaml", yaml));

        Assert.All(results, result => Assert.Contains(result.Warnings, text => text.Contains("390 of 900 subjects")));
        Assert.Equal(3, check.Error.Split("columns: {entered: NAME}").Length - 1);
        Assert.Equal(
            (double)Repository.Expected("known-entry")["cox_if_entered_is_ignored"][0][0],
            results[1].Estimates[0].Value,
            1e-7);
    }

    [Theory]
    [InlineData("design: follow_up")]
    [InlineData("design: panel, exact: all")]
    public void A_simulated_file_has_the_times_of_entry_and_gives_the_same_fit(string keys)
    {
        const string Model = """
            model:
              origin: 60
              transitions:
                well->ill: {rate: 0.1}
                ill->dead: {hazard: weibull, rate: 0.01, shape: 2, clock: reset}
            """;
        string yaml = $"{Model}\nsamples: {{s: {{{keys}, size: 500, entry: {{uniform: [65, 75]}}, censoring: 9}}}}";
        ToolResult written = Tool.Run("simulate", folder.Write("experiment.yaml", yaml), "--out", folder["out"]);
        Assert.True(written.ExitCode == 0, written.Error);

        Estimate simulated = Fit(yaml)[0].Row("ill->dead", "log_shape");
        AnalysisResult file = Fit($"{Model}\nsamples: {{s: {{{keys}, file: '{folder["out/s.csv"]}'}}}}")[0];

        Assert.Empty(file.Warnings);
        Assert.Equal(Math.Log(2), simulated.Value, 3 * simulated.StdError);
        Assert.Equal(simulated.Value, file.Row("ill->dead", "log_shape").Value, 1e-3 * simulated.StdError);
    }

    [Theory]
    [InlineData("1,ill,dead,5,6,0,5.5", "data.csv, line 2", "already in this state at 5")]
    [InlineData("1,well,ill,5,6,0,0\n1,ill,dead,6,7,0,5", "data.csv, line 3", "has this state entered at 6")]
    [InlineData("1,ill,,5,6,0,2\n1,ill,dead,6,7,1,3", "data.csv, line 3", "has this state entered at 2")]
    public void A_time_of_entry_that_contradicts_the_rows_is_refused(string rows, string place, string cause)
    {
        string yaml = Experiment(Reset, $"subject,from,to,start,stop,x,entered\n{rows}\n");

        string message = Assert.Throws<InputException>(() => Fit(yaml)).Message;

        Assert.Contains(place, message);
        Assert.Contains(cause, message);
    }

    [Fact]
    public void A_column_called_entered_is_left_alone_where_no_clock_needs_it()
    {
        string yaml = Experiment("[1->2]", "subject,from,to,start,stop,entered\n1,1,2,0,2,yes\n2,1,,0,2,no\n");

        Assert.Equal(Math.Log(0.25), Fit(yaml)[0].Estimates[0].Value, 1e-5);
    }

    [Fact]
    public void The_first_state_s_clock_starts_at_the_origin_however_late_the_entry()
    {
        AnalysisResult[] results = Fit("""
            model: {origin: 20, transitions: {1->2: {hazard: weibull, rate: 0.002, shape: 4, covariates: {x: 1}}}}
            population: {covariates: {x: {bernoulli: 0.5}}}
            samples: {s: {design: follow_up, size: 1000, entry: {uniform: [20, 24]}}}
            analyses:
              forward: {method: cox, covariates: [x]}
              reset: {method: cox, covariates: [x], clock: reset}
            """);

        Assert.Equal(results[0].Estimates[0].Value, results[1].Estimates[0].Value, 1e-10);
        Assert.Equal(1, results[1].Estimates[0].Value, 0.2);
    }

    [Theory]
    [InlineData("direct")]
    [InlineData("aalen_johansen")]
    public void The_default_landmark_is_the_origin(string method)
    {
        Analysis analysis = TestExperiment.Scenario($$"""
            model: {origin: 60, transitions: {1->2: {rate: 0.1} } }
            samples: {s: {design: follow_up, size: 2000} }
            analyses: {fit: {method: {{method}}, targets: [1->2], times: [70]} }
            """).Analyses[0];

        Estimate row = analysis.Fit(TestExperiment.Replicate()).Estimates[0];

        double p = 1 - Math.Exp(-1);
        double truth = analysis.Truth(ComputeContext.Default)[row.Of];
        Assert.Equal(method == "direct" ? Math.Log(p / (1 - p)) : p, truth, 1e-7);
        Assert.Equal(truth, row.Value, 3 * row.StdError);
    }

    [Theory]
    [InlineData(60, true)]
    [InlineData(68, false)]
    public void A_landmark_before_anyone_enters_has_a_warning_and_no_truth(double landmark, bool early)
    {
        Analysis analysis = TestExperiment.Scenario($$"""
            model: {origin: 60, transitions: {1->2: {rate: 0.1} } }
            samples: {s: {design: follow_up, size: 20, entry: {uniform: [65, 70]} } }
            analyses: {fit: {method: aalen_johansen, s: {{landmark}}, times: [72]} }
            """).Analyses[0];

        Assert.Equal(early, analysis.Doubts.Any(doubt => doubt.Contains("from the landmark 60 until 65")));
        Assert.Equal(early, analysis.Truth(ComputeContext.Default).Count == 0);
    }

    [Theory]
    [InlineData("{alive->dead: {hazard: weibull}}", true)]
    [InlineData("{alive->dead: {hazard: lognormal}}", true)]
    [InlineData("{alive->dead: {hazard: loglogistic}}", true)]
    [InlineData("{alive->dead: {hazard: weibull, clock: reset}}", true)]
    [InlineData("[alive->dead], time_transform: weibull", true)]
    [InlineData("{alive->dead: {hazard: weibull}}, fixed: [{term: log_shape, value: 0}]", false)]
    [InlineData("{alive->dead: {hazard: gompertz}}", false)]
    [InlineData("{alive->dead: {hazard: spline, knots: [0, 300]}}", false)]
    public void An_event_where_the_hazard_is_0_or_infinite_is_refused(string transitions, bool refused)
    {
        string yaml = Experiment(transitions, File.ReadAllText(Repository.Reference("weibull-event-at-zero/data.csv")));

        Exception error =
            Record.Exception(() => TestExperiment.Scenario(yaml).Analyses[0].Inspect(TestExperiment.Replicate()));

        Assert.True(refused ? error?.Message.Contains("data.csv, line 2") == true : error is null, error?.Message);
    }

    [Fact]
    public void Without_that_event_the_fit_is_that_of_survreg()
    {
        JsonNode expected = Repository.Expected("weibull-event-at-zero")["without_that_row"];
        IEnumerable<string> lines = File.ReadLines(Repository.Reference("weibull-event-at-zero/data.csv"));

        AnalysisResult result =
            Fit(Experiment("{alive->dead: {hazard: weibull}}", string.Join('\n', lines.Where((_, i) => i != 1))))[0];

        Assert.Equal((double)expected["log_shape"], result.Row("alive->dead", "log_shape").Value, 1e-5);
    }

    /// <summary>The second file has the same times in tenths, added up as doubles, which breaks ties.</summary>
    [Theory]
    [InlineData("{method: cox, covariates: [x], clock: reset, targets: [2->3]}")]
    [InlineData("{method: cox, covariates: [x], clock: reset, targets: [2->3], ties: breslow}")]
    [InlineData("{method: cox, covariates: [x]}")]
    [InlineData("{method: kaplan_meier, times: [7 * unit, 12 * unit]}")]
    [InlineData("{method: aalen_johansen, s: 6 * unit, times: [12 * unit]}")]
    [InlineData("{method: direct, targets: [2->3], s: 6 * unit, times: [12 * unit], covariates: [x]}")]
    [InlineData("{model: {transitions: {1->2: {}, 2->3: {hazard: piecewise, cuts: [3 * unit], clock: reset, "
        + "covariates: [x]}}}}")]
    public void Times_that_differ_by_rounding_are_tied(string analysis)
    {
        Estimate[] whole = In(1);

        Assert.Contains(whole, row => row.Status == FitStatus.Converged);
        Assert.All(whole.Zip(In(0.1)), pair => Assert.Equal(pair.First.Value, pair.Second.Value, 1e-5));

        Estimate[] In(double unit)
        {
            var random = new Random(1);
            string rows = string.Concat(Enumerable.Range(0, 200).Select(i =>
            {
                double onset = random.Next(1, 10) * unit;
                double end = onset + (random.Next(1, 8 + (3 * (i % 2))) * unit);
                return $"{i},1,2,0,{onset},{i % 2}\n{i},2,{(i % 3 == 0 ? "" : 3)},{onset},{end},{i % 2}\n";
            }));
            string typed = Regex.Replace(analysis, @"(\d+) \* unit", match =>
                $"{int.Parse(match.Groups[1].Value, CultureInfo.InvariantCulture) * (decimal)unit}");
            string yaml = Experiment("[1->2, 2->3]", $"subject,from,to,start,stop,x\n{rows}");
            return [.. Fit($"{yaml}\nanalyses: {{a: {typed}}}")[0].Estimates.Where(
                row => row.Of.Term is not ("median" or "log_rate"))];
        }
    }

    public void Dispose() => folder.Dispose();

    private static AnalysisResult[] Fit(string yaml) =>
        [.. TestExperiment.Scenario(yaml).Analyses.Select(analysis => analysis.Fit(TestExperiment.Replicate()))];

    private string Experiment(string transitions, string rows) => $$"""
        model: {transitions: {{transitions}} }
        samples: {s: {design: follow_up, file: '{{folder.Write("data.csv", rows)}}'} }
        """;
}
