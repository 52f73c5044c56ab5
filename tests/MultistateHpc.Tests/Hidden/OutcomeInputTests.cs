using MultistateHpc.Designs.Panel;
using MultistateHpc.Experiments;
using MultistateHpc.Tests.Data;
using MultistateHpc.Tests.Support;

namespace MultistateHpc.Tests.Hidden;

public class OutcomeInputTests
{
    private const string Start = "exact: [3], initial: {1: 1}, ";

    [Theory]
    [InlineData("law: poisson", "-1", "'-1' in 'y' is negative")]
    [InlineData("law: negative_binomial", "2.5", "'2.5' in 'y' is not a whole number")]
    [InlineData("law: binomial, total: 4", "5", "'5' in 'y' is above its total, 4")]
    [InlineData("law: binomial, total: n", "3", "'3' in 'y' is above its total, 2")]
    [InlineData("law: lognormal", "0", "no state can give it")]
    [InlineData("law: normal", "dead", "list it under 'codes'")]
    [InlineData("law: categorical, probabilities: {1: [1, 2], 2: [2]}", "7", "no state can give '7' in 'y'")]
    public void A_value_that_a_law_cannot_give_is_refused_with_its_line(string law, string value, string words) =>
        Reading.Refused(
            () => Reading.Panel($"subject,time,y,n\nA,0,1,2\nA,1,{value},2", $"{Start}outcomes: {{y: {{{law}}}}}"),
            "data.csv, line 3", "subject A", words);

    [Theory]
    [InlineData("A,0,,a,a\nA,1,,a,b", "no state can give 'a' in 'y' with 'b' in 'z'")]
    [InlineData("A,0,,a,a\nA,1,3,a,", "state 3 cannot give 'a' in 'y'")]
    [InlineData("A,0,,a,a\nA,1,2,D,", "a code says state 3, but the column of states says 2")]
    [InlineData("A,0,,b,\nA,1,,a,", "no move from state 2")]
    [InlineData("A,0,,D,\nA,1,,a,", "comes after death")]
    [InlineData("A,0,,a,\nA,0,,b,", "'y' differs from line 2")]
    public void Rows_that_no_state_can_give_are_refused(string rows, string words) => Reading.Refused(
        () => Reading.Panel(
            $"subject,time,state,y,z\n{rows}",
            Start + "outcomes: {y: {law: categorical, probabilities: {1: [a], 2: [b]}, codes: {3: D}}, "
                + "z: {law: categorical, probabilities: {1: [a], 2: [b]}}}"),
        "data.csv, line 3", words);

    [Theory]
    [InlineData("outcomes: {y: {law: gamma}}", "not a choice for 'law'")]
    [InlineData("outcomes: {y: {law: poisson, mean: 1, sd: 1}}", "unknown key 'sd'")]
    [InlineData("outcomes: {y: {law: poisson, mean: {1: 0}}}", "'mean' of state 1 must be above 0")]
    [InlineData("outcomes: {y: {law: poisson, mean: [1, 2]}}", "must be a map from states")]
    [InlineData("outcomes: {y: {law: poisson, mean: {1: 1}}}", "needs 'mean' for state 2")]
    [InlineData("outcomes: {y: {law: binomial, probability: 0.5}}", "needs the key 'total'")]
    [InlineData("outcomes: {y: {law: poisson, mean: 1, codes: {999: 3}}}", "the state comes first")]
    [InlineData("outcomes: {y: {law: poisson, mean: 1, covariates: [x]}}", "to simulate, 'x' needs a value")]
    [InlineData("outcomes: {y: {law: poisson, mean: 1, covariates: {x: {3: 1}}}}", "cannot act on '3'")]
    [InlineData("outcomes: {y: {law: poisson, mean: 1, missing: 0.1}}", "one outcome must have no 'missing'")]
    [InlineData("outcomes: {y: {law: poisson, mean: 1}}, exact: all", "not with 'exact: all'")]
    [InlineData("outcomes: {x: {law: poisson, mean: 1}}", "the name 'x' is taken")]
    [InlineData("outcomes: {y: {law: categorical, probabilities: {1: {a: 0.5}}}}", "add up to 0.5")]
    [InlineData("misclassified_covariates: [x]", "needs 'misclassified'")]
    [InlineData("initial_covariates: [x], initial: {1: 1}", "two or more states")]
    [InlineData("initial_covariates: [x], initial: [1, 2], first_row: from_origin", "count from the origin")]
    public void A_slip_in_the_keys_is_refused_with_its_line(string keys, string words) => Reading.Refused(
        () => Simulated($"panel, visits: [1], {keys}"), "experiment.yaml, line 3", words);

