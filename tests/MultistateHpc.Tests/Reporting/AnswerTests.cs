using MultistateHpc.Experiments;
using MultistateHpc.Reporting;
using MultistateHpc.Reporting.Drawing;
using MultistateHpc.Results;
using MultistateHpc.Studies;
using MultistateHpc.Tests.Studies;
using MultistateHpc.Tests.Support;

namespace MultistateHpc.Tests.Reporting;

/// <summary>What leads a report, with and without 'focus'.</summary>
public class AnswerTests
{
    // The prevalent cases inform 2->3 alone, though x acts most strongly on 1->2.
    private const string Cohorts = """
        model:
          states: {1: well, 2: ill, 3: dead}
          transitions:
            1->2: {rate: 0.2, covariates: {x: 1}}
            2->3: {rate: 0.3, covariates: {x: 0.2}}
        population: {covariates: {x: {bernoulli: 0.5}}}
        samples:
          incident: {design: follow_up, size: 1500, max_follow_up: 0.4}
          cases: {design: prevalent, size: 400, state: 2, onset_to_entry: {exponential: {rate: 1}}, max_follow_up: 9}
        analyses:
          alone: {samples: [incident]}
          both: {samples: [incident, cases]}

        """;

    private const string Predicting = """
        model:
          transitions:
            well->ill: {rate: 0.2, covariates: {x: 1}}
        population: {covariates: {x: {bernoulli: 0.5}}}
        samples:
          small: {design: follow_up, size: 50, max_follow_up: 3}
          large: {design: follow_up, size: 500, max_follow_up: 3}
        analyses:
          a: {samples: [small], predict: &p {quantities: [occupancy], times: [1, 2, 3], at: {x: [0, 1]}}}
          b: {samples: [large], predict: *p}

        """;

    [Fact]
    public void A_time_ratio_is_not_set_beside_a_hazard_ratio()
    {
        using RunResult run = Reports.Run("""
            replicates: 4
            model: {transitions: {1->2: {hazard: weibull, rate: 0.2, shape: 2, accelerated: {x: 0.5}}}}
            population: {covariates: {x: {bernoulli: 0.5}}}
            samples: {c: {design: follow_up, size: 100}}
            analyses: {cox: {method: cox, covariates: [x], targets: [1->2]}, times: {}, again: {}}
            """);

        Topic[] effects = [.. new RunSummary(run).Topics.Where(topic => topic.Of.Term == "x")];

        Assert.Equal(
            ["hazard ratio: cox", "time ratio: times again"],
            effects.Select(topic =>
                $"{topic.Meaning.RatioName}: {string.Join(' ', topic.Tracks.Select(track => track.Analysis.Name))}"));
        Assert.Equal(1, effects[1].Tracks[1].Points[0][Measure.RelativeEfficiency].Value, 1e-9);
    }

    [Fact]
    public void The_state_of_an_outcome_is_shown_by_its_name() => Assert.Contains("y:ill", Reports.Of("""
        model: {states: {1: well, 2: ill}, transitions: {1->2: {rate: 0.3}}}
        samples:
          c:
            design: panel
            size: 50
            visits: [1, 2, 3]
            outcomes: {y: {law: normal, mean: {1: 0, 2: 4}, sd: 1}, n: {law: poisson, mean: {1: 1, 2: 2}}}
        """).Terminal);

    [Fact]
    public void A_category_that_is_spelt_as_a_state_does_not_get_its_name()
    {
        string shown = Reports.Of("""
            model: {states: {1: well, 2: ill}, transitions: {1->2: {rate: 0.3}}}
            samples:
              c:
                design: panel
                size: 200
                visits: [1, 2, 3]
                outcomes: {y: {law: categorical, probabilities: {1: {0: 0.9, 2: 0.1}, 2: {0: 0.1, 1: 0.9}}}}
            """).Terminal;

        Assert.Matches("ill -> 1 +log_odds", shown);
        Assert.Matches("well -> 2 +log_odds", shown);
        Assert.Matches("well -> ill +", shown);
    }

    [Fact]
    public void A_study_leads_with_the_effect_in_which_the_analyses_differ_most()
    {
        using RunResult run = Reports.Run($"replicates: 30\n{Cohorts}");
        Reports shown = Reports.Of(run);

        Measured gain = run.Scenarios.Single().Analyses[1].Performance
            .Single(row => row.Of.Equals(new("2->3", "x")))[Measure.RelativeEfficiency];
        Assert.Equal(
            $"For the log hazard ratio for x (ill -> dead), both is {Digits.Round(gain.Value)} times as efficient as "
                + $"alone (Monte Carlo SE {Digits.Round(gain.Mcse, 2)}).",
            shown.Answer);
        Assert.StartsWith(shown.Answer, shown.Terminal);
    }

