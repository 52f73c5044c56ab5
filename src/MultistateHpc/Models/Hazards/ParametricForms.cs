using MultistateHpc.Input;
using MultistateHpc.Kernels.Hazards;

namespace MultistateHpc.Models.Hazards;

/// <summary>The hazards that one formula gives for all time.</summary>
internal static class ParametricForms
{
    public static Key Susceptible { get; } = Number("susceptible", "The share of people who are liable to it.");

    private static Key Rate { get; } = Number("rate", "The rate when all covariates are 0.");

    private static Key Shape { get; } =
        Number("shape", "Weibull and log-logistic: the power of time. Gompertz: the log-linear slope.");

    public static HazardForm Constant { get; } = new("constant", [Rate, Susceptible], context => new(context.Rate()))
    {
        Accelerate = (baseline, ratios) => new([.. baseline.Level, .. ratios.Select(one => one with { Weight = -1 })]),
    };

    public static HazardForm Weibull { get; } = new("weibull", [Rate, Shape, Susceptible], ReadWeibull)
    {
        TransformsTime = true,
        Accelerate = (baseline, ratios) => baseline.Plus(2, ratios) with { Family = Family.AcceleratedWeibull },
    };

    public static HazardForm Gompertz { get; } = new("gompertz", [Rate, Shape, Susceptible], ReadGompertz)
    {
        TransformsTime = true,
        Accelerate = (baseline, ratios) => baseline.Plus(2, ratios) with { Family = Family.AcceleratedGompertz },
    };

    public static HazardForm Lognormal { get; } = new(
        "lognormal",
        [
            Number("mean", "The mean of a lognormal time."),
            Number("sd", "Its standard deviation."),
            Number("meanlog", "In place of 'mean' and 'sd': the mean of the log of a lognormal time."),
            Number("sdlog", "The standard deviation of its log."),
            Susceptible,
        ],
        ReadLognormal)
    {
        Accelerate = (baseline, ratios) =>
            baseline.Family == Family.Lognormal ? baseline.Plus(1, ratios).Plus(2, ratios) : baseline.Plus(1, ratios),
    };

    public static HazardForm LogLogistic { get; } = new(
        "loglogistic", [Shape, Number("scale", "The median of a log-logistic time."), Susceptible], ReadLogLogistic)
    {
        Accelerate = (baseline, ratios) => baseline.Plus(1, ratios),
    };

    public static HazardForm GeneralisedGamma { get; } = new(
        "generalised_gamma",
        [
            Number("mu", "The location of the log of a generalised gamma time."),
            Number("sigma", "The scale of its log."),
            Number("Q", "Its shape: 1 is Weibull and 0 is lognormal."),
            Susceptible,
        ],
        context => ReadLogTime(context, "mu", "sigma", "Q"))
    {
        Accelerate = (baseline, ratios) => baseline.Plus(1, ratios),
    };

    private static Key Number(string name, string help) => new(name, help) { Keys = Data.Quantity.Keys };

    private static Baseline ReadWeibull(HazardContext context)
    {
        Product[] level = context.Rate();
        Product[] shape = context.Parameter("shape", ParameterScale.Log, ParameterRole.LogPower);
        return new(level) { Family = Family.Weibull, Pieces = Baseline.Whole(context.Origin, shape) };
    }

    private static Baseline ReadGompertz(HazardContext context)
    {
        Product[] level = context.Rate();
        Product[] shape = context.Parameter("shape", ParameterScale.Plain, ParameterRole.PerTime);
        return new(level) { Family = Family.Gompertz, Pieces = Baseline.Whole(context.Origin, shape) };
    }

    /// <summary>Time ratios act on the log of a time, so with them that is what is described by default.</summary>
    private static Baseline ReadLognormal(HazardContext context)
    {
        Setting? ofTime = context.Setting.Optional("mean") ?? context.Setting.Optional("sd");
        if (context.Setting.Has("meanlog") || context.Setting.Has("sdlog")
            || (ofTime is null && context.Accelerated.Length > 0))
        {
            return ofTime is null
                ? ReadLogTime(context, "meanlog", "sdlog", null)
                : throw ofTime.Error("give a lognormal time either 'mean' and 'sd', or 'meanlog' and 'sdlog'.");
        }

        Product[] mean = context.Parameter("mean", ParameterScale.Log, ParameterRole.LogTime);
        Product[] deviation = context.Parameter("sd", ParameterScale.Log, ParameterRole.LogTime);
        return new([]) { Family = Family.Lognormal, Pieces = Baseline.Whole(context.Origin, mean, deviation) };
    }

    private static Baseline ReadLogLogistic(HazardContext context)
    {
        Product[] shape = context.Parameter("shape", ParameterScale.Log, ParameterRole.LogPower);
        Product[] scale = context.Parameter("scale", ParameterScale.Log, ParameterRole.LogTime);
        return new([]) { Family = Family.LogLogistic, Pieces = Baseline.Whole(context.Origin, scale, shape) };
    }

    /// <summary>A generalised gamma time. With no key for its shape it is lognormal.</summary>
    private static Baseline ReadLogTime(HazardContext context, string location, string spread, string? shape) => new([])
    {
        Family = Family.GeneralisedGamma,
        Pieces = Baseline.Whole(
            context.Origin,
            context.Parameter(location, ParameterScale.Plain, ParameterRole.Location),
            context.Parameter(spread, ParameterScale.Log, ParameterRole.LogSpread),
            shape is null ? null : context.Parameter(shape, ParameterScale.Plain, ParameterRole.Skew)),
    };
}
