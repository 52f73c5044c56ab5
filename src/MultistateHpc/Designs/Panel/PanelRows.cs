using MultistateHpc.Designs.Outcomes;
using MultistateHpc.Models;
using MultistateHpc.Numerics;
using MultistateHpc.Simulation;

namespace MultistateHpc.Designs.Panel;

/// <summary>Collects the rows of a simulated panel or registry, one person after another.</summary>
internal sealed class PanelRows(VisitPlan plan, DesignStatement statement, StateGraph graph, CohortSampler sampler)
{
    private readonly ObservationModel observationModel = plan.ObservationModel;
    private readonly List<int> first = new(sampler.Capacity + 1) { 0 };
    private readonly List<double> times = Recycled.List<double>(4 * sampler.Capacity);
    private readonly List<int> states = Recycled.List<int>(4 * sampler.Capacity);
    private readonly List<bool> sure = Recycled.List<bool>(4 * sampler.Capacity);

    // Each outcome's values and totals, and those of the visit in hand.
    private readonly List<(double Value, double Total)>[] outcomes =
        Array.ConvertAll(plan.Outcomes, _ => new List<(double, double)>(4 * sampler.Capacity));

    private readonly (double Value, double Total)[] measured = new (double, double)[plan.Outcomes.Length];

    // Only a study that sees every move can be supposed to know when the last one before it was made.
    private readonly List<double>? clockStarts =
        statement is { Beginning: not Beginning.Birth, ObservationModel.ExactAll: true } ? [] : null;

    private int sojourn;

    /// <summary>
    /// Keeps the current person, whose true state is eligible, unless their record is not. Their first row comes at a
    /// time since entry, after some visits.
    /// </summary>
    public bool TryAdd(LifePath path, double since = 0, int visit = 0)
    {
        LifeStream life = sampler.Life;
        sojourn = path.SojournAt(life.Entry + since);
        int entered = path.State(sojourn);
        (int State, bool Sure) record = Record(-1, entered, life.Entry + since);
        if (statement.Selection is { OnRecord: true } selection && !StateGraph.Contains(selection.States, record.State))
        {
            return false;
        }

        Add(life.Entry + since, record, isVisit: true);
        clockStarts?.Add(graph.CanBeEntered(entered) ? path.Time(sojourn) : double.NaN);
        bool going = GoesOn(entered, record);
        for (; going && plan.Visits is not null; visit++)
        {
            since = plan.Visits.Next(sampler, visit, since);
            if (!Visits.IsWithin(life.Entry + since, life.Horizon))
            {
                break;
            }

            going = AddExactMoves(path, life.Entry + since) && AddVisit(path, life.Entry + since, visit);
        }

        if (going && plan.GoesToTheEnd && AddExactMoves(path, life.Horizon))
        {
            bool known = observationModel.ExactAll || graph.IsAbsorbing(path.LastState);
            Add(life.Horizon, (known ? path.LastState : plan.AliveCodes[entered], false));
        }

        sampler.Keep(times.Count - first[^1]);
        first.Add(times.Count);
        return true;
    }

    public PanelSample Sample(SampleSource source) => new()
    {
        Name = source.Name,
        Place = source.Setting.Place,
        States = graph.Labels,
        Covariates = sampler.Covariates(),
        ObservationModel = observationModel,
        First = [.. first],
        Time = [.. times],
        State = [.. states],
        ObservationTypes = ObservationTypes(),
        ErrorFree = plan.Errors.MarksRows ? [.. sure] : null,
        Outcomes = outcomes.Length == 0 ? null : OutcomeRows.Of([.. plan.Outcomes.Zip(outcomes, (law, drawn) =>
            new OutcomeColumn(
                law.Outcome,
                [.. drawn.Select(one => one.Value)],
                law.Outcome.Trials is null ? null : [.. drawn.Select(one => one.Total)]))]),
        Entered = clockStarts is null ? null : new([.. clockStarts]),
    };

    private ObservationType[] ObservationTypes()
    {
        var types = new ObservationType[states.Count];
        for (int row = 0; row < types.Length; row++)
        {
            types[row] = ObservationTypeOf(states[row]);
        }

        return types;
    }

    private ObservationType ObservationTypeOf(int record) => observationModel.ExactAll ? ObservationType.ExactPath
        : record < graph.Count && StateGraph.Contains(observationModel.Exact, record) ? ObservationType.ExactEntry
        : ObservationType.Visit;

    /// <summary>Adds the moves up to a time that are dated exactly, and says whether follow-up goes on.</summary>
    private bool AddExactMoves(LifePath path, double until)
    {
        while (sojourn < path.Moves && path.Time(sojourn + 1) <= until)
        {
            int state = path.State(++sojourn);
            if (observationModel.ExactAll || StateGraph.Contains(observationModel.Exact, state))
            {
                Add(Math.Max(path.Time(sojourn), Math.BitIncrement(times[^1])), (state, false));
                if (graph.IsAbsorbing(state))
                {
                    return false;
                }
            }
        }

        return true;
    }

    /// <summary>Adds a visit, and says whether more follow.</summary>
    private bool AddVisit(LifePath path, double time, int visit)
    {
        int state = path.State(sojourn);
        (int State, bool Sure) record = Record(visit, state, time);
        Add(time, record, isVisit: true);
        return GoesOn(state, record);
    }

    /// <summary>
    /// Draws a visit's record and outcomes. Those hide the state, unless the sample says how it is recorded too. A
    /// first row is true, unless the sample has 'initial'.
    /// </summary>
    private (int State, bool Sure) Record(int visit, int state, double time)
    {
        (int State, bool Sure) record = visit < 0 && observationModel.Initial is null
            ? (state, true)
            : plan.Errors.Record(sampler, visit, state, time);
        for (int k = 0; k < measured.Length; k++)
        {
            (measured[k].Value, measured[k].Total, bool tells) = plan.Outcomes[k].Draw(sampler, visit, state, time);
            record = tells ? (state, true) : record;
        }

        return measured.Length > 0 && record == (state, false) && observationModel.Misclassified.Count == 0
            ? (graph.Count + observationModel.Censored.Count, false)
            : record;
    }

    /// <summary>Visits go on unless a record leaves no doubt of an absorbing state.</summary>
    private bool GoesOn(int state, (int State, bool Sure) record) => !graph.IsAbsorbing(state)
        || record.State != state
        || (!record.Sure && StateGraph.Contains(plan.Errors.Mistaken, state));

    /// <summary>Adds a row, unless the subject has one at that time already.</summary>
    private void Add(double time, (int State, bool Sure) record, bool isVisit = false)
    {
        if (times.Count == first[^1] || time > times[^1])
        {
            times.Add(time);
            states.Add(record.State);
            sure.Add(record.Sure);
            for (int k = 0; k < outcomes.Length; k++)
            {
                outcomes[k].Add(isVisit ? measured[k] : (double.NaN, 1));
            }
        }
    }
}
