using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Survival.Fitting;

/// <summary>
/// The rows, in any order, that share a baseline hazard within each stratum. A row is at risk at u if
/// entry &lt; u &lt;= exit; with no entries, from the start.
/// </summary>
/// <param name="Entry">When each row comes under risk.</param>
/// <param name="Exit">When it ends.</param>
/// <param name="IsEvent">Whether it ends in an event.</param>
/// <param name="Columns">Its covariates. Those of the model that are 0 in all these rows need not be here.</param>
internal sealed record CoxRows(double[]? Entry, double[] Exit, bool[] IsEvent, double[][] Columns)
{
    /// <summary>The model's coefficient for each column, in rising order.</summary>
    public int[] Coefficients { get; init; } = [.. Enumerable.Range(0, Columns.Length)];

    /// <summary>Each row's stratum, from 0; null if there is only one.</summary>
    public int[]? Strata { get; init; }

    /// <summary>The number of strata, some of which may have no rows here.</summary>
    public int StratumCount { get; init; } = 1;
}

/// <summary>
/// Some rows with their risk sets numbered, and their covariates centred and scaled. Stratum s has the slots from
/// Starts[s] up to Starts[s + 1]: one that stands for the time before its first event, and then one for each time
/// of an event. Row i is at risk in the slots after First[i], up to and including Next[i].
/// </summary>
internal sealed class RiskSets
{
    private readonly double[] values;
    private readonly double[] centres;
    private readonly double[] factors;
    private readonly int[] used;

    public RiskSets(CoxRows rows)
    {
        (IsEvent, Coefficients, Width) = (rows.IsEvent, rows.Coefficients, rows.Columns.Length);
        (Starts, Times) = Slots(rows);
        (First, Next) = (new int[IsEvent.Length], new int[IsEvent.Length]);
        List<int> atRisk = [];
        for (int row = 0; row < First.Length; row++)
        {
            int stratum = rows.Strata?[row] ?? 0;
            First[row] = rows.Entry is null ? Starts[stratum] : SlotAt(stratum, rows.Entry[row]);
            Next[row] = SlotAt(stratum, rows.Exit[row]);
            if (First[row] < Next[row])
            {
                atRisk.Add(row);
            }
        }

        used = [.. atRisk];
        var design = DesignMatrix.Whole(rows.Columns, used, ColumnSpread.Mean);
        (values, centres, factors) = (new double[First.Length * Width], design.Centres, new double[Width]);
        Deviations = [.. design.Scales.Zip(design.Varies, (scale, varies) => varies ? scale : 0)];
        design.CopyTo(values, Width, used);
    }

    public int Width { get; }

    /// <summary>The model's coefficient for each column.</summary>
    public int[] Coefficients { get; }

    /// <summary>Each column's mean distance from its centre, before scaling, in rows that are ever at risk.</summary>
    public double[] Deviations { get; }

    public int[] Starts { get; }

    /// <summary>The time of each slot; minus infinity for the first of a stratum.</summary>
    public double[] Times { get; }

    public int[] First { get; }

    public int[] Next { get; }

    public bool[] IsEvent { get; }

    /// <summary>The number of different times of events, over all the strata.</summary>
    public int EventTimes => Times.Length - (Starts.Length - 1);

    public ReadOnlySpan<double> Row(int row) => values.AsSpan(row * Width, Width);

    /// <summary>Gives each column, in place of its own scale, that of the model's coefficient. Once only.</summary>
    public void Scale(double[] scales)
    {
        for (int j = 0; j < Width; j++)
        {
            factors[j] = 1 / scales[Coefficients[j]];
            foreach (int row in used)
            {
                values[(row * Width) + j] *= Deviations[j] * factors[j];
            }
        }
    }

    /// <summary>Other covariates, centred and scaled as the rows' are.</summary>
    public double[] Standardise(double[] given) => [.. given.Select((x, j) => (x - centres[j]) * factors[j])];

    /// <summary>The entries of one of the model's vectors that belong to these columns.</summary>
    public double[] Own(double[] vector) => Data.Rows.Take(vector, Coefficients);

    /// <summary>Adds a multiple of a vector over these columns to one of the model's.</summary>
    public void AddTo(Span<double> vector, double factor, ReadOnlySpan<double> own)
    {
        for (int j = 0; j < Width; j++)
        {
            vector[Coefficients[j]] += factor * own[j];
        }
    }

    private static (int[] Starts, double[] Times) Slots(CoxRows rows)
    {
        var events = new List<double>?[rows.StratumCount];
        for (int row = 0; row < rows.Exit.Length; row++)
        {
            if (rows.IsEvent[row])
            {
                (events[rows.Strata?[row] ?? 0] ??= []).Add(rows.Exit[row]);
            }
        }

        (int[] starts, List<double> times) = (new int[events.Length + 1], []);
        for (int stratum = 0; stratum < events.Length; stratum++)
        {
            times.Add(double.NegativeInfinity);
            times.AddRange(SortedTimes.Distinct(events[stratum] ?? []));
            starts[stratum + 1] = times.Count;
        }

        return (starts, [.. times]);
    }

    /// <summary>A stratum's last slot at or before a time.</summary>
    private int SlotAt(int stratum, double time) =>
        Starts[stratum] + SortedTimes.CountUpTo(Times.AsSpan((Starts[stratum] + 1)..Starts[stratum + 1]), time);
}
