using MultistateHpc.Data;

namespace MultistateHpc.Designs.Outcomes;

/// <summary>An outcome in each row of a sample.</summary>
/// <param name="Outcome">The outcome, with the states and categories that it has in this sample.</param>
/// <param name="Values">NaN where it is missing, or was a code.</param>
/// <param name="Totals">A binomial's trials; null for another law.</param>
internal sealed record OutcomeColumn(OutcomeModel Outcome, double[] Values, double[]? Totals)
{
    public double TotalOf(int row) => Totals?[row] ?? 1;

    /// <summary>Whether a row has a value that says anything, as none does out of no trials.</summary>
    public bool Has(int row) => !double.IsNaN(Values[row]) && TotalOf(row) > 0;

    /// <summary>A row's value as a file would have it.</summary>
    public string Text(int row) => Outcome.IsCategorical
        ? Outcome.Categories[(int)Values[row]]
        : Input.Numerals.Format(Values[row]);
}

/// <summary>The outcomes of a sample's rows, and the true states that can give all of each row's.</summary>
internal sealed record OutcomeRows(OutcomeColumn[] Columns, ulong[] Possible)
{
    public static OutcomeRows Of(OutcomeColumn[] columns)
    {
        ulong[] possible = new ulong[columns[0].Values.Length];
        possible.AsSpan().Fill(ulong.MaxValue);
        foreach ((OutcomeModel outcome, double[] values, _) in columns)
        {
            ulong[] giving = Giving(outcome);
            for (int row = 0; row < values.Length; row++)
            {
                possible[row] &= double.IsNaN(values[row]) ? ulong.MaxValue
                    : giving[outcome.IsCategorical ? (int)values[row] : 0];
            }
        }

        return new(columns, possible);
    }

    /// <summary>Whether a row has any outcome.</summary>
    public bool IsMeasured(int row)
    {
        foreach (OutcomeColumn column in Columns)
        {
            if (!double.IsNaN(column.Values[row]))
            {
                return true;
            }
        }

        return false;
    }

    public OutcomeRows Take(int[] rows) => new(
        Array.ConvertAll(Columns, column => column with
        {
            Values = Rows.Take(column.Values, rows),
            Totals = column.Totals is null ? null : Rows.Take(column.Totals, rows),
        }),
        Rows.Take(Possible, rows));

    /// <summary>The states that can give each category, or any number.</summary>
    private static ulong[] Giving(OutcomeModel outcome)
    {
        ulong[] giving = outcome.IsCategorical ? new ulong[outcome.Categories.Count] : [outcome.States];
        foreach (int state in outcome.IsCategorical ? outcome.LawStates : [])
        {
            Array.ForEach(outcome.CategoriesOf(state), category => giving[category] |= 1UL << state);
        }

        return giving;
    }
}
