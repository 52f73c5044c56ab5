using MultistateHpc.Data;
using MultistateHpc.Estimation.Keys;
using MultistateHpc.Estimation.Logistic.Fitting;
using MultistateHpc.Input;
using MultistateHpc.Models;
using MultistateHpc.Models.Hazards;

namespace MultistateHpc.Estimation.Logistic.Keys;

/// <summary>Reads 'mortality_adjustment' and its two hazards.</summary>
internal static class AdjustmentKeys
{
    private const string Recalled = "recalled";

    private static readonly Key[] HazardKeys =
    [
        new("hazard", "How the hazard changes with age.") { Choices = [.. HazardForm.All.Select(form => form.Name)] },
        new("covariates", "A map of log hazard ratios."),
        .. HazardForm.All.SelectMany(form => form.Keys).DistinctBy(key => key.Name),
    ];

    public static Key Key { get; } = new(MortalityAdjustment.Name, "Controls for the cases who died before the survey.")
    {
        Keys =
        [
            new("mortality", "The death rate: a transition of the model, or a hazard.") { Keys = HazardKeys },
            new("onset", $"The law of onset: a transition, a hazard, or '{Recalled}'.") { Keys = HazardKeys },
            new("by", "The covariate whose levels each get a control of their own."),
            new("band", "The width of the age bands within which recalled onsets are averaged. The default is 1."),
        ],
    };

    public static MortalityAdjustment Read(Setting setting, AnalysisContext context, CovariateSchema schema)
    {
        setting.Allow(Key.Keys!);
        KnownHazard mortality = ReadHazard(setting.Required("mortality"), context, schema);
        Setting source = setting.Required("onset");
        KnownHazard? onset = source.IsText && source.Text() == Recalled ? null : ReadHazard(source, context, schema);
        Regressor[] groups = setting.Optional("by") is { } by
            ? [.. schema.Categories(by.Text(), by.Place).Select(level => Regressor.Indicator(level, by.Place))]
            : [new("", [], setting.Place)];
        double band = setting.Optional("band")?.Number(Domain.Positive) ?? 1;
        return setting.Has("band") && onset is not null
            ? throw setting.Required("band").Error($"'band' is only for 'onset: {Recalled}'.")
            : new(mortality, onset, groups, band, setting.Place);
    }

    /// <summary>Reads a transition of the experiment's model, or a map such as a transition would have.</summary>
    private static KnownHazard ReadHazard(Setting setting, AnalysisContext context, CovariateSchema schema)
    {
        if (!setting.IsMap)
        {
            Setting source = context.ModelSetting ?? throw setting.Error(
                $"with no 'model', '{setting.Name}' must be a hazard, such as {{hazard: table, file: rates.csv}}.");
            Model whole = context.Samples is [{ Data: not null }]
                ? ModelReader.Read(source, schema, context.Files)
                : context.TrueModel.Value;
            int transition = whole.Graph.Transition(setting);
            return StateGraph.Contains(whole.Phased, whole.Graph.Transitions[transition].From)
                ? throw setting.Error($"'{setting.Name}' must be a hazard of age alone, but its state has phases.")
                : OfAgeAlone(new(whole, transition), setting);
        }

        string name = setting.Optional("hazard")?.Choice(HazardKeys[0].Choices!)
            ?? (setting.Has("file") ? "table" : "constant");
        HazardForm form = HazardForm.All.First(known => known.Name == name);
        setting.Allow([HazardKeys[0], HazardKeys[1], .. form.Keys]);
        var parts = new ModelBuilder(schema, context.Files);
        double origin = context.Origin;
        Hazard hazard = parts.Hazard(
            form,
            new(parts, setting, $"'{setting.Name}'", origin, HasLevel: true),
            false,
            setting.Optional("covariates"));
        var graph = new StateGraph(["from", "to"], [(0, 1)]);
        Model single = new(graph, [hazard], parts.Curves, parts.Tables, parts.Regressors, parts.Parameters, origin);
        return OfAgeAlone(new(single, 0), setting);
    }

    private static KnownHazard OfAgeAlone(KnownHazard hazard, Setting setting) => hazard.UsesEntryTime
        ? throw setting.Error($"'{setting.Name}' must be a hazard of age alone, but it depends on entry_time.")
        : hazard;
}
