using MultistateHpc.Designs;
using MultistateHpc.Designs.Prevalent;
using MultistateHpc.Estimation.Keys;
using MultistateHpc.Input;
using MultistateHpc.Models;
using MultistateHpc.Prediction;

namespace MultistateHpc.Estimation.Likelihood.Keys;

/// <summary>The keys of the method likelihood, and the model that they state.</summary>
internal static class LikelihoodKeys
{
    public static Key[] All { get; } =
    [
        new("model", "A model to fit in place of the experiment's.") { Keys = ModelReader.Keys },
        OnsetToEntry.Key,
        .. Constraints.Keys,
        new("estimate_initial", "Whether to estimate the probabilities that a sample's 'initial' gives."),
        .. InferenceKeys.All,
        InferenceKeys.Compare,
        PredictionRequest.Key,
        CheckKeys.Key,
    ];

    public static LikelihoodModel ReadModel(AnalysisContext context)
    {
        Setting? own = context.Setting.Optional("model");
        Setting setting = own ?? context.ModelSetting ?? throw context.Setting.Error("a likelihood needs a 'model'.");
        Model process = ModelReader.Read(setting, context.Schema, context.Files, own is null ? null : context.Graph);
        RequireLaws(context, setting, process.Graph);
        List<Parameter> parameters = [.. process.Parameters];
        bool initial = context.Setting.Optional("estimate_initial")?.Flag() ?? false;
        SampleModel[] samples =
            SampleModel.Of(context.Samples, process, source => WaitOf(context, source), parameters, initial);
        RequireSameStates(context, setting, process);
        Constraints.Apply(context.Setting, process, parameters);
        bool isPlain = own is null && !initial && !context.Setting.Has(OnsetToEntry.Key.Name);
        var model = new LikelihoodModel(process, samples, parameters, isPlain);
        foreach (SampleModel sample in samples)
        {
            sample.IsRefitted = context.IsSimulated || context.Setting.Has(EstimatorKeys.BootstrapKey.Name);
            sample.Twin = context.Earlier.OfType<LikelihoodAnalysis>()
                .Where(earlier => model.HasProcessOf(earlier.Model))
                .SelectMany(earlier => earlier.Model.Samples)
                .FirstOrDefault(other => other.Source == sample.Source && sample.Source.Data is null
                    && (other.FirstParameter == sample.FirstParameter
                        || sample is { Wait: null, Emissions.Starts.Count: 0 }));
        }

        return model;
    }

    /// <summary>An analysis may fit another wait than the sample's own.</summary>
    private static OnsetToEntry? WaitOf(AnalysisContext context, SampleSource source) =>
        source.Statement.Enrolment is not { } enrolment ? null
        : context.Setting.Optional(OnsetToEntry.Key.Name) is { } own
            ? OnsetToEntry.Read(own, source.Name, source.Schema)
        : enrolment.Wait(source.Schema);

    /// <summary>Outcomes have laws in the states of the experiment's model, so another is never seen.</summary>
    private static void RequireLaws(AnalysisContext context, Setting model, StateGraph graph)
    {
        foreach (SampleSource source in context.Samples)
        {
            if (source.Statement.ObservationModel.Outcomes is [var outcome, ..] && graph.Count > outcome.Graph.Count)
            {
                throw model.Error($"the outcomes of '{source.Name}' have no law in state "
                    + $"{graph.Labels[outcome.Graph.Count]}, which the experiment's model lacks. Put the model with "
                    + "the most hidden states at the top of the experiment; in a simulation, a rate may be 0.");
            }
        }
    }

    /// <summary>A file that was read with no model numbers its states by itself.</summary>
    private static void RequireSameStates(AnalysisContext context, Setting model, Model process)
    {
        foreach (Sample sample in context.Samples.Select(source => source.Data).OfType<Sample>())
        {
            if (context.Graph is null && sample.States.Where((label, s) => process.Graph.Find(label) != s).Any())
            {
                throw model.Error($"the sample '{sample.Name}' was read with no model, and has the states "
                    + $"{string.Join(", ", sample.States)} in this order. Move 'model' to the top of the experiment.");
            }
        }
    }
}
