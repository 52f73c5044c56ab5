using System.Security.Cryptography;
using System.Text;
using System.Xml.Linq;
using MultistateHpc.Experiments;
using MultistateHpc.Reporting;
using MultistateHpc.Reporting.Answers;
using MultistateHpc.Reporting.Drawing;
using MultistateHpc.Results;
using MultistateHpc.Studies;
using MultistateHpc.Tests.Support;

namespace MultistateHpc.Tests.Reporting;

public class ReportTests
{
    // Two deaths in 20 years with x = 0, and three in 10 with x = 1: a hazard ratio of 3, with SE sqrt(1/2 + 1/3).
    private const string Visits = """
        subject,time,state,x
        1,0,1,0
        1,4,2,0
        2,0,1,0
        2,6,2,0
        3,0,1,0
        3,10,1,0
        4,0,1,1
        4,2,2,1
        5,0,1,1
        5,3,2,1
        6,0,1,1
        6,5,2,1
        7,0,1,1
        """;

    private const string Fit = """
        model:
          states: {1: alive, 2: dead}
          transitions: [1->2]
          covariates: [x]
        samples:
          trial: {design: panel, file: visits.csv, exact: [2]}
        """;

    private const string Sweep = """
        replicates: 8
        focus: {measure: bias}
        parameters: {effect: 0, death: 0.1}
        sweep:
          grid: {effect: [0, 0.5, 1], death: [0.1, 0.3]}
        model:
          transitions:
            well->ill: {rate: 0.1, covariates: {x: effect}}
            well->dead: {rate: 0.05}
            ill->dead: {rate: death}
        population:
          covariates:
            x: {bernoulli: 0.5}
          births: {uniform: [0, 10]}
          date: 10
        samples:
          survey: {design: survey, born: 500}
        analyses:
          naive: {method: logistic, cases: [ill], covariates: [x], truth: {x: effect}, limit: true}
        """;

    [Fact]
    public void A_fit_is_shown_as_hazard_ratios_between_named_states()
    {
        using var folder = new TempFolder();
        Reports shown = OfFit(folder);

        Assert.Matches(@"alive -> dead +x +3\.00 +0\.501 to 18\.0 +0\.229", shown.Terminal);
        Assert.Equal("The hazard ratio for x (alive -> dead) is 3.00 (95% interval 0.501 to 18.0).", shown.Answer);
        Assert.StartsWith(shown.Answer, shown.Terminal);
        Assert.Equal(["Hazard ratio", "Observed and expected prevalence in trial, by likelihood"], shown.Plots);
        Assert.Contains("<tr><td>alive</td><td class=\"n\">1</td><td class=\"n\">5</td></tr>", shown.Html);
    }

    [Theory]
    [InlineData("forward", "{bernoulli: 0.5}", "This uses 1000 of the 3000 subjects")]
    [InlineData("forward", "{uniform: [0, 1]}", "This uses 1000 of the 3000 subjects")]
    [InlineData("reset", "{bernoulli: 0.5}", "This uses 1000 of the 3000 subjects")]
    [InlineData("reset", "{uniform: [0, 1]}", "For observed against expected in 's', ask for 'checks'.")]
    public void Observed_against_expected_takes_as_many_subjects_as_cost_little(string clock, string law, string said)
    {
        Reports shown = Reports.Of($$$"""
            model:
              transitions:
                1->2: {rate: 0.3, covariates: {x: 0.5}}
                2->3: {hazard: weibull, rate: 0.3, shape: 1.2, clock: {{{clock}}} }
            population: {covariates: {x: {{{law}}} }}
            samples: {s: {design: follow_up, size: 3000, max_follow_up: 4}}
            """);

        Assert.Contains(said, shown.Html);
    }

    [Fact]
    public void The_Markov_check_has_display_names_and_is_not_counted_among_the_findings()
    {
        Reports shown = Reports.Of("""
            # No full stop
            model:
              states: {1: well, 2: ill, 3: dead}
              transitions: {1->2: {rate: 1, covariates: {x: 1}}, 2->3: {rate: 1}}
            population: {covariates: {x: {bernoulli: 0.5}}}
            samples: {s: {design: follow_up, size: 200}}
            analyses:
              cox: {method: cox, targets: [1->2, 2->3], covariates: [x], markov_check: true}
              curve: {method: kaplan_meier, targets: [1->2], times: [1]}
            """);

        Assert.Matches("ill -> dead, Markov check +entry_time", shown.Terminal);
        Assert.Contains("Markov check for ill -> dead:", shown.Terminal);
        Assert.Contains("Kaplan-Meier curve: well -> ill", shown.Plots);
        Assert.Contains("Of 2 effects, ", shown.Html);
        Assert.Contains("No full stop. An analysis", shown.Html);
    }

