using MultistateHpc.Data.Tables;
using MultistateHpc.Models;

namespace MultistateHpc.Designs.Panel;

/// <summary>
/// Finds the rows that the model cannot produce. It carries the set of true states that a subject could be in from
/// row to row, so it sees through censored codes and misclassification. After a fault it starts afresh.
/// </summary>
/// <param name="sample">The rows in order.</param>
/// <param name="statement">Who could join, and what a first row means.</param>
/// <param name="graph">The model's states and transitions.</param>
/// <param name="table">Where faults go.</param>
/// <param name="order">The row of the table that each row of the sample is.</param>
internal sealed class PathCheck(
    PanelSample sample, DesignStatement statement, StateGraph graph, DataTable table, int[] order)
{
    private readonly ulong transient = graph.Transient;
    private readonly List<int> absorbedAgain = [];

    public void Run()
    {
        for (int subject = 0; subject < sample.Subjects; subject++)
        {
            ulong possible = Start(sample.First[subject]);
            for (int row = sample.First[subject] + 1; row < sample.First[subject + 1]; row++)
            {
                possible = Step(possible, row);
            }
        }

        table.Warn(absorbedAgain, "showing a subject still in an absorbing state");
    }

    private ulong TrueStates(int row) => sample.TrueStates(row);

    private string Label(int row) =>
        sample.State[row] == sample.Hidden ? StateColumn.Words(graph.Labels, TrueStates(row)) : sample.LabelOf(row);

    private ulong Start(int row)
    {
        ulong possible = statement.StatesAtEntry(sample.SetOf(row), sample.IsFallible(row));
        if (possible == 0)
        {
            table.Fault(order[row], statement.NotEligible(Label(row)));
        }

        return possible == 0 ? TrueStates(row) : possible;
    }

    private ulong Step(ulong possible, int row)
    {
        ulong seen = TrueStates(row);
        ObservationType observationType = sample.ObservationTypes[row];
        if ((possible & transient) == 0)
        {
            return AfterAbsorption(possible, row);
        }

        if (observationType == ObservationType.ExactEntry && (seen & ~transient) == 0)
        {
            table.Fault(order[row], $"the scheme is 3 (death), but the state {Label(row)} is not absorbing.");
            return seen;
        }

        ulong reached = observationType switch
        {
            ObservationType.Visit => graph.Closure(possible),
            ObservationType.ExactPath => (possible & transient) | graph.NextOfAny(possible),
            _ => graph.Closure(graph.NextOfAny(possible)),
        };
        reached &= observationType == ObservationType.ExactEntry ? seen & ~transient : seen;
        if (reached == 0)
        {
            string way = observationType == ObservationType.ExactPath ? "has no transition" : "allows no move";
            table.Fault(order[row], $"the model {way} from state {StateColumn.Words(graph.Labels, possible)} "
                + $"(line {sample.Lines![row - 1]}) to state {Label(row)}.");
        }

        return reached == 0 ? seen : reached;
    }

    /// <summary>Visits may go on finding someone in an absorbing state, unless its entry was a dated death.</summary>
    private ulong AfterAbsorption(ulong possible, int row)
    {
        ulong still = possible & TrueStates(row);
        if (still != 0 && sample.ObservationTypes[row - 1] == ObservationType.Visit
            && sample.ObservationTypes[row] == ObservationType.Visit)
        {
            absorbedAgain.AddRange(sample.Outcomes?.IsMeasured(row) == true ? [] : [order[row]]);
            return still;
        }

        table.Fault(order[row], $"this row comes after death: line {sample.Lines![row - 1]} has the absorbing state "
            + $"{StateColumn.Words(graph.Labels, possible)}.");
        return TrueStates(row);
    }
}
