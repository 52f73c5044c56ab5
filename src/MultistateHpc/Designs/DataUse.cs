using MultistateHpc.Data;
using MultistateHpc.Data.Tables;
using MultistateHpc.Designs.Survey;
using MultistateHpc.Input;

namespace MultistateHpc.Designs;

/// <summary>What a method asks of the rows of a sample.</summary>
/// <param name="Covariates">The covariates that a row must have.</param>
internal sealed record DataNeeds(IEnumerable<string> Covariates)
{
    /// <summary>Whether a subject whose first row lacks one is left out, and not only the rows that do.</summary>
    public bool FromFirstRow { get; init; }

    /// <summary>Whether a first row is only what the next is conditional on, so that one row says nothing.</summary>
    public bool NeedsTwoRows { get; init; }

    /// <summary>Whether a first row's covariates are never used.</summary>
    public bool SparesFirstRow { get; init; }

    /// <summary>For a covariate, whether a row needs it; null if every row needs them all.</summary>
    public Func<string, Predicate<int>>? RowsThatNeed { get; init; }

    /// <summary>Those of the covariates that some row lacks, and needs.</summary>
    public Covariate[] Lacking(Sample sample) => sample.File is null
        ? []
        : [.. Covariates.Select(name => WhereNeeded(sample, name)).OfType<Covariate>().DistinctBy(one => one.Name)
            .Where(one => one.HasMissing)];

    /// <summary>The sample without the rows before a subject's first complete one, where that is allowed.</summary>
    public Sample Trim(Sample sample)
    {
        double[][] columns = FromFirstRow ? [] : Array.ConvertAll(Lacking(sample), column => column.Values);
        if (columns.Length == 0 || sample.FirstRows is not { } first)
        {
            return sample;
        }

        (List<int> kept, int[] starts) = ([], new int[first.Length]);
        for (int subject = 0; subject < sample.Subjects; subject++)
        {
            int row = first[subject];
            while (row + 1 < first[subject + 1] && !Rows.IsComplete(columns, row))
            {
                row++;
            }

            kept.AddRange(Enumerable.Range(row, first[subject + 1] - row));
            starts[subject + 1] = kept.Count;
        }

        return sample.Take(starts, [.. kept]);
    }

    /// <summary>A covariate, with 0 in the rows that do not need it.</summary>
    private Covariate? WhereNeeded(Sample sample, string name) =>
        sample.Covariates.Find(name) is var column && column is not null && RowsThatNeed?.Invoke(name) is { } needs
            ? column with { Values = [.. column.Values.Select((value, row) => needs(row) ? value : 0)] }
            : column;
}

/// <summary>How many of a file's rows and subjects a method uses, and why it leaves out the rest.</summary>
internal sealed class DataUse
{
    private readonly Sample sample;
    private readonly FileRows file;
    private readonly Covariate[] lacking;
    private readonly double[][] columns;

    // Rows of the table.
    private readonly List<int> lone = [];
    private readonly List<int> ofLostSubjects = [];
    private readonly List<int> ofKeptSubjects = [];
    private double lostSubjects;

    public DataUse(Sample sample, FileRows file, DataNeeds needs)
    {
        (this.sample, this.file, lacking) = (sample, file, needs.Lacking(sample));
        columns = Array.ConvertAll(lacking, column => column.Values);
        int[]? first = sample.FirstRows;
        for (int subject = 0; (columns.Length > 0 || needs.NeedsTwoRows) && subject < sample.Subjects; subject++)
        {
            (int start, int end) = first is null ? (subject, subject + 1) : (first[subject], first[subject + 1]);
            if (needs.NeedsTwoRows && end - start == 1)
            {
                lone.Add(file.Sources[start]);
            }
            else if (columns.Length > 0)
            {
                Weigh(subject, start, end, needs);
            }
        }
    }

    public string Read =>
        $"{Table.Place}: read {Table.Count(Table.Rows)} of {People(file.People ?? Table.SubjectCount)}";

    public string Used => $"{Table.Count(Table.Rows - Reasons.Sum(reason => reason.Rows))} of "
        + People((Counts?.Sum() ?? sample.Subjects) - lone.Count - lostSubjects);

    /// <summary>A sentence on what is left out, after a space; nothing if all is used.</summary>
    public string LeftOut => Reasons.Any()
        ? $" Left out: {string.Join("; ", Reasons.Select(reason => $"{Table.Count(reason.Rows)} {reason.Why}"))}."
        : "";

    public IEnumerable<string> Warnings
    {
        get
        {
            if (lone.Count > 0)
            {
                yield return $"Subjects of '{sample.Name}' with only one row were left out: {lone.Count} of "
                    + $"{sample.Subjects} ({Table.Where(lone)} of {Table.Place}).";
            }

            int rows = Width(ofKeptSubjects);
            if (lostSubjects > 0 || rows > 0)
            {
                string opening = lostSubjects > 0
                    ? $"{People(lostSubjects)} with a missing covariate {(lostSubjects == 1 ? "was" : "were")} left out"
                        + (rows > 0 ? $", and {Table.Count(rows)} of others" : "")
                    : $"{Table.Count(rows)} with a missing covariate {(rows == 1 ? "was" : "were")} left out, but no "
                        + "subject";
                yield return $"{opening}. In {Table.Place}, {string.Join("; ", lacking.SelectMany(Describe))}.";
            }
        }
    }

    private DataTable Table => file.Table;

    private double[]? Counts => (sample as SurveySample)?.Counts;

    private IEnumerable<(int Rows, string Why)> Reasons => Table.LeftOut
        .Append((Rows: lone.Count, Why: "of a subject with no other"))
        .Append((Rows: Width(ofLostSubjects) + Width(ofKeptSubjects), Why: "for a missing covariate"))
        .Where(reason => reason.Rows > 0);

    private string People(double count) =>
        file.People is null ? Numerals.Count((long)count, "subject") : $"{count} {(count == 1 ? "person" : "people")}";

    private void Weigh(int subject, int start, int end, DataNeeds needs)
    {
        int judged = needs.SparesFirstRow && end - start > 1 ? start + 1 : start;
        int complete = 0;
        for (int row = judged; row < end; row++)
        {
            complete += Rows.IsComplete(columns, row) ? 1 : 0;
        }

        bool lost = complete < (needs.NeedsTwoRows && !needs.SparesFirstRow ? 2 : 1)
            || (needs.FromFirstRow && !Rows.IsComplete(columns, start));
        lostSubjects += lost ? Counts?[subject] ?? 1 : 0;
        for (int row = lost ? start : judged; row < end && (lost || complete < end - judged); row++)
        {
            bool counted = row > start && file.Sources[row] == file.Sources[row - 1];
            if (!counted && (lost || !Rows.IsComplete(columns, row)))
            {
                (lost ? ofLostSubjects : ofKeptSubjects).Add(file.Sources[row]);
            }
        }
    }

    private int Width(List<int> rows) => rows.Count + (file.Companions is { } more ? rows.Sum(row => more[row]) : 0);

    private IEnumerable<string> Describe(Covariate column)
    {
        List<int> rows = [.. file.Sources
            .Where((_, row) => double.IsNaN(column.Values[row]))
            .Intersect(ofLostSubjects.Concat(ofKeptSubjects))];
        return rows.Count == 0
            ? []
            : [$"'{column.Name}' is missing in {Table.Count(Width(rows))} ({Table.Where(rows)})"];
    }
}