    [Theory]
    [InlineData("[{target: 1->2}]", "The hazard ratio for x (well -> ill) is")]
    [InlineData("{target: well -> ill, scale: log}", "The log hazard ratio for x (well -> ill) is")]
    [InlineData("[{target: cases, term: log_rate}]", "The baseline rate for cases is")]
    [InlineData("[]", "The hazard ratio for x (ill -> dead) is")]
    public void Focus_chooses_the_answer(string focus, string expected) =>
        Assert.StartsWith(expected, Reports.LeadOf($"{Cohorts}focus: {focus}").Answer);

    [Theory]
    [InlineData("[{term: z}]", "no result has the term 'z'")]
    [InlineData("[{target: 1->3}]", "no result has the target '1->3'")]
    [InlineData("[{analyses: [bath]}]", "Did you mean 'both'?")]
    [InlineData("[{terms: x}]", "Did you mean 'term'?")]
    [InlineData("x", "each entry of 'focus' is a map")]
    public void A_focus_that_names_nothing_is_refused_with_its_line(string focus, string expected)
    {
        string message = Assert.Throws<InputException>(() => Reports.Run($"{Cohorts}focus: {focus}")).Message;

        Assert.StartsWith("experiment.yaml, line 13", message);
        Assert.Contains(expected, message);
    }

    [Fact]
    public void A_focus_can_be_mended_without_computing_again()
    {
        using var temp = new TempFolder();
        using (RunResult run = Runner.Run(Of("[{term: ocupancy}]"), SmallStudy.Into(temp.Root)))
        {
            Assert.Contains("Did you mean 'occupancy'?", Assert.Single(run.Warnings).Text);
        }

        Assert.Equal(0, SmallStudy.Run(Of("[{term: occupancy}]"), SmallStudy.Into(temp.Root)));

        static Experiment Of(string focus) => new($"{Predicting}focus: {focus}", "a.yaml");
    }

    [Fact]
    public void Fitted_curves_of_every_analysis_share_a_panel_with_the_truth()
    {
        Figure plot = Reports.LeadOf($"{Predicting}focus: [{{term: occupancy, target: well}}]").Plot;

        Assert.Equal(["well, x = 0", "well, x = 1"], plot.Panels.Select(panel => panel.Title));
        Assert.Equal([("a", 0), ("b", 1), ("Truth", null)], plot.Panels[1].Series.Select(s => (s.Label, s.Analysis)));
        Assert.Equal(Math.Exp(-0.2 * Math.E * 2), plot.Panels[1].Series[2].Y[1], 1e-12);
    }

    [Fact]
    public void A_contrast_leads_a_fit_that_asks_for_one()
    {
        Lead lead = Reports.LeadOf(Predicting.Replace("times: [1, 2, 3]", "times: [2], targets: [ill], contrast: x"));

        Assert.StartsWith(
            "The difference in probability of being in the state (ill, x = 1-0) at time 2 is", lead.Answer);
        Assert.Equal(["difference", "ratio"], lead.Table.Rows.Select(row => row[3]));
    }

    [Fact]
    public void A_plan_leads_with_its_size_and_a_power_curve_through_the_planned_power()
    {
        Lead lead = Reports.LeadOf("""
            replicates: 0
            parameters: {n: 100}
            model: {transitions: {1->2: {rate: 1, covariates: {x: 0.5}}}}
            population: {covariates: {x: {bernoulli: 0.5}}}
            samples: {s: {design: follow_up, size: n}}
            plan: {solve: n, power: 0.8, target: 1->2, term: x}
            """);

        // With no censoring the variance is 4 / n, so n = 4 (1.96 + 0.84)^2 / 0.5^2, rounded up.
        (Series curve, Series planned) = (lead.Plot.Series[0], lead.Plot.Series[1]);
        Assert.StartsWith("n = 126 ", lead.Answer);
        Assert.Equal("126", lead.Table.Rows.Single()[0]);
        Assert.Equal(0.05, curve.Y[0], 1e-9);
        Assert.Equal(planned.Y[0], curve.Y[Array.FindIndex(curve.X, effect => Math.Abs(effect - 0.5) < 0.004)], 0.01);
    }

    [Fact]
    public void A_term_that_only_adjusts_for_age_does_not_lead_though_it_is_the_clearest()
    {
        Lead lead = Reports.LeadOf("""
            model: {transitions: {well->ill: {rate: 0.2, covariates: {x: 0.1}}, ill->dead: {rate: 0.1}}}
            population: {covariates: {x: {bernoulli: 0.5}}, births: {uniform: [0, 10]}}
            samples: {s: {design: survey, size: 1000}}
            analyses: {a: {method: logistic, cases: [ill], covariates: [log(time), x]}}
            """);

        Assert.StartsWith("The odds ratio for x (ill) is", lead.Answer);
    }

