using MultistateHpc.Data;
using MultistateHpc.Input;

namespace MultistateHpc.Models.Hazards;

/// <summary>The scale on which a parameter is estimated: its prefix in the results, its domain and its link.</summary>
internal sealed record ParameterScale(string Prefix, Domain Domain, Func<double, double> Link)
{
    public static ParameterScale Plain { get; } = new("", Domain.Any, x => x);

    public static ParameterScale Log { get; } = new("log_", Domain.Positive, Math.Log);

    /// <summary>A rate or a ratio may be 0, which switches its transition off.</summary>
    public static ParameterScale LogRate { get; } = new("log_", Domain.NotNegative, x => Math.Max(Math.Log(x), -1000));

    public static ParameterScale Logit { get; } =
        new("logit_", Domain.Probability, x => Math.Clamp(Math.Log(x / (1 - x)), -700, 700));
}

/// <summary>What a hazard form reads its keys from and adds its parameters to.</summary>
/// <param name="Builder">The model so far.</param>
/// <param name="Setting">The transition's map.</param>
/// <param name="Target">The target of its parameters in the results.</param>
/// <param name="Origin">The time from which its clock counts.</param>
/// <param name="HasLevel">False for a time transform, whose level each transition has for itself.</param>
internal sealed record HazardContext(ModelBuilder Builder, Setting Setting, string Target, double Origin, bool HasLevel)
{
    /// <summary>The 'accelerated' settings that apply: the model's, and then the transition's own.</summary>
    public Setting[] Accelerated { get; init; } = [];

    /// <summary>The log of the key 'rate'.</summary>
    public Product[] Rate() => HasLevel ? Parameter("rate", ParameterScale.LogRate, ParameterRole.LogRate) : [];

    /// <summary>The parameter of a key, or one for each level of a covariate if the value says 'by'.</summary>
    public Product[] Parameter(string key, ParameterScale scale, ParameterRole role) =>
        Parameter(Setting.Optional(key), scale.Prefix + key, double.NaN, scale, role, key);

    public Product[] Parameter(
        Setting? value, string term, double time, ParameterScale scale, ParameterRole role, string? key = null)
    {
        Place place = (value ?? Setting).Place;
        Quantity quantity = value is null
            ? Quantity.Constant(double.NaN)
            : Quantity.Read(value, Builder.Schema, scale.Domain, estimated: true);
        return [.. quantity.Values.Select((number, level) =>
        {
            Regressor? indicator = quantity.Categories.Count == 0
                ? null
                : Regressor.Indicator(quantity.Categories[level], place);
            var parameter = new Parameter(Target, term + indicator?.Name, time, scale.Link(number), place)
            {
                Formula = quantity.Formulas[level]?.On(scale.Link),
                Key = key,
            };
            return Builder.Add(
                parameter with { Role = role, Group = term, Level = indicator?.Name ?? "" },
                indicator ?? Regressor.Intercept);
        })];
    }

    /// <summary>The times of a key, which must rise.</summary>
    public double[] Times(string key)
    {
        Setting list = Setting.Required(key);
        double[] times = list.Numbers();
        return times.Length > 0 && times.Zip(times.Skip(1)).All(pair => pair.First < pair.Second)
            ? times
            : throw list.Error($"'{key}' must list one or more times, each later than the one before.");
    }

    /// <summary>The entries of a list that must have a given length, or as many nulls if the key is absent.</summary>
    public IReadOnlyList<Setting?> List(string key, int count, string reason)
    {
        IReadOnlyList<Setting?> items = Setting.Optional(key)?.Items() ?? [.. new Setting[count]];
        return items.Count == count
            ? items
            : throw Setting.Required(key).Error($"'{key}' has {items.Count} values but needs {count}, {reason}.");
    }
}
