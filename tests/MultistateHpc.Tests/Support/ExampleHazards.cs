using MultistateHpc.Models.Hazards;

namespace MultistateHpc.Tests.Support;

/// <summary>A transition's keys for each parametric form, with events over times of about 1 to 10.</summary>
internal static class ExampleHazards
{
    public static string[] All { get; } =
    [
        "hazard: constant, rate: 0.3",
        "hazard: constant, rate: 0.3, susceptible: 0.8",
        "hazard: weibull, rate: 0.2, shape: 1.7",
        "hazard: gompertz, rate: 0.2, shape: 0.3",
        "hazard: lognormal, mean: 3, sd: 2",
        "hazard: lognormal, meanlog: 1, sdlog: 0.6",
        "hazard: loglogistic, shape: 2.5, scale: 3",
        "hazard: generalised_gamma, mu: 1, sigma: 0.6, Q: -0.4",
        "hazard: generalised_gamma, mu: 1, sigma: 0.6, Q: 1.5, susceptible: 0.8",
    ];

    public static HazardForm FormOf(string keys) =>
        HazardForm.All.Single(form => keys.StartsWith($"hazard: {form.Name},", StringComparison.Ordinal));
}
