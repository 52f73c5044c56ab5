using MultistateHpc.Data;
using MultistateHpc.Designs.FollowUp;
using MultistateHpc.Designs.Outcomes;
using MultistateHpc.Designs.Panel;
using MultistateHpc.Designs.Prevalent;
using MultistateHpc.Designs.Registry;
using MultistateHpc.Designs.Survey;
using MultistateHpc.Input;
using MultistateHpc.Models;
using MultistateHpc.Simulation;

namespace MultistateHpc.Designs;

/// <summary>A value of 'design': what it states, how its sample is read and simulated, and what to cite.</summary>
internal sealed record Design(
    string Name,
    Func<SampleContext, DesignStatement> State,
    Key[] FileKeys,
    Func<SampleContext, Sample> Read,
    Key[] SimulationKeys,
    Func<SampleContext, SampleSource> Simulate,
    Func<Sample, LikelihoodData> LikelihoodData,
    string Citation)
{
    /// <summary>Every design. A new one is added here.</summary>
    public static IReadOnlyList<Design> All { get; } =
    [
        new("panel", PanelStatement.Read, PanelReader.Keys, PanelReader.Read,
            PanelSimulator.Keys, PanelSimulator.Create, PanelLikelihoodData.Of, DesignPapers.Panels),
        new("prevalent", PrevalentStatement.Read, PrevalentReader.Keys, PrevalentReader.Read,
            PrevalentSimulator.Keys, PrevalentSimulator.Create, PrevalentLikelihoodData.Of,
            DesignPapers.PrevalentCohorts),
        new("survey", SurveyStatement.Read, SurveyReader.Keys, SurveyReader.Read,
            SurveySimulator.Keys, SurveySimulator.Create, SurveyLikelihoodData.Of, DesignPapers.CrossSections),
        new("registry", RegistryStatement.Read, RegistryReader.Keys, RegistryReader.Read,
            RegistrySimulator.Keys, RegistrySimulator.Create, RegistryLikelihoodData.Of, DesignPapers.CrossSections),
        new("follow_up", _ => DesignStatement.ExactPaths, FollowUpReader.Keys, FollowUpReader.Read,
            FollowUpSimulator.Keys, FollowUpSimulator.Create, FollowUpLikelihoodData.Of, DesignPapers.Panels),
    ];

    public static Key Key { get; } = new("design", "How the sample was chosen and observed.")
    {
        Choices = [.. All.Select(design => design.Name)],
    };

    public static SampleSource ReadSample(SampleContext context)
    {
        Setting setting = context.Setting;
        string name = setting.Optional(Key.Name)?.Choice(Key.Choices!) ?? setting
            .Allow([Key, .. All.SelectMany(design => design.FileKeys.Concat(design.SimulationKeys))])
            .Required(Key.Name)
            .Text();
        Design design = All.First(known => known.Name == name);
        if (!setting.Has("file") && !setting.Has("size") && !setting.Has("born"))
        {
            setting.Allow([Key, .. design.FileKeys, .. design.SimulationKeys]);
            throw setting.Error($"'{setting.Name}' needs a 'file' to read, or a 'size' or 'born' to simulate.");
        }

        if (!design.FileKeys.Contains(OutcomeModel.Key)
            && Array.Find(ObservationModel.HiddenKeys, setting.Has) is { } hidden)
        {
            throw setting.Required(hidden).Error($"'{hidden}' needs a series of visits, from which hidden states can "
                + $"be told apart, and a {name} sample has none. Use 'design: panel' or 'registry'.");
        }

        setting.Allow([Key, .. setting.Has("file") ? design.FileKeys : design.SimulationKeys]);
        DesignStatement statement = design.State(context).WithObservableOutcomes(context.Graph);
        context = context with { Design = design, Statement = statement };
        return setting.Has("file") ? new FileSource(context, design.Read(context)) : design.Simulate(context);
    }
}

/// <summary>What a design is given to read one entry of 'samples'.</summary>
/// <param name="Setting">The entry; its Name is the sample's.</param>
/// <param name="Graph">The states and transitions; null if the experiment has no model.</param>
/// <param name="Population">Who is born.</param>
/// <param name="TrueModel">The model to simulate from; it throws a clear error if there is none.</param>
/// <param name="Files">The experiment's files, which outlive this scenario.</param>
internal sealed record SampleContext(
    Setting Setting,
    StateGraph? Graph,
    Population Population,
    Lazy<Model> TrueModel,
    DataFiles Files)
{
    public string Name => Setting.Name;

    /// <summary>The entry's design, once it has been read.</summary>
    public Design Design { get; init; } = Design.All[0];

    public DesignStatement Statement { get; init; } = DesignStatement.Plain;

    /// <summary>The time at which lives start in the experiment's model.</summary>
    public double Origin { get; init; }

    public bool IsSimulated => !Setting.Has("file");

    public StateGraph RequireGraph() => Graph ?? throw Setting.Error($"the sample '{Name}' needs a 'model'.");
}
