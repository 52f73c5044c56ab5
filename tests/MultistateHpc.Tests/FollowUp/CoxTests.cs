using MultistateHpc.Compute;
using MultistateHpc.Estimation;
using MultistateHpc.Results;
using MultistateHpc.Tests.Support;

namespace MultistateHpc.Tests.FollowUp;

public class CoxTests
{
    private const string Recovery = "[1->2, 1->3, 2->1, 2->3, 2->4]";

    private static string File => Repository.Reference("cox-recovery/data.csv");

    [Fact]
    public void Without_covariates_the_predictions_and_their_sandwich_are_those_of_Aalen_and_Johansen()
    {
        AnalysisResult cox = Fit("ties: breslow, std_error: se_robust, predict: {s: 0.5, times: [2, 4]}");
        AnalysisResult plain =
            Paths.Of($"file: '{File}'", "method: aalen_johansen, s: 0.5, times: [2, 4]", Recovery).Fit();

        Assert.Equal((FitStatus.Converged, 8), (cox.Status, cox.Predictions.Count));
        Assert.All(cox.Predictions, row =>
        {
            Estimate same = plain.Row($"1->{row.Target}", "probability", row.Time);
            Paths.AssertClose([same.Value, same.StdError], [row.Value, row.StdError], 1e-12);
        });
    }

    /// <summary>Each pair is one quantity by two routes through the product, so its gradient must agree too.</summary>
    [Fact]
    public void Quantities_that_are_the_same_have_the_same_errors()
    {
        AnalysisResult result = Fit("covariates: [x], std_error: se_delta, predict: {times: [3], at: {x: 1}, "
            + "quantities: [occupancy, transition_probability, cumulative_incidence, visits, life_expectancy, stay], "
            + "rewards: {alive: {1: 1, 2: 1}, falls: {1->2: 1}, ill: {2: 1}}}");

        Assert.All(
            (string[])
            [
                "occupancy 2 = transition_probability 1->2", "occupancy 3 = cumulative_incidence 3",
                "occupancy 4 = visits 4", "life_expectancy alive = reward alive", "visits 2 = reward falls",
                "stay 2 = reward ill",
            ],
            pair => Paths.AssertClose(Of(pair.Split(" = ")[0]), Of(pair.Split(" = ")[1]), 1e-12, what: pair));
        Assert.InRange(Of("cumulative_incidence 2")[0], Of("occupancy 2")[0] + 0.1, Of("visits 2")[0] - 0.1);

        double[] Of(string name) => result.Predictions.Where(row => $"{row.Quantity} {row.Target}" == name)
            .Select(row => new[] { row.Value, row.StdError }).Single();
    }

    [Fact]
    public void Whole_weights_count_as_copies_under_Breslows_rule()
    {
        string[] lines = System.IO.File.ReadAllLines(File);
        string[][] rows = [.. lines.Skip(1).Select(line => line.Split(','))];
        IEnumerable<string> weighted = rows.Select(row => $"{string.Join(',', row)},{Copies(row)}");
        IEnumerable<string> copied = rows.SelectMany(
            row => Enumerable.Range(0, Copies(row)), (row, copy) => $"{copy}-{string.Join(',', row)},1");
        const string keys = "method: cox, covariates: [x], equal: [{term: x}], ties: breslow, weights: n, "
            + "std_error: se_model, predict: {quantities: [occupancy, stay], times: [3], at: {x: 1}}";

        Paths.AssertClose(Numbers(copied), Numbers(weighted), 1e-8);

        static int Copies(string[] row) => int.Parse(row[0]) % 4;
        double[] Numbers(IEnumerable<string> body)
        {
            AnalysisResult fit = Paths.OfText($"{lines[0]},n\n{string.Join('\n', body)}\n", keys, Recovery).Fit();
            return
            [
                fit.LogLikelihood, fit.Estimates[0].Value, fit.Estimates[0].StdError,
                .. fit.Predictions.SelectMany(row => new[] { row.Value, row.StdError }),
            ];
        }
    }

    [Fact]
    public void A_contrast_of_strata_with_no_coefficients_has_the_sum_of_their_variances()
    {
        AnalysisResult result = Fit("strata: centre, std_error: se_delta, "
            + "predict: {times: [3], targets: [2], at: {centre: [10, 20]}, contrast: centre}");

        (PredictedValue a, PredictedValue b) = (result.Predictions[0], result.Predictions[1]);
        double relative = double.Hypot(a.StdError / a.Value, b.StdError / b.Value);
        Paths.AssertClose(
            [b.Value - a.Value, double.Hypot(a.StdError, b.StdError), b.Value / a.Value, relative * b.Value / a.Value],
            result.Contrasts.SelectMany(one => new[] { one.Row.Value, one.Row.StdError }),
            1e-12);
    }