    [Theory]
    [InlineData("follow_up")]
    [InlineData("survey")]
    [InlineData("prevalent, state: 2")]
    public void A_design_with_no_visits_says_why_it_has_no_hidden_states(string design) => Reading.Refused(
        () => Simulated($"{design}, outcomes: {{y: {{law: poisson}}}}"), "experiment.yaml, line 3", "series of visits");

    [Fact]
    public void Codes_give_states_and_a_visit_with_nothing_is_missed_unless_it_is_the_first()
    {
        PanelSample sample = Reading.Panel(
            "subject,time,y,z\nA,0,,\nA,1,NA,\nA,2,1.5,\nA,2,,4\nA,3,,7\nA,4,999.0,\nB,0,2,\nB,1,Dead,",
            Start + "outcomes: {y: {law: normal, codes: {3: [999, dead]}}, z: {law: poisson}}");

        Assert.Equal([0, 2, 3, 4, 0, 1], sample.Time);
        Assert.Equal([0b011UL, 0b011, 0b011, 0b100, 0b011, 0b100], sample.Time.Select((_, row) => sample.SetOf(row)));
        Assert.Equal([double.NaN, 1.5, double.NaN, double.NaN, 2, double.NaN], sample.Outcomes.Columns[0].Values);
        Assert.Equal([double.NaN, 4, 7, double.NaN, double.NaN, double.NaN], sample.Outcomes.Columns[1].Values);
        Assert.Contains(sample.Warnings, warning => warning.Contains("1 row left out for having no outcome"));
    }

    [Fact]
    public void An_absorbing_state_has_the_law_unless_it_is_recorded_without_it()
    {
        ulong States(string last) => Reading.Panel(
            $"subject,time,state,y\nA,0,1,1\nA,1,{last}", "outcomes: {y: {law: poisson}}")
                .Outcomes.Columns[0].Outcome.States;

        Assert.Equal((0b011UL, 0b111UL), (States("3,"), States(",4")));
    }

    [Fact]
    public void With_no_column_of_states_a_censored_code_stands_among_the_outcomes()
    {
        PanelSample sample = Reading.Panel(
            "subject,time,y\nA,0,5\nA,1,99", "censored: {99: [2, 3]}, initial: {1: 1}, outcomes: {y: {law: poisson}}");

        Assert.Equal((0b110UL, false), (sample.SetOf(1), sample.Outcomes.IsMeasured(1)));
    }

    [Fact]
    public void A_state_that_nobody_in_a_registry_can_be_in_has_no_law() => Assert.Equal(
        ["2"],
        Simulated("registry, state: 2, entry: 1, visits: [1], outcomes: {y: {law: poisson, mean: {2: 1}}}")
            .Analyses[0].Estimands.Where(row => row.Term == "log_mean").Select(row => row.Target));

    [Fact]
    public void Codes_for_no_value_are_not_taken_for_a_probability() => Reading.Refused(
        () => Reading.Panel("subject,time,y\nA,0,5", "outcomes: {y: {law: normal, missing: -99}}"),
        "under the sample's");

    [Fact]
    public void Outcomes_may_have_a_column_for_each_visit()
    {
        PanelSample sample = Reading.Panel(
            "id,time1,y1,time2,y2,time3,y3\nA,0,5,1,6,2,4\nB,0,3,1.5,999,2,999",
            Start + "outcomes: {y: {law: poisson, codes: {3: 999}}}");

        Assert.Equal([0, 1, 2, 0, 1.5], sample.Time);
        Assert.Equal([5, 6, 4, 3, double.NaN], sample.Outcomes.Columns[0].Values);
    }

    [Fact]
    public void A_value_for_death_that_is_no_code_is_warned_of() => Assert.Contains(
        Reading.Panel("subject,time,y\nA,0,1\nA,1,999", Start + "outcomes: {y: {law: normal}}").Warnings,
        warning => warning.Contains("no row is in the exact state 3"));

    private static Scenario Simulated(string keys) => TestExperiment.Scenario($$"""
        model: {transitions: {1->2: {rate: 1}, 2->3: {rate: 1} } }
        population: {covariates: {x: {bernoulli: 0.5} } }
        samples: {s: {size: 10, design: {{keys}} } }
        """);
}