    [Fact]
    public void A_study_gives_the_power_for_effects_and_not_for_baselines()
    {
        Reports shown = Reports.Of("""
            replicates: 4
            parameters: {effect: 0}
            sweep: {grid: {effect: [0, 2]}}
            model: {transitions: {1->2: {rate: 0.1, covariates: {x: effect}}}}
            population: {covariates: {x: {bernoulli: 0.5}}}
            samples: {s: {design: follow_up, size: 200}}
            """);
        string[] lines = shown.Terminal.Split('\n');
        int column = lines.Last(line => line.Contains("Power %")).LastIndexOf('P');

        Assert.Contains("Where there is an effect, the power is 100.0%.", shown.Html);
        Assert.EndsWith("100.0 (0.0)", lines.Last(line => line.Contains(" x ")));
        Assert.Equal([true, true], lines.Where(line => line.Contains("log_rate")).Select(line => line.Length < column));
    }

    [Fact]
    public void The_report_goes_from_warnings_to_how_to_repeat_it_and_a_methods_paragraph()
    {
        using var folder = new TempFolder();
        Reports shown = OfFit(folder);
        string hash = Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(Visits)));

        Assert.Equal(
            [
                "Warnings", "Data and fit", "Model and samples", "Analysis: likelihood", "To repeat this run",
                "Works to cite", "Methods, for a paper",
            ],
            shown.Headings);
        Assert.Equal(
            ["multistate run fit.yaml --seed 1", Fit, $"{hash}  visits.csv"],
            shown.Inside("(?s)<pre>(.+?)</pre>"));
        Assert.Matches(
            "^A continuous-time Markov .* constant transition intensities .* on x.* observed information",
            shown.Inside("<p>(.+?)</p>").Last());
        Assert.Equal(shown.Html, OfFit(folder).Html);
    }

    [Fact]
    public void A_sweep_has_measures_against_parameters_heat_maps_and_a_zip_plot()
    {
        Reports shown = Reports.Of(Sweep);

        Assert.Equal("Bias of the log odds ratio for x (ill)", shown.Plots.First());
        Assert.Contains("Coverage of the log odds ratio for x (ill)", shown.Plots);
        Assert.Contains(shown.Plots, title => title.Contains("as a heat map"));
        Assert.Contains(shown.Plots, title => title.StartsWith("Zip plot of x", StringComparison.Ordinal));
        Assert.InRange(shown.Unfolded, 2, 12);
    }

    [Fact]
    public void A_study_states_its_aims_data_estimands_methods_and_measures()
    {
        Reports shown = Reports.Of($"# Is the naive analysis biased?\n{Sweep}");

        Assert.Equal(
            ["Aims", "Data-generating mechanisms", "Estimands", "Methods", "Performance measures"],
            shown.Inside("<h3>(.+?)</h3>").TakeLast(5));
        Assert.Contains(
            "<p>Is the naive analysis biased? The study assesses naive, above all for the ", shown.Html);
        Assert.Contains("The 6 scenarios varied effect (0, 0.5, 1) and death (0.1, 0.3).", shown.Html);
        Assert.Contains("Morris TP", shown.Html);
    }

    [Fact]
    public void The_plot_of_bias_has_the_limit_as_a_line_and_the_simulation_as_points()
    {
        using RunResult run = Reports.Run(Sweep);
        Figure bias = new Answer(new RunSummary(run)).Build(withPlot: true).Plot;

        AnalysisSummary[] own = [.. run.Scenarios.Where(s => s.Values[1] == 0.3).Select(s => s.Analyses[0])];
        Series[] drawn = [.. bias.Series.Where(series => series.Label == "death = 0.3")];
        Measured[] simulated = [.. own.Select(a => a.Performance.Single(row => row.Of.Term == "x")[Measure.Bias])];
        Assert.Equal([Mark.Line, Mark.Points], drawn.Select(series => series.Mark));
        Assert.Equal([0, 0.5, 1], drawn[0].X);
        Assert.Equal(own.Select((a, i) => a.Limits.Single(row => row.Of.Term == "x").Value - (0.5 * i)), drawn[0].Y);
        Assert.Equal(simulated.Select(measured => measured.Value), drawn[1].Y);
        Assert.Equal(simulated[2].Value + (1.96 * simulated[2].Mcse), drawn[1].High[2], 1e-4);
    }

    [Fact]
    public void Limits_are_plotted_with_no_replicates() => Assert.Equal(
        "Large-sample limit of the log odds ratio for x (ill)",
        Reports.Of(Sweep.Replace("replicates: 8\nfocus: {measure: bias}", "replicates: 0")).Plots.First());

    [Fact]
    public void A_study_of_a_curve_sets_its_mean_and_quantiles_against_the_truth()
    {
        Figure curve = Reports.LeadOf("""
            replicates: 20
            model:
              transitions:
                1->2: {rate: 0.5, covariates: {x: 0.5}}
                1->3: {rate: 0.2}
                2->3: {rate: 0.5}
            population:
              covariates:
                x: {bernoulli: 0.5}
            samples:
              cohort: {design: follow_up, size: 200}
            analyses:
              direct: {method: direct, targets: [1->1], s: 0, times: [0.5, 1, 1.5], covariates: [x]}
            """).Plot;

        static double Logit(double hazard) => -Math.Log(Math.Exp(hazard) - 1);
        (Series mean, Series truth) = (curve.Series[0], curve.Series[1]);
        Assert.Equal([0.5, 1, 1.5], truth.X);
        Assert.Equal(Logit((0.5 * Math.Exp(0.5)) + 0.2) - Logit(0.7), truth.Y[1], 1e-6);
        Assert.All([0, 1, 2], i => Assert.InRange(truth.Y[i], mean.Low[i], mean.High[i]));
    }

    [Fact]
    public void Names_stay_text_in_the_page_its_plots_and_the_terminal()
    {
        Reports shown = Reports.OfMarkup();

        Assert.DoesNotMatch("<(script|img|i|u)\\b|<b>sample|[\u001b\u202e]", shown.Html);
        Assert.Contains($"Analysis: {Reports.Markup}", shown.Headings);
        Assert.Contains(Reports.Markup, shown.Terminal);
        Assert.DoesNotMatch("[\u001b\u202e]", shown.Terminal);
    }

    [Fact]
    public void Each_plot_can_be_saved_and_nothing_is_fetched()
    {
        Reports shown = Reports.OfMarkup();
        string[] saved = [.. shown.Inside("href=\"data:image/svg\\+xml;base64,(.+?)\"")
            .Select(data => Encoding.UTF8.GetString(Convert.FromBase64String(data)))];

        Assert.Equal(shown.Inside("(<svg )").Count(), saved.Length);
        Assert.All(saved, svg => Assert.Equal("{http://www.w3.org/2000/svg}svg", XElement.Parse(svg).Name));
        Assert.All(saved, svg => Assert.Contains(svg, shown.Html));
        Assert.All(shown.Inside("download=\"(.*?)\""), name => Assert.Matches(@"^[\w-]+\.svg$", name));
        Assert.All(shown.Inside(" (?:href|src)=\"(.*?)\""), link => Assert.Matches("^(#|data:)", link));
        Assert.Distinct(shown.Inside(" id=\"(.*?)\""));
    }

    [Fact]
    public void A_report_on_ten_thousand_scenarios_stays_under_ten_megabytes()
    {
        Reports shown = Reports.Of(LargeSweep());

        Assert.InRange(Encoding.UTF8.GetByteCount(shown.Html), 100_000, 10_000_000);
        Assert.Contains("The results folder has every row", shown.Html);
        Assert.Contains("To repeat this run", shown.Headings);
        Assert.Contains("Sobol indices: bias of x0 (1->2) in one", shown.Plots);
        Assert.InRange(shown.Unfolded, 1, 12);
        Assert.InRange(shown.Terminal.Count(letter => letter == '\n'), 20, 200);
    }

    private static Reports OfFit(TempFolder folder)
    {
        folder.Write("visits.csv", Visits);
        return Reports.Of(Fit, folder["fit.yaml"]);
    }

    /// <summary>Made-up results for two analyses of twenty terms, over four parameters.</summary>
    private static RunResult LargeSweep()
    {
        var experiment = new Experiment(
            """
            replicates: 100
            parameters: {a: 1, b: 1, c: 1, d: 1}
            sweep:
              sobol: {points: 10000, ranges: {a: [0, 1], b: [0, 1], c: [0, 1], d: [0, 1]}}
            samples:
              cohort: {design: follow_up, size: 10}
            """,
            "large.yaml");
        var random = new Random(1);
        SobolEstimate share = new(0.5, 0.4, 0.6);
        return new()
        {
            Experiment = experiment,
            Provenance = new("1.0.0", "cpu", 0, new Dictionary<string, string>()),
            SobolIndices = [new(1, [], new("one", "bias", new("1->2", "x0")), "a", 10_000, share, share)],
            Scenarios = Enumerable.Range(1, experiment.Scenarios).Select(number => new ScenarioResult
            {
                Number = number,
                Values = [.. experiment.Sweep.Values(number).Values],
                Replicates = 100,
                Samples = [],
                Analyses = [Analysis("one"), Analysis("two")],
                Fits = [],
            }),
        };

        AnalysisSummary Analysis(string name) => new()
        {
            Outline = new(name, "likelihood", 0.95, IsSimulated: true, []),
            Performance = [.. Enumerable.Range(0, 20).Select(term => new PerformanceRow(
                new("1->2", $"x{term}"), 0, 100, 0, Array.ConvertAll(Measures.Words, _ => Draw()), -1, 1))],
        };

        Measured Draw() => new(random.NextDouble(), 0.05);
    }
}