    [Fact]
    public void A_covariate_that_is_constant_within_strata_is_not_identified_and_harms_nothing()
    {
        const string rest = "strata: [centre, g], predict: {times: [2], at: {x: 0, centre: 20, g: b}}";

        AnalysisResult with = Fit($"covariates: [centre, x], {rest}");
        AnalysisResult without = Fit($"covariates: [x], {rest}");

        Assert.Equal(FitStatus.NotIdentified, with.Row("1->2", "centre").Status);
        Assert.Equal(without.Row("1->2", "x").StdError, with.Row("1->2", "x").StdError, 1e-10);
        Assert.Equal(without.Predictions[0].StdError, with.Predictions[0].StdError, 1e-10);
    }

    /// <summary>Nobody with x = 1 falls ill, k never varies, and follow-up ends at 9.</summary>
    [Theory]
    [InlineData("times: [5], at: {x: 0, k: 1}", "")]
    [InlineData("times: [5], at: {x: 1, k: 1}", "")]
    [InlineData("times: [5], at: {x: -1, k: 1}", "follow a parameter to its boundary")]
    [InlineData("times: [5], at: {x: 0, k: 2}", "need a parameter that is not identified")]
    [InlineData("times: [10], at: {x: 0, k: 1}", "nobody is followed")]
    public void A_prediction_that_the_data_do_not_give_is_left_empty(string predict, string reason)
    {
        const string csv = "subject,time,event,x,k\n1,1,2,0,1\n2,2,2,0,1\n3,3,0,1,1\n4,4,2,0,1\n5,9,0,0,1\n6,8,0,1,1\n";

        AnalysisResult result =
            Paths.OfText(csv, $"method: cox, covariates: [x, k], predict: {{{predict}}}", "[1->2]").Fit();

        Assert.Equal(FitStatus.Boundary, result.Row("1->2", "x").Status);
        Assert.All(result.Predictions, row => Assert.Equal(reason == "", double.IsFinite(row.Value + row.StdError)));
        Assert.Equal(reason != "", result.Warnings.Any(warning => warning.Contains(reason)));
    }

    /// <summary>The one person with c = 1 is the first to die. So few leave it little information to lose.</summary>
    [Fact]
    public void An_infinite_coefficient_is_found_however_little_was_known_of_it()
    {
        const string csv = """
            start,stop,event,x,w,z,b,c
            1.26,5.32,0,1,-0.9613,0.6710,1,0
            2.14,5.74,0,0,0.1932,-0.6463,0,0
            1.27,5.52,0,0,1.5423,-0.7717,1,0
            0.92,1.04,1,1,1.2680,-0.5182,0,1
            0.87,2.87,1,0,0.3734,-0.2812,0,0
            0.93,2.19,1,1,-0.0778,-1.6185,1,0
            1.51,3.98,1,0,1.0701,-0.4855,1,0
            """;

        AnalysisResult result = Paths.OfText(csv, "method: cox, covariates: [x, w, z, b, c]", "[1->2]").Fit();

        Assert.Equal(["c"], result.Estimates.Where(row => row.Status == FitStatus.Boundary).Select(row => row.Of.Term));
        Assert.Equal(-1.438, result.Row("1->2", "z").Value, 0.01);
    }

    [Fact]
    public void A_step_of_the_hazard_above_1_is_warned_of()
    {
        const string csv = "subject,time,event,x\n1,1,2,1\n2,2,2,0\n3,3,2,1\n4,4,2,0\n";

        AnalysisResult result =
            Paths.OfText(csv, "method: cox, covariates: [x], predict: {times: [1, 4], at: {x: 1}}", "[1->2]").Fit();

        Assert.Contains(result.Warnings, warning => warning.Contains("falls below 0"));
        Assert.Equal([false, true, false, true], result.Predictions.Select(row => double.IsNaN(row.Value)));
    }

    [Fact]
    public void A_column_of_yes_and_no_is_set_in_its_own_words()
    {
        const string csv = "subject,time,event,x\n1,1,2,yes\n2,2,2,no\n3,3,2,yes\n4,4,2,no\n";
        double[] Values(string at) => [.. Paths
            .OfText(csv, $"method: cox, covariates: [x], predict: {{times: [2], at: {{x: {at}}}}}", "[1->2]")
            .Fit().Predictions.Select(row => row.Value)];

        Assert.Equal(Values("[0, 1]"), Values("[no, yes]"));
    }

    [Fact]
    public void A_covariate_of_one_transition_may_be_missing_in_other_states()
    {
        string csv = "subject,from,to,start,stop,x,donor\n" + string.Concat(Enumerable.Range(1, 30).Select(
            i => $"{i},1,2,0,{i},{i % 2},\n{i},2,3,{i},{i + 5 + (i * 7 % 11)},{i % 2},{i % 3}\n"));

        var scenario = Paths.OfText(csv, "method: cox, covariates: {1->2: [x], 2->3: [donor]}", "[1->2, 2->3]");

        Assert.Empty(scenario.Analyses[0].Doubts);
        Assert.Equal([30, 30], scenario.Fit().Column("cox_models", "events"));
    }