    [Fact]
    public void A_tied_parameter_is_shown_once_and_a_baseline_is_never_called_an_effect()
    {
        Lead lead = Reports.LeadOf("""
            model:
              transitions:
                1->2: {hazard: spline, knots: [0, 4], rates: [0.3, 0.3, 0.3, 0.3]}
                1->3: {rate: 0.2}
                2->3: {rate: 0.2}
              equal: [{term: log_rate, transitions: [1->3, 2->3]}]
            samples: {s: {design: follow_up, size: 300, max_follow_up: 4}}
            """);

        Assert.Single(lead.Table.Rows, row => row[0].Contains("2->3"));
        Assert.Single(lead.Table.Rows, row => row[0] == "1->3 and 2->3");
        Assert.DoesNotContain("effect", lead.Answer + lead.Support);
    }

    [Fact]
    public void A_model_standard_error_far_from_the_empirical_one_is_flagged()
    {
        // A constant hazard overstates the spread of so steep a Weibull's times.
        Lead lead = Reports.LeadOf("""
            replicates: 60
            model: {transitions: {1->2: {hazard: weibull, rate: 1, shape: 5, covariates: {x: 0}}}}
            population: {covariates: {x: {bernoulli: 0.5}}}
            samples: {s: {design: follow_up, size: 100}}
            analyses:
              right: {method: likelihood}
              wrong: {model: {transitions: {1->2: {covariates: [x]}}}}
            """);

        int column = lead.Table.Columns.ToList().FindIndex(heading => heading.Text == "Model SE");
        Assert.Equal([false, true], lead.Table.Rows.Select(row => row[column].EndsWith('*')));
        Assert.DoesNotContain("not known", lead.Support);
        Assert.Contains("In wrong, a model SE is far from the empirical SE.", lead.Support);
    }

    [Fact]
    public void An_analysis_with_no_truth_is_not_passed_off_as_unbiased()
    {
        Lead lead = Reports.LeadOf("""
            replicates: 5
            focus: {term: log_rate}
            model: {transitions: {1->2: {hazard: weibull, rate: 1, shape: 2}}}
            samples: {s: {design: follow_up, size: 100}}
            analyses: {right: {method: likelihood}, wrong: {model: {transitions: [1->2]}}}
            """);

        Assert.Contains("Bias and coverage are not known for wrong", lead.Support);
    }

    // Zeng et al.'s equation 23 gives each point, so none can be an average over scenarios.
    [Fact]
    public void A_sweep_has_a_panel_for_each_case_and_a_line_for_each_value_of_the_second_parameter()
    {
        string yaml = File.ReadAllText(Path.Combine(Repository.Root, "configs", "cross-section-path-ratios.yaml"));
        Figure plot = Reports.LeadOf(yaml).Plot;

        Assert.Equal(6, plot.Panels.Count);
        Figure panel = plot.Panels[2];
        Series line = panel.Series.First(series => series.Label == "r2 = 10");
        (double ratio, double k) = (Math.Exp(0.7), Math.Exp(0.35 - 1.4));
        Assert.Equal("beta_12 = 0.7, beta_01 = 1.4, beta_02 = 0.35", panel.Title);
        Assert.Equal(("r1", 1), (panel.XLabel, panel.Reference));
        Assert.All(line.X, (r1, i) =>
            Assert.Equal(((10 * r1 * ratio) + (k * ((10 * ratio) + 1))) / ((10 * r1) + 11), line.Y[i], 1e-6));
        Assert.All(panel.Series.Single(series => series.Label == "Truth").Y, y => Assert.Equal(ratio, y, 1e-12));
    }

    [Fact]
    public void Cases_that_differ_in_several_parameters_make_a_nested_loop_plot()
    {
        Figure plot = Reports.LeadOf("""
            parameters: {a: 1, b: 1}
            sweep: {cases: [{a: 1, b: 1}, {a: 1, b: 3}, {a: 2, b: 2}]}
            model: {transitions: {1->2: {rate: a * b}}}
            analyses: {p: {method: predict, predict: {quantities: [sojourn]}}}
            """).Plot;

        Assert.Equal(["a: 1, 2", "b: 1, 2, 3"], plot.Loops.Select(loop => loop.Label));
        Assert.Equal([0, 1, 0.5], plot.Loops[1].Levels);
        Assert.Equal([1, 1.0 / 3, 0.25], plot.Series[1].Y, (x, y) => Math.Abs(x - y) < 1e-9);
    }
}
