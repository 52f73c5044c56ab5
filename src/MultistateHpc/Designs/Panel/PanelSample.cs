using MultistateHpc.Data;

namespace MultistateHpc.Designs.Panel;

/// <summary>What a row says of the time since the row before. The numbers are those of msm's obstype.</summary>
internal enum ObservationType : byte
{
    /// <summary>The state at this time, and nothing of the way there.</summary>
    Visit = 1,

    /// <summary>The previous state lasted until this time. If the state differs, it was entered now.</summary>
    ExactPath = 2,

    /// <summary>This absorbing state was entered now, from a state that is not known.</summary>
    ExactEntry = 3,
}

/// <summary>
/// States seen at a series of times. Subject i has the rows from First[i] up to First[i + 1], in time order with no
/// two at one time. Subjects are in the order of their labels; one may have a single row.
/// </summary>
internal record PanelSample : Sample
{
    /// <summary>The record of a row that has outcomes and no state.</summary>
    public const string HiddenLabel = "(hidden)";

    public required int[] First { get; init; }

    public required double[] Time { get; init; }

    /// <summary>A position in States or, past their end, in the censored codes; or else Hidden.</summary>
    public required int[] State { get; init; }

    public required ObservationType[] ObservationTypes { get; init; }

    /// <summary>Which rows cannot have been misclassified; null if the data mark none.</summary>
    public bool[]? ErrorFree { get; init; }

    public required ObservationModel ObservationModel { get; init; }

    /// <summary>The State of a row that has none recorded, but is not one of an exact death.</summary>
    public int Hidden => States.Count + ObservationModel.Censored.Count;

    /// <summary>The people that each subject stands for; null if each is one.</summary>
    public double[]? Counts { get; init; }

    public override int Subjects => First.Length - 1;

    internal override int[] FirstRows => First;

    /// <summary>A first row is taken as true, which a later one may not be.</summary>
    internal override bool MayStartLater => ObservationModel is { Misclassified.Count: 0, Outcomes.Count: 0 };

    internal override bool RowsAreVisits => true;

    public override Sample Take(int[] first, int[] rows) => (PanelSample)Taken(first, rows) with
    {
        First = first,
        Time = Rows.Take(Time, rows),
        State = Rows.Take(State, rows),
        ObservationTypes = Rows.Take(ObservationTypes, rows),
        ErrorFree = ErrorFree is null ? null : Rows.Take(ErrorFree, rows),
        Outcomes = Outcomes?.Take(rows),
    };

    /// <summary>The states that a row's record stands for.</summary>
    public ulong SetOf(int row) => State[row] < States.Count ? 1UL << State[row]
        : State[row] < Hidden ? ObservationModel.Censored[State[row] - States.Count].States
        : (ulong.MaxValue >> (64 - States.Count)) & ~ObservationModel.Exact & (Outcomes?.Possible[row] ?? ~0UL);

    /// <summary>The true states that can give a row's record and its outcomes.</summary>
    public ulong TrueStates(int row) =>
        (IsFallible(row) ? ObservationModel.TrueStates(SetOf(row)) : SetOf(row)) & (Outcomes?.Possible[row] ?? ~0UL);

    /// <summary>Whether a row may have been misclassified. The design's statement has a rule for first rows.</summary>
    public bool IsFallible(int row) => ObservationModel.Misclassified.Count > 0
        && (State[row] < States.Count || (ObservationModel.CensorsRecords && State[row] < Hidden))
        && ErrorFree?[row] != true
        && ObservationTypes[row] != ObservationType.ExactEntry;

    /// <summary>Whether a row after a subject's first has another record than the one before.</summary>
    public bool FollowsMove(int row) => State[row] != State[row - 1];

    public override string LabelOf(int row) => State[row] < States.Count ? States[State[row]]
        : State[row] < Hidden ? ObservationModel.Censored[State[row] - States.Count].Code
        : HiddenLabel;

    private Sample Taken(int[] first, int[] rows) => ObservationModel.ExactAll
        ? WithEntries(base.Take(first, rows), first, rows, Time, FollowsMove)
        : base.Take(first, rows);
}
