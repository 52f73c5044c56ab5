using MultistateHpc.Data.Tables;

namespace MultistateHpc.Designs.Panel;

/// <summary>
/// Settles a subject's rows at one time, in a way that their order cannot change. A death stands against any live
/// state, rows with one state count once, and two states are otherwise a fault.
/// </summary>
/// <param name="table">The file.</param>
/// <param name="states">Each row's state.</param>
/// <param name="isAbsorbing">Whether a state is.</param>
/// <param name="usable">Whether each row is kept, which this changes.</param>
/// <param name="label">A row's state in words.</param>
internal sealed class RepeatedVisits(
    DataTable table, int[] states, Func<int, bool> isAbsorbing, bool[] usable, Func<int, string> label)
{
    private readonly List<int> beforeDeath = [];

    /// <summary>The rows that were left out for repeating another, with that other.</summary>
    public List<(int Kept, int Repeat)> Repeats { get; } = [];

    /// <summary>Goes through rows that are in order of subject and time, and says if any shared a time.</summary>
    public bool Settle(int[] first, int[] order, double[] times)
    {
        bool any = false;
        for (int subject = 0; subject + 1 < first.Length; subject++)
        {
            for (int start = first[subject], end = start + 1; start < first[subject + 1]; start = end++)
            {
                while (end < first[subject + 1] && times[order[end]] == times[order[start]])
                {
                    end++;
                }

                if (end - start > 1)
                {
                    any = true;
                    Settle(order[start..end]);
                }
            }
        }

        table.LeaveOut([.. Repeats.Select(pair => pair.Repeat)], "for repeating a subject's time and state");
        table.LeaveOut(
            beforeDeath,
            "for having a live state at the time of the subject's death",
            " The death was kept. To use both, set the visit a little before it.");
        return any;
    }

    /// <summary>Adds a fault for each repeat that differs from its row in the column that a key names.</summary>
    public void RequireSame<T>(T[]? values, string key)
    {
        foreach ((int kept, int repeat) in Repeats)
        {
            if (values is not null && !EqualityComparer<T>.Default.Equals(values[kept], values[repeat]))
            {
                string column = table.Setting.Required(key).Text();
                table.Fault(repeat, $"'{column}' differs from line {table.Lines[kept]}, {PanelReader.SameVisit}");
            }
        }
    }

    private void Settle(int[] rows)
    {
        int kept = rows.FirstOrDefault(row => isAbsorbing(states[row]), rows[0]);
        foreach (int row in rows.Where(row => row != kept))
        {
            usable[row] = false;
            if (states[row] == states[kept])
            {
                Repeats.Add((kept, row));
            }
            else if (isAbsorbing(states[kept]) && !isAbsorbing(states[row]))
            {
                beforeDeath.Add(row);
            }
            else
            {
                table.Fault(row, $"two states at one time: {label(row)} here and "
                    + $"{label(kept)} on line {table.Lines[kept]}, both at {table["time"].Text(row)}. "
                    + "Remove one, or set their times apart.");
            }
        }
    }
}
