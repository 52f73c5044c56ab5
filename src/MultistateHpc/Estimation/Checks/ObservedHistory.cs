using MultistateHpc.Designs;
using MultistateHpc.Designs.Panel;
using MultistateHpc.Estimation.Likelihood.Terms;

namespace MultistateHpc.Estimation.Checks;

/// <summary>
/// One of the likelihood's histories, as the checks go through it: a first row that it takes as given is put back
/// before its records, and the probability of its selection is joined to it. Times are since the model's origin.
/// </summary>
/// <param name="History">The likelihood's history.</param>
/// <param name="Entry">When the subject came under observation. Any earlier records were recalled.</param>
/// <param name="Records">Its records.</param>
/// <param name="Selection">The record at entry whose probability divides it; null if none does.</param>
internal sealed record ObservedHistory(History History, double Entry, List<VisitRecord> Records, VisitRecord? Selection)
{
    public int Subject => History.Subject;

    /// <summary>Those of every subject in a likelihood, or with a stride above 1 of every so many.</summary>
    public static List<ObservedHistory> Of(Histories histories, int stride = 1)
    {
        double[] times = histories.Times;
        bool given = histories.Model.Statement.Beginning == Beginning.Given;
        return [.. histories.All.Index()
            .Where(pair => !pair.Item.Divides && pair.Item.Subject % stride == 0)
            .Select(pair => Of(pair.Index, pair.Item))];

        ObservedHistory Of(int position, History history)
        {
            (int row, double entry) = (history.Source, times[history.Source] - histories.Rows.Model.Origin);
            List<VisitRecord> records = [.. histories.RecordsOf(history)];
            if (!records.Exists(record => given ? record.Sources.Row == row : record.Time == entry))
            {
                records.Insert(0, In(history.States, entry, row));
            }

            VisitRecord? selection = history.Given != 0 ? In(history.Given, records[0].Time, row)
                : histories.All.ElementAtOrDefault(position + 1) is { Divides: true } next
                    ? histories.RecordsOf(next)[0]
                : null;
            return new(history, entry, records, selection);
        }

        VisitRecord In(ulong states, double time, int row) =>
            new(time, states, ObservationType.Visit, histories.PatternOf(row), row) { Sources = new(states) };
    }

    /// <summary>The last record at or before a time that is not before entry.</summary>
    public VisitRecord LatestAt(double time)
    {
        (int low, int high) = (0, Records.Count - 1);
        while (low < high)
        {
            int middle = (low + high + 1) / 2;
            (low, high) = Records[middle].Time <= time ? (middle, high) : (low, middle - 1);
        }

        return Records[low];
    }
}
