using MultistateHpc.Designs.Outcomes;
using MultistateHpc.Input;
using MultistateHpc.Models;
using MultistateHpc.Simulation;

namespace MultistateHpc.Designs.Panel;

/// <summary>
/// Draws people who are seen at entry, which is the origin unless a law says otherwise, and at visits.
/// </summary>
internal sealed class PanelSimulator : VisitSimulator
{
    private readonly ConditionalDistribution? entry;
    private readonly ConditionalDistribution initial;
    private readonly ulong eligible;

    /// <summary>The log odds of each first state but one, if they have covariates and people start by them.</summary>
    private readonly RecordPredictor[]? firstLogOdds;

    private PanelSimulator(SampleContext context)
        : base(context)
    {
        ObservationModel observationModel = Statement.ObservationModel;
        if (!observationModel.ExactAll && !Setting.Has(Visits.Name))
        {
            throw Setting.Error("a simulated panel needs 'visits', such as {gap: 1, count: 10}, or 'exact: all'.");
        }

        entry = ReadEntry();
        double[]? probabilities = Statement.FirstStates;
        if (probabilities is not null && observationModel.InitialCovariates is { } covariates)
        {
            firstLogOdds = StatesBorn
                ? throw covariates.Error($"to simulate '{covariates.Name}', give the sample a 'size', and not 'born'.")
                : observationModel.InitialPredictors(Graph, Schema);
            Array.ForEach(firstLogOdds, state => RecordPredictor.Stated(state.Effects));
            probabilities = Array.ConvertAll(probabilities, p => p > 0 ? 1.0 / (firstLogOdds.Length + 1) : 0);
        }

        initial = probabilities is not null
            ? ConditionalDistribution.Of(
                Discrete.Weighted([.. probabilities.Select((_, state) => (double)state)], probabilities))
            : context.Population.Initial;
        eligible = Statement.Eligible(Graph);
        ulong first = (WholeLives with { Initial = initial }).FirstStates;
        Following = new(Setting, Schema, Graph, observationModel, first);
    }

    public static Key[] Keys { get; } =
    [
        .. FollowUpKeys,
        EntryKey,
        VisitPlan.Key,
        .. PanelStatement.Keys,
        VisitPlan.ErrorFreeKey,
        OrdinalPanelSimulator.Key,
    ];

    public override VisitPlan Following { get; }

    /// <summary>The distribution of the time of entry; null if the sample gives none.</summary>
    public ConditionalDistribution? Entry => entry;

    public override bool DrawsEntry => entry is not null;

    public static SampleSource Create(SampleContext context) => context.Setting.Has(OrdinalPanelSimulator.Key.Name)
        ? new OrdinalPanelSimulator(context)
        : new PanelSimulator(context).Checked();

    protected override LifePlan Plan(ConditionalDistribution? censoring) =>
        base.Plan(censoring) with { Initial = initial, Entry = entry ?? WholeLives.Entry };

    /// <summary>
    /// People who are chosen for their state, and have no entry of their own, enter at their first visit.
    /// </summary>
    protected override Sample Collect(CohortSampler sampler)
    {
        sampler.RequireRoom(entry is null && Statement.Selection is null);
        var rows = new PanelRows(Following, Statement, Graph, sampler);
        Visits? enrolment = entry is null && Statement.Selection is not null ? Following.Visits : null;
        LifeStream life = sampler.Life;
        while (sampler.MoveNext())
        {
            LifePath path = life.ReadPath();
            double since = enrolment?.Next(sampler, 0, 0) ?? 0;
            double time = life.Entry + since;
            bool seen = time >= Model.Origin && time <= life.Horizon && double.IsFinite(time);
            if (seen && StateGraph.Contains(eligible, path.State(path.SojournAt(time))) && Starts(sampler, path))
            {
                rows.TryAdd(path, since, enrolment is null ? 0 : 1);
            }
        }

        return rows.Sample(this);
    }

    /// <summary>
    /// Where first states have covariates, lives start in each equally often, and one is kept if a draw by its
    /// covariates gives the same state. The same share is kept whatever the covariates, so their law is unchanged.
    /// </summary>
    private bool Starts(CohortSampler sampler, LifePath path)
    {
        if (firstLogOdds is null)
        {
            return true;
        }

        Span<double> logOdds = stackalloc double[firstLogOdds.Length + 1];
        RecordPredictor.Evaluate(firstLogOdds, sampler, Model.Origin, logOdds);
        double u = sampler.Key.Uniform(sampler.Life.Person, 0, (int)Purpose.FirstState);
        return Statement.ObservationModel.InitialStates[RecordPredictor.Choose(logOdds, u)] == path.State(0);
    }
}
