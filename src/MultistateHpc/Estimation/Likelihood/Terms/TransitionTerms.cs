using MultistateHpc.Kernels.Hazards;
using MultistateHpc.Models;

namespace MultistateHpc.Estimation.Likelihood.Terms;

/// <summary>
/// The likelihood of exactly observed paths is a product over the transitions, each a survival model of its own. Taken
/// so, a step works out one hazard and not those of every item in its block, and meets no other transition's knots.
/// Every event keeps its hazard positive here, so a spline can be taken as it stands where it falls between them.
/// </summary>
internal static class TransitionTerms
{
    private static readonly StateGraph Survival = new(["at risk", "moved"], [(0, 1)]);

    /// <summary>Whether a sample is exact, and has hazards that cost more than the further terms do.</summary>
    public static bool Suit(Histories histories) => histories.Model.HasCostlyCurves
        && histories.Model.Emissions is { All.Count: 0, Factors: null }
        && histories.All.TrueForAll(history => history.Given == 0 && histories.IsExact(history));

    public static StepWriter Of(Histories histories, int transition)
    {
        (Model whole, Transition move) = (histories.RowsNearTimes.Model, histories.Graph.Transitions[transition]);
        Hazard hazard = whole.Hazards[transition];
        var model = new Model(
            Survival,
            [hazard with { Curve = Math.Min(hazard.Curve, 0) }],
            hazard.Curve < 0 ? [] : [whole.Curves[hazard.Curve] with { IsSigned = true }],
            hazard.Table < 0 ? [] : whole.Tables,
            whole.Regressors,
            whole.Parameters,
            whole.Origin);
        var writer = new StepWriter(histories.RowsNearTimes.With(model), new TermList(histories.All.Count));
        foreach (History history in histories.All)
        {
            (double time, double entry, ulong state) = (history.Start, history.Entered, history.States);
            foreach (VisitRecord record in histories.RecordsOf(history))
            {
                if (state == 1UL << move.From)
                {
                    Write(writer, history, record, time, entry, moves: record.Possible == 1UL << move.To);
                }

                (time, entry, state) = (record.Time, record.Possible == state ? entry : record.Time, record.Possible);
            }
        }

        return writer;
    }

    /// <summary>
    /// A term for each stretch between the jumps of the hazard. The piece of a spline on the cumulative hazard gives
    /// that from the start of the clock, so a stay that begins there needs only its last.
    /// </summary>
    private static void Write(
        StepWriter writer, in History history, in VisitRecord record, double from, double entry, bool moves)
    {
        bool isWhole = writer.Rows.Model.Curves is [{ Family: Family.RoystonParmar } spline]
            && from == (spline.ClockReset ? entry : 0);
        List<double> breaks = writer.Breaks(record.Row, isWhole ? record.Time : from, record.Time, entry);
        for (int k = 0; k <= breaks.Count; k++)
        {
            double to = k < breaks.Count ? breaks[k] : record.Time;
            writer.Stay(record.Row, from, to);
            ref Step step = ref writer.Terms.Last;
            (step.Entry, step.SinceFrom, step.SinceTo) = (entry, Math.Max(0, from - entry), Math.Max(0, to - entry));
            step.Jump = moves && k == breaks.Count ? 1 : 0;
            writer.Terms.EndPath(1);
            writer.Terms.EndTerm(history);
            from = to;
        }
    }
}
