using System.Runtime.InteropServices;
using MultistateHpc.Data;
using MultistateHpc.Designs;
using MultistateHpc.Designs.Panel;
using MultistateHpc.Estimation.Likelihood.Hidden;
using MultistateHpc.Models;

namespace MultistateHpc.Estimation.Likelihood.Terms;

/// <summary>
/// A factor of a subject's likelihood: the probability of some records, from a start. With Divides, its inverse.
/// </summary>
internal readonly record struct History(int Subject, double Start, ulong States, int First, int Count)
{
    /// <summary>The probability of each of several first states; null if each of States counts once.</summary>
    public double[]? Probabilities { get; init; }

    /// <summary>The states that the only record is conditioned to be among; 0 if it is not.</summary>
    public ulong Given { get; init; }

    public bool Divides { get; init; }

    /// <summary>When its first state was entered, since the origin. A reset clock counts from then.</summary>
    public double Entered { get; init; }

    /// <summary>The row at which its subject came under observation.</summary>
    public int Source { get; init; }
}

/// <summary>
/// A sample's histories under one model. Subjects that say nothing or lack a covariate are counted apart.
/// </summary>
internal sealed class Histories
{
    private readonly int[] patterns;
    private readonly HistoryBuilder built;
    private Dictionary<Delegate, object> made = [];
    private List<VisitRecord> records;
    private ModelRows? rowsNearTimes;

    public Histories(SampleModel model, Sample sample)
    {
        (Model, Sample) = (model, sample);
        LikelihoodData = model.Source.Context.Design.LikelihoodData(sample);
        Rows = new ModelRows(model.Model, LikelihoodData.Covariates);
        patterns = CovariatePatterns.Of(Rows, LikelihoodData.Covariates.Rows);
        EmissionRows = model.Emissions.Factors is null
            ? null
            : new(model.Emissions, LikelihoodData.Covariates, sample.Outcomes);
        built = new HistoryBuilder(model, sample, LikelihoodData, patterns, EmissionRows);
        (All, records) = (built.Histories, built.Records);
        HistoryChecks.Require(this);
    }

    public SampleModel Model { get; private set; }

    public Sample Sample { get; }

    public LikelihoodData LikelihoodData { get; }

    /// <summary>Null unless emission probabilities differ from row to row.</summary>
    public EmissionRows? EmissionRows { get; }

    /// <summary>The model's emissions, with those rows.</summary>
    public Emissions Emissions => EmissionRows is null ? Model.Emissions : Model.Emissions.In(EmissionRows);

    public ModelRows Rows { get; private set; }

    /// <summary>
    /// The same for the times of the histories alone. If those are all far from the origin, Gompertz clocks start at
    /// the first of them.
    /// </summary>
    public ModelRows RowsNearTimes => rowsNearTimes ??=
        Model.HasMovableClock && records.Count > 0
        && All.Min(history => history.Start) is var first && 2 * first > records.Max(record => record.Time)
            ? Rows.With(Rows.Model.WithClocksFrom(first))
            : Rows;

    public List<History> All { get; private set; }

    /// <summary>The subjects that enter the likelihood.</summary>
    public List<int> Used => built.Used;

    /// <summary>The number of subjects with a single row.</summary>
    public int Silent => built.Silent;

    public ReadOnlySpan<VisitRecord> Records => CollectionsMarshal.AsSpan(records);

    public StateGraph Graph => Model.Model.Graph;

    /// <summary>Each row's time, as the data have it.</summary>
    public double[] Times => LikelihoodData.Covariates.Find(Covariates.Time)!.Values;

    /// <summary>The mean time from the start of a history to its last record.</summary>
    public double MeanLength => All.Count == 0 ? 0 : TotalLength / All.Count;

    /// <summary>The sum of those times.</summary>
    public double TotalLength
    {
        get
        {
            double total = 0;
            foreach (History history in All)
            {
                total += history.Count == 0 ? 0 : RecordsOf(history)[^1].Time - history.Start;
            }

            return total;
        }
    }

    public ReadOnlySpan<VisitRecord> RecordsOf(in History history) => Records.Slice(history.First, history.Count);

    /// <summary>The same histories for a model that <see cref="SampleModel.Twin"/> says is alike.</summary>
    public Histories For(SampleModel twin)
    {
        var copy = (Histories)MemberwiseClone();
        copy.Model = twin;
        return copy;
    }

    /// <summary>Other histories of the same subjects, in the states of a model with the same regressors.</summary>
    public Histories With(SampleModel model, List<History> all, List<VisitRecord> own)
    {
        Histories copy = For(model);
        (copy.All, copy.records, copy.made) = (all, own, []);
        (copy.Rows, copy.rowsNearTimes) = (Rows.With(model.Model), null);
        return copy;
    }

    /// <summary>What a static method makes of these histories, once for all the analyses that share them.</summary>
    public T Once<T>(Func<Histories, T> make)
        where T : class
    {
        lock (made)
        {
            return (T)(made.TryGetValue(make, out object? known) ? known : made[make] = make(this));
        }
    }

    /// <summary>Whether the state is known at every time of a history.</summary>
    public bool IsExact(in History history)
    {
        bool exact = ulong.IsPow2(history.States);
        foreach (VisitRecord record in RecordsOf(history))
        {
            exact &= record.IsKnown
                && (record.ObservationType == ObservationType.ExactPath || record.Time == history.Start);
        }

        return exact;
    }

    /// <summary>The first row with the same covariates as a row.</summary>
    public int PatternOf(int row) => patterns[row];

    public InputException Error(in History history, string cause) =>
        Sample.PlaceOf(history.Source).Error($"subject {Sample.Id(history.Subject)}: {cause}");
}
