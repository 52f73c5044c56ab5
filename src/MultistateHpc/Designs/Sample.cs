using MultistateHpc.Data;
using MultistateHpc.Designs.Outcomes;
using MultistateHpc.Input;

namespace MultistateHpc.Designs;

/// <summary>Checked data of one design, the same whether it was read or simulated. It is never changed.</summary>
internal abstract record Sample
{
    public required string Name { get; init; }

    /// <summary>One row for each of the sample's rows.</summary>
    public required Covariates Covariates { get; init; }

    /// <summary>The labels of the states: the model's, or without a model those of the data in their order.</summary>
    public required IReadOnlyList<string> States { get; init; }

    /// <summary>Each subject's label; null if they are simply numbered from 1.</summary>
    public IReadOnlyList<string>? Ids { get; init; }

    /// <summary>The file, or for a simulated sample its entry in the experiment.</summary>
    public Place Place { get; init; }

    /// <summary>Each row's line in the file; null if the sample was simulated.</summary>
    public int[]? Lines { get; init; }

    /// <summary>What was left out or looked doubtful while it was read.</summary>
    public IReadOnlyList<string> Warnings { get; init; } = [];

    /// <summary>
    /// For each subject, when the state of their first row was entered; NaN or null where the data do not say. A
    /// file's column is read when a clock first needs it.
    /// </summary>
    public Lazy<double[]>? Entered { get; init; }

    /// <summary>What each row measured of a hidden state; null if the sample has no 'outcomes'.</summary>
    public OutcomeRows? Outcomes { get; init; }

    public abstract int Subjects { get; }

    /// <summary>The rows of its file; null if the sample was simulated.</summary>
    internal FileRows? File { get; init; }

    /// <summary>Where each subject's rows start, and where the last one's end; null if each has one.</summary>
    internal virtual int[]? FirstRows => null;

    /// <summary>Whether a subject's rows would be a history of this design without their first few.</summary>
    internal virtual bool MayStartLater => false;

    /// <summary>Whether a row is a point in time, so that one alone spans none.</summary>
    internal virtual bool RowsAreVisits => false;

    /// <summary>When each subject's rows began, if some have since been left out; otherwise null.</summary>
    internal double[]? FirstSeen { get; init; }

    public string Id(int subject) => Ids?[subject] ?? Numerals.Format(subject + 1);

    /// <summary>A row's record as the data have it, in a design whose records can be wrong or censored.</summary>
    public virtual string LabelOf(int row) => "";

    public Place PlaceOf(int row) => Lines is null ? Place : Place with { Line = Lines[row] };

    /// <summary>The same subjects with only some of their rows, where <see cref="MayStartLater"/>.</summary>
    public virtual Sample Take(int[] first, int[] rows) => this with
    {
        Covariates = Covariates.Take(rows),
        Lines = Lines is null ? null : Rows.Take(Lines, rows),
        File = File is null ? null : File with { Sources = Rows.Take(File.Sources, rows) },
    };

    /// <summary>Rows that are left out still tell when the state of the first one kept was entered.</summary>
    private protected Sample WithEntries(
        Sample taken, int[] first, int[] rows, double[] times, Predicate<int> isNewState)
    {
        int[] before = FirstRows!;
        return taken with
        {
            FirstSeen = [.. before[..^1].Select(row => times.ElementAtOrDefault(row))],
            Entered = new(() =>
            {
                double[] known = Entered?.Value ?? [.. Enumerable.Repeat(double.NaN, Subjects)];
                double[] byRow = EnteredColumn.ByRow(before, times, known, isNewState);
                return [.. known.Select((_, i) => first[i] < first[i + 1] ? byRow[rows[first[i]]] : double.NaN)];
            }),
        };
    }
}
