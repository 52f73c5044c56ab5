using MathNet.Numerics;
using MultistateHpc.Results;
using MultistateHpc.Tests.Prediction;
using MultistateHpc.Tests.Support;
using static System.FormattableString;
using static System.Math;

namespace MultistateHpc.Tests.Likelihood;

/// <summary>The generalised gamma on either side of Q = 0, against flexsurv and closed forms.</summary>
public sealed class GeneralisedGammaTests : IDisposable
{
    private readonly TempFolder folder = new();

    /// <summary>Two powers set the lengths of the tails. Every fifth life enters late. Values are flexsurv's.</summary>
    [Theory]
    [InlineData(1, 1.5, -233.378049, -0.21361, 0.22200, 0.332049)]
    [InlineData(1, 0.8, -173.314456, 0.20072, 0.18894, 0.324518)]
    [InlineData(0.15, 1.2, -190.152805, -1.67638, 0.29788, 0.321849)]
    [InlineData(1, 0.12, -40.260004, 1.83276, 0.32520, 0.318364)]
    public void A_fit_is_that_of_flexsurv(
        double left, double right, double logLikelihood, double q, double error, double effect)
    {
        string file = folder.Write("lives.csv", "start,stop,event,x\n" + string.Concat(
            from i in Enumerable.Range(0, 150)
            let u = ((i * 37 % 150) + 0.5) / 150
            let time = Exp(0.3 * (i % 2)) * Pow(u, left / 2) / Pow(1 - u, right / 2)
            let start = i % 5 == 0 ? time / 2 : 0
            where start < 8
            select Invariant($"{start},{Min(time, 8)},{(time < 8 ? 1 : 0)},{i % 2}\n")));

        AnalysisResult fit = TestExperiment.Fit($$"""
            model: {transitions: {0->1: {hazard: generalised_gamma, accelerated: [x]} } }
            samples: {s: {design: follow_up, file: '{{file}}'} }
            """);

        Assert.Equal(logLikelihood, fit.LogLikelihood, 1e-5);
        Assert.Equal(q, fit.Row("0->1", "Q").Value, 2e-3 * error);
        Assert.Equal(error, fit.Row("0->1", "Q").StdError, 2e-3 * error);
        Assert.Equal(effect, fit.Row("0->1", "x").Value, 1e-4);
    }

    /// <summary>With a negative Q the tail is a power of time, 1 / (sigma |Q|): here 1.11, and 0.8.</summary>
    [Theory]
    [InlineData(3)]
    [InlineData(0.2)]
    [InlineData(-0.5)]
    [InlineData(-1.8)]
    [InlineData(-2.5)]
    public void The_mean_has_its_closed_form_or_is_left_empty_if_infinite(double q)
    {
        (double k, double power) = (1 / (q * q), 0.5 / q);
        double mean = k + power > 0
            ? Exp(1 - (power * Log(k)) + SpecialFunctions.GammaLn(k + power) - SpecialFunctions.GammaLn(k))
            : double.NaN;

        AnalysisResult result = Predicting.Stated(
            Invariant($"model: {{transitions: {{0->1: {{hazard: generalised_gamma, mu: 1, sigma: 0.5, Q: {q}}}}}}}"),
            "{quantities: [life_expectancy]}");

        Assert.Equal(mean, result.Find("life_expectancy", "alive").Value, 1e-6);
    }

    public void Dispose() => folder.Dispose();
}