    [Theory]
    [InlineData("covariates: [x], strata: centr", "there is no column 'centr'")]
    [InlineData("covariates: [x], equal: [{term: z}]", "no transition has the term 'z'")]
    [InlineData("covariates: [x], equal: [{term: log_rate}]", "'proportional' shares a baseline")]
    [InlineData("covariates: [x], equal: [{term: x, transitions: [1->2]}]", "two or more transitions")]
    [InlineData("covariates: {1->2: [x]}, equal: [{term: x, transitions: [1->2, 1->3]}]", "1->3 has no term 'x'")]
    [InlineData("covariates: {1->2: [x]}, targets: [1->3]", "'1->2' is not among the 'targets'")]
    [InlineData("proportional: {2->3: 1->4}", "the model has no transition '1->4'")]
    [InlineData("proportional: {2->3: 1->3, 1->3: 2->3}", "leads in a circle")]
    [InlineData("proportional: {2->3: 2->3}", "leads in a circle")]
    [InlineData("covariates: [x], weights: x", "the weight 'x' must be a number, 0 or more")]
    [InlineData("covariates: [x], clock: reset, predict: {times: [1]}", "'clock: reset' is not Markov")]
    [InlineData("covariates: [entry_time], predict: {times: [1]}", "'entry_time' is not Markov")]
    [InlineData("targets: [1->2], predict: {times: [1]}", "'targets' lacks 1->3, 2->1, 2->3, 2->4")]
    [InlineData("predict: {quantities: [sojourn]}", "a Cox model does not give 'sojourn'")]
    [InlineData("predict: {quantities: [stay]}", "'stay' needs 'times'")]
    [InlineData("strata: centre, predict: {times: [1], at: {centre: 15}}", "no rates for centre = 15")]
    public void What_makes_no_sense_is_refused(string keys, string reason) =>
        Assert.Contains(reason, Assert.Throws<InputException>(() => Fit(keys)).Message);

    /// <summary>The model has a shape and a rate for each centre, which the analysis must stratify by.</summary>
    [Theory]
    [InlineData("covariates: [x]", "")]
    [InlineData("covariates: [x], strata: c", "0.5 0.2 0.2")]
    [InlineData("covariates: [x], strata: c, equal: [{term: x}]", "")]
    [InlineData("covariates: [x], strata: c, equal: [{term: x, transitions: [1->3, 2->3]}]", "0.5 0.2 0.2")]
    [InlineData("covariates: [x], strata: c, proportional: {2->3: 1->3}", "0.5 0.2 0.2 1")]
    [InlineData("covariates: [x], strata: c, proportional: {1->2: 1->3}", "0.2")]
    public void A_model_has_a_truth_only_if_what_it_shares_is_shared(string keys, string expected)
    {
        Analysis analysis = TestExperiment.Scenario($$"""
            model:
              transitions:
                1->2: {hazard: weibull, rate: 0.3, shape: {by: c, values: [1, 2]}, covariates: {x: 0.5} }
                1->3: {hazard: gompertz, rate: 0.1, shape: 0.1, covariates: {x: 0.2, c: 1} }
                2->3: {hazard: gompertz, rate: 0.1 * exp(1), shape: 0.1, covariates: {x: 0.2, c: 1} }
            population: {covariates: {x: {bernoulli: 0.5}, c: {bernoulli: 0.5} } }
            samples: {s: {design: follow_up, size: 100, max_follow_up: 5} }
            analyses: {a: {method: cox, targets: [1->2, 1->3, 2->3], {{keys}} } }
            """).Analyses[0];

        IReadOnlyDictionary<Estimand, double> truth = analysis.Truth(ComputeContext.Default);

        Assert.Equal(
            expected, string.Join(' ', analysis.Estimands.Where(truth.ContainsKey).Select(of => $"{truth[of]:G6}")));
    }

    [Fact]
    public void The_methods_paragraph_says_what_was_shared()
    {
        string text = Paths.Of(
            $"file: '{File}'",
            "method: cox, covariates: [x, g], strata: centre, equal: [{term: g, transitions: [1->3, 2->3]}], "
                + "proportional: {2->3: 1->3}, cluster: family, predict: {times: [1]}",
            Recovery).Analyses[0].Description;

        Assert.All(
            (string[])
            [
                "stratified by centre", "1->3 and 2->3 shared the coefficients of gb and gc",
                "2->3 was proportional to that of 1->3", "clustered by family", "infinitesimal jackknife",
            ],
            words => Assert.Contains(words, text));
    }

    private static AnalysisResult Fit(string keys) =>
        Paths.Of($"file: '{File}'", $"method: cox, {keys}", Recovery).Fit();
}
