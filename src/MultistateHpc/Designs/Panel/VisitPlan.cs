using MultistateHpc.Data;
using MultistateHpc.Designs.Outcomes;
using MultistateHpc.Designs.Registry;
using MultistateHpc.Input;
using MultistateHpc.Models;

namespace MultistateHpc.Designs.Panel;

/// <summary>
/// How a simulated panel or registry follows people after their first row. A death is seen only while a survivor
/// would be seen too, or the data would overstate mortality. So follow-up ends at the last visit, unless a last row can
/// say that somebody was still alive when it ended.
/// </summary>
internal sealed class VisitPlan
{
    /// <param name="sample">The sample's entry.</param>
    /// <param name="schema">The population's covariates.</param>
    /// <param name="graph">The states.</param>
    /// <param name="observationModel">How they are observed.</param>
    /// <param name="entering">The states that people can be in at their first row.</param>
    public VisitPlan(
        Setting sample, CovariateSchema schema, StateGraph graph, ObservationModel observationModel, ulong entering)
    {
        Visits = sample.Optional(Visits.Name) is { } visits ? Visits.Read(visits, schema, Key.Keys!) : null;
        List<CensoredCode> codes = [.. observationModel.Censored];
        ulong alive = graph.Closure(entering) & graph.Transient;
        int code = codes.FindIndex(known => (known.States & ~graph.Transient) == 0 && (alive & ~known.States) == 0
            && (!observationModel.CensorsRecords || observationModel.IsClosed(known.States)));
        bool ends = sample.Has("censoring") || sample.Has("max_follow_up");
        GoesToTheEnd = Visits is null || (ends && (observationModel.ExactAll || code >= 0));
        IsPlain = Visits is null && !observationModel.ExactAll;
        AliveCodes = [.. Enumerable.Range(0, graph.Count).Select(state =>
            IsPlain && StateGraph.Contains(entering, state)
                ? RegistryFollowUp.CodeOf(graph, codes, graph.Closure(1UL << state) & graph.Transient)
                : graph.Count + code)];
        ObservationModel = IsPlain ? observationModel with { Censored = codes, Exact = Absorbing(graph) }
            : observationModel;
        Errors = IsPlain && observationModel.Misclassified.Count > 0
            ? throw sample.Required("misclassified").Error("'misclassified' needs 'visits'.")
            : new(sample, ObservationModel, graph, schema);
        Outcomes = observationModel.Outcomes.Count > 0 && (Visits is null || observationModel.ExactAll)
            ? throw sample.Required(OutcomeModel.Key.Name).Error(
                "'outcomes' are measured at 'visits', of states that are hidden, and so not with 'exact: all'.")
            : OutcomeDraws.Of(observationModel, schema);
    }

    public static Key Key { get; } = new(Visits.Name, "When people are seen after entry: a list of times, or a map.")
    {
        Keys = [.. Visits.Keys, .. VisitErrors.Keys],
    };

    public static Key ErrorFreeKey { get; } = Array.Find(PanelReader.ColumnKeys, key => key.Name == "error_free")!;

    public Visits? Visits { get; }

    public ObservationModel ObservationModel { get; }

    public VisitErrors Errors { get; }

    public OutcomeDraws[] Outcomes { get; }

    /// <summary>Whether nothing is seen after entry but a death, or the end of follow-up.</summary>
    public bool IsPlain { get; }

    /// <summary>Whether people are followed beyond their last visit, to their censoring.</summary>
    public bool GoesToTheEnd { get; }

    /// <summary>By the state at entry, the record of being alive when follow-up ends.</summary>
    public int[] AliveCodes { get; }

    /// <summary>The time since entry after which a life is not needed, given the sample's own limit.</summary>
    public double Longest(double limit) => GoesToTheEnd ? limit : Math.Min(limit, Visits!.Latest);

    /// <summary>The subjects that a pilot can hold.</summary>
    public int PilotSubjects(int usual) =>
        Math.Clamp(20 * usual / (Visits is null ? 1 : Visits.Count ?? 100), 100, usual);

    private static ulong Absorbing(StateGraph graph) => ~graph.Transient & (ulong.MaxValue >> (64 - graph.Count));
}
