using MultistateHpc.Data.Tables;
using MultistateHpc.Designs.FollowUp;
using MultistateHpc.Designs.Panel;
using MultistateHpc.Input;
using MultistateHpc.Numerics;

namespace MultistateHpc.Designs;

/// <summary>
/// Reads when each row's state was entered. Only a subject's first state needs it, and later rows must agree with the
/// moves that they show. Unless 'columns' names it, it is read only if a clock needs it.
/// </summary>
internal static class EnteredColumn
{
    public const string Name = "entered";

    /// <summary>A warning of subjects whose clock was started at a guess.</summary>
    /// <param name="sample">Their sample.</param>
    /// <param name="rows">The first row of each of them, of which there is at least one.</param>
    public static string Unknown(Sample sample, IReadOnlyList<int> rows) =>
        $"{sample.PlaceOf(rows[0])}: {rows.Count} of {sample.Subjects} subjects of '{sample.Name}' start after the "
        + "origin in a state whose time of entry is not given, though 'clock: reset', entry_time or 'phases' counts "
        + "from it. It was taken to be their first row (the origin, for the model's first state), and the results are "
        + $"biased if it was not. Give it with 'columns: {{{Name}: NAME}}'.";

    /// <summary>When each row's state was entered, given that for each subject's first.</summary>
    /// <param name="first">Each subject's first row, and then the number of rows.</param>
    /// <param name="times">When each row starts.</param>
    /// <param name="entered">When each subject's first state was entered.</param>
    /// <param name="isNewState">Whether a later row follows a move.</param>
    public static double[] ByRow(int[] first, double[] times, double[] entered, Predicate<int> isNewState)
    {
        double[] byRow = new double[times.Length];
        for (int subject = 0; subject < entered.Length; subject++)
        {
            for (int row = first[subject]; row < first[subject + 1]; row++)
            {
                byRow[row] = row == first[subject] ? entered[subject] : isNewState(row) ? times[row] : byRow[row - 1];
            }
        }

        return byRow;
    }

    /// <summary>For paths, given the row of the table that each of their rows is.</summary>
    public static Lazy<double[]>? Read(DataTable table, FollowUpSample paths, int[] order) =>
        Read(table, new(paths.First, paths.Start, order, paths.FollowsMove));

    /// <summary>For a panel, which must have exact paths from a first row that is taken as given.</summary>
    public static Lazy<double[]>? Read(SampleContext context, DataTable table, PanelSample panel, int[] order) =>
        context.Statement is { Beginning: not Beginning.Birth, ObservationModel.ExactAll: true }
            ? Read(table, new(panel.First, panel.Time, order, panel.FollowsMove))
        : Named(table) is { } named
            ? throw named.Error($"in a panel, '{Name}' needs 'exact: all' and a first row that is taken as given.")
        : null;

    private static Setting? Named(DataTable table) => table.Setting.Optional("columns")?.Optional(Name);

    private static Lazy<double[]>? Read(DataTable table, EnteredRows layout) =>
        Named(table) is not null ? new(Values(table, layout))
        : table.Has(Name) ? new(() => Values(table, layout))
        : null;

    private static double[] Values(DataTable table, EnteredRows layout)
    {
        double[] cells = table[Name].Times();
        double[] entered = new double[layout.First.Length - 1];
        for (int subject = 0; subject < entered.Length; subject++)
        {
            entered[subject] = Subject(table, cells, layout, subject);
        }

        table.ThrowIfFaulty();
        return entered;
    }

    private static double Subject(DataTable table, double[] cells, EnteredRows layout, int subject)
    {
        int first = layout.First[subject];
        (double entered, double moved) = (double.NaN, double.NaN);
        for (int row = first; row < layout.First[subject + 1]; row++)
        {
            int source = layout.Order[row];
            moved = row > first && layout.IsNewState(row) ? layout.Time[row] : moved;
            if (double.IsNaN(cells[source]) || (row > first && source == layout.Order[row - 1]))
            {
                continue;
            }

            double known = double.IsNaN(moved) ? entered : moved;
            double latest = double.IsNaN(known) ? Math.Min(cells[source], layout.Time[first]) : known;
            if (!TiedTimes.AreTied(cells[source], latest))
            {
                table.Fault(source, $"'{table[Name].Name}' is {table[Name].Text(source)}, but " + (double.IsNaN(known)
                    ? $"the subject is already in this state at {latest}. It must be that time or an earlier one."
                    : $"an earlier row has this state entered at {known}. Write that, or leave it empty."));
            }

            entered = double.IsNaN(known) ? latest : entered;
        }

        return entered;
    }

    /// <summary>Each subject's first row, each row's time and table row, and whether it follows a move.</summary>
    private sealed record EnteredRows(int[] First, double[] Time, int[] Order, Predicate<int> IsNewState);
}
