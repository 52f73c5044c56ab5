using MultistateHpc.Designs;
using MultistateHpc.Designs.Panel;
using MultistateHpc.Input;
using MultistateHpc.Kernels.Hazards;
using MultistateHpc.Kernels.Lanes;
using MultistateHpc.Models;

namespace MultistateHpc.Estimation.Likelihood.Terms;

/// <summary>Refuses histories that have no likelihood under a model, and warns of those that rest on a guess.</summary>
internal static class HistoryChecks
{
    /// <summary>If this many deaths were expected before the first rows, finding none is not chance.</summary>
    private const double ExpectedDeaths = 5;

    public static void Require(Histories histories)
    {
        if (histories.Rows.Model.HasClocks)
        {
            RequireSemiMarkov(histories);
        }

        // A simulated time is never that at which its clock starts.
        if (histories.Sample.Lines is not null)
        {
            RequireFiniteDensities(histories);
        }
    }

    /// <summary>Only a file can leave these open. What a simulation leaves open is in its statement.</summary>
    public static IEnumerable<string> Warnings(Histories histories) =>
        histories.Sample.Lines is null
            ? []
            : UnknownClocks(histories).Concat(OnlyTheLiving(histories)).Concat(PastTheTables(histories));

    /// <summary>What to say of visits that begin in a sojourn which has phases, and may have begun earlier.</summary>
    public static string FirstPhaseAtEntry(StateGraph graph) => "They are taken to be in its first phase, which biases "
        + "the rates unless they had just entered it. To follow the phases from the origin, use "
        + $"'first_row: from_origin' with {PanelStatement.EnrolTheLiving(graph)}.";

    /// <summary>The last band of a table goes on for ever, which would hide times that are in days.</summary>
    private static IEnumerable<string> PastTheTables(Histories histories)
    {
        Model model = histories.Rows.Model;
        double latest = double.NegativeInfinity;
        foreach (VisitRecord record in model.Tables.Count == 0 ? [] : histories.Records)
        {
            latest = Math.Max(latest, record.Time + model.Origin);
        }

        return model.Tables
            .Where(table => table.AgeCuts is [.., >= 50 and double last] && latest > 3 * last)
            .Select(table => $"{table.Place}: the table's last band starts at {table.AgeCuts[^1]}, but the times of "
                + $"'{histories.Sample.Name}' reach {latest:G6}. Give both as ages, in one unit.");
    }

    private static void RequireSemiMarkov(Histories histories)
    {
        (SampleModel sample, StateGraph graph) = (histories.Model, histories.Graph);
        if (sample.Statement.Enrolment is not null)
        {
            throw sample.Source.Place.Error($"the prevalent sample '{sample.Source.Name}' has no likelihood here, "
                + "since the model has 'clock: reset' or entry_time. It needs one unseen onset in a Markov model.");
        }

        ulong healthy = 1UL << graph.InitialState;
        bool illnessDeath = (graph.NextOfAny(graph.Transient & ~healthy) & graph.Transient) == 0;
        Transition[] logged = [.. graph.Transitions.Where((_, j) => sample.Model
            .ProductsOf(sample.Model.Hazards[j])
            .Any(term => !double.IsFinite(ModelRows.EntryFactor(sample.Model.Regressors[term.Regressor], 0))))];
        foreach (History history in histories.All)
        {
            bool exact = histories.IsExact(history);
            string? obstacle = !exact && !illnessDeath
                ? "with 'clock: reset' or entry_time, transitions must be observed exactly ('exact: all'), unless the "
                    + "model is illness-death with no recovery: otherwise the likelihood would need an integral over "
                    + "several unseen entry times."
                : !exact && (history.States != healthy || history.Entered != 0) ? UnknownEntry(sample)
                : logged.Length > 0 && history.Entered + sample.Model.Origin <= 0 ? LogOfZero(logged, history.States)
                : null;
            if (obstacle is not null)
            {
                throw histories.Error(history, obstacle);
            }
        }
    }

    private static string? LogOfZero(Transition[] logged, ulong states) =>
        Array.Find(logged, move => StateGraph.Contains(states, move.From)) is { } found
            ? $"{found.Label} needs log(entry_time), which is log(0)."
            : null;

    private static string UnknownEntry(SampleModel sample)
    {
        StateGraph graph = sample.Model.Graph;
        return sample.Statement.Beginning == Beginning.Birth
            ? "with 'clock: reset' or entry_time, and transitions that are not observed exactly, every life must start "
                + $"in state {graph.Labels[graph.InitialState]}."
            : "the hazards depend on when the state was entered, which is not known at the first row. Start everyone "
                + $"in the first state, or use 'first_row: from_origin' with {PanelStatement.EnrolTheLiving(graph)}, "
                + "or whichever states people could join in. Without 'enrolled' the rates would be biased.";
    }

