using MultistateHpc.Compute;
using MultistateHpc.Data;
using MultistateHpc.Numerics;

namespace MultistateHpc.Simulation;

/// <summary>
/// Goes through people until a quota is met, and collects the covariates of those whom a design keeps.
/// </summary>
internal sealed class CohortSampler : IDisposable
{
    /// <summary>The rows that a sample may hold in memory.</summary>
    private const int MaxRows = 200_000_000;

    /// <summary>The births for each eligible person at which a draw gives up.</summary>
    private const long Patience = 5_000_000;

    private readonly Quota quota;
    private readonly ColumnBuilder<double>[] columns;
    private DrawSeries?[] series = [];
    private long eligible;
    private int rows;

    public CohortSampler(LifeProgram program, Quota quota, RandomKey key, ComputeContext compute)
    {
        (Program, this.quota, Key) = (program, quota, DesignKey(key));
        columns = new ColumnBuilder<double>[program.CovariateNames.Count];
        for (int k = 0; k < columns.Length; k++)
        {
            columns[k] = new(Capacity);
        }

        Life = new(program, LifeKey(key), compute) { Wanted = Wanted };
        SetEnd();
    }

    public LifeProgram Program { get; }

    /// <summary>The current person.</summary>
    public LifeStream Life { get; }

    /// <summary>The key for a design's own random numbers, which go with the person's number.</summary>
    public RandomKey Key { get; }

    /// <summary>The room that a list with an entry for each subject should start with.</summary>
    public int Capacity => (int)(quota.Born == long.MaxValue
        ? Math.Min(quota.Eligible, 1 << 20)
        : Math.Min(1.1 * Program.UsualShare * quota.Count, 1 << 12));

    /// <summary>The key of the lives in a sample that has some key.</summary>
    public static RandomKey LifeKey(RandomKey key) => key.For(0);

    /// <summary>The same for <see cref="Key"/>.</summary>
    public static RandomKey DesignKey(RandomKey key) => key.For(1);

    /// <summary>Refuses at once a size that could not be held with a row for each person.</summary>
    public void RequireRoom(bool allAreEligible = false) =>
        RequireRows(allAreEligible || quota.Born == long.MaxValue ? quota.Count : 0);

    /// <summary>Goes to the next person whose last state is among some; false when the quota is met.</summary>
    public bool MoveNext(ulong states = ulong.MaxValue) => Life.MoveNext(states) || Finish();

    /// <summary>Goes to the next person who was ever in a state; false when the quota is met.</summary>
    public bool MoveNextThrough(int state) => Life.MoveNextThrough(state) || Finish();

    /// <summary>
    /// The places in <see cref="Life"/> of some more people who end in some states, no more than the quota lacks. The
    /// caller keeps them all. There are none when the quota is met.
    /// </summary>
    public Span<int> Select(ulong states)
    {
        Span<int> places = Life.Select(states, quota.Eligible - eligible);
        return !places.IsEmpty || Finish() ? places : [];
    }

    /// <summary>Four random words for one of a series of draws by the current person.</summary>
    public (uint A, uint B, uint C, uint D) Words(int draw, int purpose)
    {
        if (purpose >= series.Length)
        {
            Array.Resize(ref series, purpose + 1);
        }

        return (series[purpose] ??= new(Key, purpose)).Words(Life.Person, draw);
    }

    /// <summary>A covariate of the current person or, given one of its categories, whether they are in that.</summary>
    public double Covariate(string name, Category? category)
    {
        int k = 0;
        while (!Program.CovariateNames[k].Equals(name, StringComparison.OrdinalIgnoreCase))
        {
            k++;
        }

        double x = Life.Covariate(k);
        return category is null ? x
            : x == category.Number || LevelsOf(Program.CovariateNames[k])?[(int)x] == category.Label ? 1
            : 0;
    }

    /// <summary>Counts the current person as eligible, and gives them some rows of covariates.</summary>
    public void Keep(int count = 1)
    {
        RequireRows((long)rows + count);
        (eligible, rows) = (eligible + 1, rows + count);
        for (int k = 0; k < columns.Length; k++)
        {
            columns[k].Extend(count).Fill(Life.Covariate(k));
        }

        SetEnd();
    }

    /// <summary>Counts some selected people as eligible, and gives a row to those of them at some places.</summary>
    public void Keep(int people, ReadOnlySpan<int> places)
    {
        RequireRows((long)rows + places.Length);
        (eligible, rows) = (eligible + people, rows + places.Length);
        for (int k = 0; k < columns.Length; k++)
        {
            Life.Append(LifeProgram.FirstCovariate + k, places, columns[k]);
        }

        SetEnd();
    }

    /// <summary>Adds a row that stands for people who were kept with none.</summary>
    public void AddRow(ReadOnlySpan<double> covariates)
    {
        rows++;
        for (int k = 0; k < columns.Length; k++)
        {
            columns[k].Add(covariates[k]);
        }
    }

    /// <summary>The covariates of all the rows, which can be asked for once.</summary>
    public Covariates Covariates()
    {
        var finished = new Covariate[columns.Length];
        for (int k = 0; k < columns.Length; k++)
        {
            string name = Program.CovariateNames[k];
            finished[k] = new(name, columns[k].Finish(), LevelsOf(name));
        }

        return new(rows, finished);
    }

    public void Dispose() => Life.Dispose();

    private IReadOnlyList<string>? LevelsOf(string name) =>
        Program.Plan.Population.Distributions.GetValueOrDefault(name)?.Levels;

    /// <summary>Gives false, unless the people ran out because too few were eligible.</summary>
    private bool Finish()
    {
        Program.UsualShare = (eligible + 1.0) / (Life.Passed + 1);
        bool allBorn = Life.End == quota.Born && (eligible > 0 || quota.Eligible == long.MaxValue);
        string Found() => eligible == 0 ? "nobody" : $"only {eligible}";
        return eligible == quota.Eligible || allBorn
            ? false
            : throw Program.Plan.Place.Error($"the simulation cannot end: {Found()} among {Life.End} people was "
                + "eligible for this sample. Check its states and times against the model's rates.");
    }

    private void RequireRows(long needed)
    {
        if (needed > MaxRows)
        {
            throw Program.Plan.Place.Error($"this sample would have more than {MaxRows} rows, which is the limit. "
                + "Only 'summary' of a follow_up sample, and surveys that come out as counts, can be larger.");
        }
    }

    private void SetEnd() => Life.End = eligible == quota.Eligible ? 0
        : quota.Born != long.MaxValue ? quota.Born
        : Math.Min(eligible + 1, Quota.Max / Patience) * Patience;

    /// <summary>The births that should fill the quota, with a margin, so that one launch is usually enough.</summary>
    private long Wanted()
    {
        double missing = quota.Eligible - eligible;
        double share = Life.Passed == 0 ? Program.UsualShare : (eligible + 1.0) / (Life.Passed + 1);
        return (long)Math.Min(Math.Ceiling((missing + (2 * Math.Sqrt(missing * (1 - share)))) / share), Quota.Max);
    }
}
