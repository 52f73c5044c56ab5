using MultistateHpc.Results;
using MultistateHpc.Tests.Prediction;
using MultistateHpc.Tests.Support;
using static System.FormattableString;
using static System.Math;

namespace MultistateHpc.Tests.Likelihood;

/// <summary>The log-logistic hazard, against R and closed forms.</summary>
public sealed class LogLogisticTests : IDisposable
{
    private static readonly (double Time, bool Died)[] Lives =
    [
        (0.4, true), (0.9, true), (1.3, false), (1.7, true), (2.2, true), (2.8, true), (3.5, false), (4.6, true),
        (6, true), (9, true), (12, false), (12, false),
    ];

    private readonly TempFolder folder = new();

    /// <summary>
    /// The values are from survival::survreg(dist = "loglogistic"), whose intercept is the log of our scale, and whose
    /// scale is 1 / shape. Times that are not exact are known only to lie between whole numbers.
    /// </summary>
    [Theory]
    [InlineData(true, 0.2805094990, 1.4533538912, 0.2904429686, 0.4025283818, -23.2857192583)]
    [InlineData(false, 0.1620136260, 1.4341331385, 0.3349582790, 0.4517677587, -23.3950461474)]
    public void A_fit_is_that_of_survreg(
        bool exact, double logShape, double logScale, double shapeError, double scaleError, double logLikelihood)
    {
        string file = folder.Write("lives.csv", "subject,time,state\n" + string.Concat(Lives.Select((life, i) =>
            $"{i},0,0\n" + (exact
                ? Invariant($"{i},{life.Time},{(life.Died ? 1 : 0)}\n")
                : (life.Time < 1 ? "" : $"{i},{(int)life.Time},0\n")
                    + (life.Died ? $"{i},{(int)life.Time + 1},1\n" : "")))));

        AnalysisResult fit = TestExperiment.Fit($$"""
            model: {transitions: {0->1: {hazard: loglogistic} } }
            samples: {s: {design: panel, file: '{{file}}'{{(exact ? ", exact: [1]" : "")}} } }
            """);

        Assert.Equal(logLikelihood, fit.LogLikelihood, 1e-8);
        Assert.Equal(logShape, fit.Row("0->1", "log_shape").Value, 1e-5);
        Assert.Equal(logScale, fit.Row("0->1", "log_scale").Value, 1e-5);
        Assert.Equal(shapeError, fit.Row("0->1", "log_shape").StdError, 1e-5);
        Assert.Equal(scaleError, fit.Row("0->1", "log_scale").StdError, 1e-5);
    }

    [Fact]
    public void A_covariate_multiplies_the_hazard()
    {
        string file = folder.Write("two.csv", "subject,time,state,x\n1,1,0,1\n1,6,1,1\n2,0,0,0\n2,3,0,0\n");
        using var probe = new LikelihoodProbe($$"""
            model: {transitions: {0->1: {hazard: loglogistic, shape: 2, scale: 3, covariates: {x: log(2)} } } }
            samples: {s: {design: panel, file: '{{file}}', exact: [1]} }
            """);

        // With x = 0, survival is 9/10 at time 1, 1/2 at 3 and 1/5 at 6, where the hazard is 4/15.
        Assert.Equal([Log(8.0 / 15 * Pow(2.0 / 9, 2)), Log(0.5)], probe.BySubject(), (a, b) => Abs(a - b) < 1e-12);
        probe.AssertGradientMatchesDifferences();
    }

    [Theory]
    [InlineData(0.8)]
    [InlineData(1)]
    [InlineData(1.02)]
    [InlineData(1.2)]
    [InlineData(1.45)]
    [InlineData(1.6)]
    [InlineData(4)]
    public void Predictions_have_their_closed_forms(double shape)
    {
        AnalysisResult result = Predicting.Stated(
            Invariant($"model: {{transitions: {{0->1: {{hazard: loglogistic, shape: {shape}, scale: 3}}}}}}"),
            "{quantities: [occupancy, hazard, median_onset, mean_onset, life_expectancy], times: [6]}");

        Assert.Equal(1 / (1 + Pow(2, shape)), result.Find("occupancy", "0", 6).Value, 1e-8);
        Assert.Equal(shape / 6 / (1 + Pow(2, -shape)), result.Find("hazard", "0->1", 6).Value, 1e-12);
        Assert.Equal(3, result.Find("median_onset", "1").Value, 1e-7);
        Assert.Equal(3 * Mean(shape), result.Find("life_expectancy", "alive").Value, 1e-6);
        Assert.Equal(3 * Mean(shape), result.Find("mean_onset", "1").Value, 1e-6);
    }

    [Theory]
    [InlineData(0.9, ", susceptible: 0.5", "rate: 2", 0.5)]
    [InlineData(1.6, ", susceptible: 0.5", "rate: 2", 0.5)]
    [InlineData(1.1, ", susceptible: 0.5", "rate: 2", 0.5)]
    [InlineData(1.2, "", "rate: 2", 0.5)]
    [InlineData(1.2, "", "hazard: loglogistic, shape: 2, scale: 1, clock: reset", PI / 2)]
    [InlineData(1.6, "", "hazard: loglogistic, shape: 2, scale: 1, clock: reset", PI / 2)]
    [InlineData(4, "", "hazard: loglogistic, shape: 2, scale: 1, clock: reset", PI / 2)]
    public void A_mean_onset_counts_the_whole_of_a_long_tail(double shape, string share, string next, double stay)
    {
        string onset = Invariant($"hazard: loglogistic, shape: {shape}, scale: 3{share}");

        AnalysisResult result = Predicting.Stated(
            $"model: {{transitions: {{0->1: {{{onset}}}, 1->2: {{{next}}}}}}}", "{quantities: [mean_onset]}");

        Assert.Equal(3 * Mean(shape), result.Find("mean_onset", "1").Value, 1e-6);
        Assert.Equal((3 * Mean(shape)) + stay, result.Find("mean_onset", "2").Value, 1e-6);
    }

    [Theory]
    [InlineData("rate: 2", 0.5)]
    [InlineData("hazard: loglogistic, shape: 1.25, scale: 1, clock: reset", 4.275837328462380)]
    [InlineData("hazard: loglogistic, shape: 0.9, scale: 1, clock: reset", double.NaN)]
    public void Each_state_with_a_long_tail_has_its_own_mean_stay(string next, double stay)
    {
        AnalysisResult result = Predicting.Stated(
            $"model: {{transitions: {{0->1: {{hazard: loglogistic, shape: 1.1, scale: 3}}, 1->2: {{{next}}}}}}}",
            "{quantities: [stay, sojourn, visits]}");

        Assert.Equal(3 * Mean(1.1), result.Find("stay", "0").Value, 1e-5);
        Assert.Equal(stay, result.Find("stay", "1").Value, 1e-5);
        Assert.Equal(stay, result.Find("sojourn", "1").Value, 1e-5);
        Assert.Equal(1, result.Find("visits", "1").Value, 1e-6);
    }

    public void Dispose() => folder.Dispose();

    /// <summary>The mean of a time of scale 1. An infinite one is left empty.</summary>
    private static double Mean(double shape) => shape > 1 ? PI / shape / Sin(PI / shape) : double.NaN;
}
