using MultistateHpc.Input;
using MultistateHpc.Models;
using MultistateHpc.Simulation;

namespace MultistateHpc.Designs;

/// <summary>
/// Draws people who are seen at entry, which is the origin unless a law says otherwise, and at visits.
/// </summary>
internal sealed class PanelSimulator : VisitSimulator
{
    private readonly Law? entry;
    private readonly Law initial;
    private readonly ulong eligible;

    private PanelSimulator(SampleContext context)
        : base(context)
    {
        Observation observation = Observation.Read(Setting, Graph);
        if (!observation.ExactAll && !Setting.Has(Visits.Name))
        {
            throw Setting.Error("a simulated panel needs 'visits', such as {gap: 1, count: 10}, or 'exact: all'.");
        }

        entry = ReadEntry();
        initial = entry is null && observation.Initial is { } chances && !chances.Contains(double.NaN)
            ? Law.Of(Discrete.Weighted([.. chances.Select((_, state) => (double)state)], chances))
            : context.Population.Initial;
        eligible = observation.Enrolled != 0 ? observation.Enrolled : Graph.Live;
        ulong first = (WholeLives with { Initial = initial }).FirstStates;
        Following = new(Setting, Schema, Graph, observation, first);
    }

    public static Key[] Keys { get; } =
    [
        .. FollowUpKeys,
        EntryKey,
        VisitPlan.Key,
        .. Observation.Keys,
        VisitPlan.ErrorFreeKey,
        OrdinalPanelSimulator.Key,
    ];

    public override VisitPlan Following { get; }

    public static SampleSource Create(SampleContext context) => context.Setting.Has(OrdinalPanelSimulator.Key.Name)
        ? new OrdinalPanelSimulator(context)
        : new PanelSimulator(context).Checked();

    protected override LifePlan Plan(Law? censoring) =>
        base.Plan(censoring) with { Initial = initial, Entry = entry ?? WholeLives.Entry };

    /// <summary>
    /// People who are chosen for their state, and have no entry of their own, enter at their first visit.
    /// </summary>
    protected override Sample Collect(Intake intake)
    {
        intake.RequireRoom(entry is null && Following.Observation.Enrolled == 0);
        var rows = new PanelRows(Following, Graph, intake);
        Visits? enrolment = entry is null && Following.Observation.Enrolled != 0 ? Following.Visits : null;
        LifeStream life = intake.Life;
        while (intake.MoveNext())
        {
            LifePath path = life.ReadPath();
            double since = enrolment?.Next(intake, 0, 0) ?? 0;
            double time = life.Entry + since;
            bool seen = time >= Model.Origin && time <= life.Horizon && double.IsFinite(time);
            if (seen && StateGraph.Contains(eligible, path.State(path.StayAt(time))))
            {
                rows.Add(path, since, enrolment is null ? 0 : 1);
            }
        }

        return rows.Sample(this);
    }
}