    /// <summary>A move at the very start of its clock, where the hazard is 0 or infinite, leaves no maximum.</summary>
    private static void RequireFiniteDensities(Histories histories)
    {
        (Model model, Sample sample) = (histories.Rows.Model, histories.Sample);
        (Transition Move, bool Reset)[] singular = [.. model.Graph.Transitions
            .Zip(model.Hazards, (move, hazard) => (move, hazard.Curve))
            .Where(pair => pair.Curve >= 0 && IsSingularAtZero(histories.Model, model.Curves[pair.Curve]))
            .Select(pair => (pair.move, model.Curves[pair.Curve].ClockReset))];
        var faults = new Faults();
        foreach (History history in singular.Length > 0 ? histories.All : [])
        {
            (ulong before, double entered) = (history.States, history.Entered);
            foreach (VisitRecord record in histories.RecordsOf(history))
            {
                bool moved = record.ObservationType != ObservationType.Visit && (record.Possible & before) == 0;
                foreach ((Transition move, bool reset) in moved ? singular : [])
                {
                    if (record.Time == (reset ? entered : 0) && StateGraph.Contains(before, move.From)
                        && StateGraph.Contains(record.Possible, move.To))
                    {
                        (int row, double time) = (record.Source, record.Time + model.Origin);
                        faults.Add(sample.PlaceOf(row), $"subject {sample.Id(history.Subject)}: {move.Label} "
                            + $"happens at time {time:G15}, just as its clock starts. Its hazard is 0 or infinite "
                            + "there, so the likelihood has no maximum. Give the event a slightly later time, such as "
                            + "half a unit of measurement later, or leave the row out.");
                    }
                }

                (before, entered) = (record.Possible, moved ? record.Time : entered);
            }
        }

        faults.ThrowIfAny();
    }

    /// <summary>Whether a log hazard has no limit at 0, for ordinary values of the parameters that are free.</summary>
    private static bool IsSingularAtZero(SampleModel sample, Curve curve)
    {
        double[] x = Array.ConvertAll(
            curve.Pieces[0].Arguments,
            products => products.Sum(term => term.Weight * (sample.Parameters[term.Parameter].Fixed ?? 0.3)));
        return !(Math.Abs(LogHazard(1e-100) - LogHazard(1e-200)) < 1e-6);

        double LogHazard(double time) => Families.LogHazard<Lane64>(curve.Family, time, x[1], x[2], x[3]).Value.Value;
    }

    private static IEnumerable<string> UnknownClocks(Histories histories)
    {
        Model model = histories.Rows.Model;
        if (model.IsMarkov || histories.Model.Statement.Beginning == Beginning.Birth)
        {
            return [];
        }

        if (model.Phases is not null && !histories.Model.Statement.ObservationModel.ExactAll)
        {
            int late = histories.All.Count(history => (history.States & model.Phased) != 0 && history.Start > 0);
            return late == 0 ? [] :
            [
                $"{histories.Sample.Place}: {late} of {histories.Sample.Subjects} subjects of "
                + $"'{histories.Sample.Name}' start after the origin in a state that has phases. "
                + FirstPhaseAtEntry(model.Graph),
            ];
        }

        ulong clocked = model.ClockedStates;
        int[] rows = [.. histories.All
            .Where(history => (history.States & clocked) != 0 && DesignStatement.IsClockStartUnknown(
                model.Graph,
                (int)ulong.TrailingZeroCount(history.States),
                model.Origin,
                histories.Sample.FirstSeen?[history.Subject] ?? histories.Times[history.Source],
                histories.Sample.Entered?.Value[history.Subject] ?? double.NaN))
            .Select(history => history.Source)];
        return rows.Length == 0 ? [] : [EnteredColumn.Unknown(histories.Sample, rows)];
    }

    /// <summary>A panel counted from the origin must have those who died before their first visit.</summary>
    private static IEnumerable<string> OnlyTheLiving(Histories histories)
    {
        StateGraph graph = histories.Graph;
        if (histories.Model.Statement is not { Beginning: Beginning.Birth, Selection: null }
            || (int)ulong.PopCount(graph.Transient) == graph.Count)
        {
            return [];
        }

        (double before, double after, int deaths) = (0, 0, 0);
        foreach (History history in histories.All)
        {
            ReadOnlySpan<VisitRecord> records = histories.RecordsOf(history);
            if ((records[0].Possible & graph.Transient) == 0)
            {
                return [];
            }

            (before, after) = (before + records[0].Time, after + records[^1].Time - records[0].Time);
            deaths += (records[^1].Possible & graph.Transient) == 0 ? 1 : 0;
        }

        return before > 0 && before * deaths >= ExpectedDeaths * after
            ?
            [
                $"{histories.Sample.Place}: nobody in '{histories.Sample.Name}' has died by their first row, so it "
                    + "seems that only the living could enter. 'first_row: from_origin' then biases the rates. Add "
                    + $"{PanelStatement.EnrolTheLiving(graph)}, or whichever states people could join in.",
            ]
            : [];
    }
}
