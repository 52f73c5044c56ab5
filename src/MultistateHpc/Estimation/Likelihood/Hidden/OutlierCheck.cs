using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Kernels.Likelihood;

namespace MultistateHpc.Estimation.Likelihood.Hidden;

/// <summary>
/// Finds the subjects of a file whose likelihood rests on the floor that <see cref="RowEmissions{T, TMemory}"/> puts
/// under a density: those with no way through the states that avoids it, as when one far outlier says that they had
/// moved on and a later one that they had not.
/// </summary>
internal static class OutlierCheck
{
    public static IEnumerable<string> Warnings(Histories histories, double[] values)
    {
        if (histories.EmissionRows is not { Outcomes: not null } rows || histories.Sample.Lines is null)
        {
            return [];
        }

        Func<RecordSources, double[]> logsOf = rows.LogsAt(values, histories.Graph.Count);
        List<string> found = [];
        foreach (History history in histories.All)
        {
            ulong possible = history.States;
            foreach (VisitRecord record in histories.RecordsOf(history))
            {
                double[] logs = logsOf(record.Sources);
                double floor = logs.Max() + EmissionRows.Floor;
                possible = histories.Graph.Closure(possible)
                    & logs.Index().Aggregate(0UL, (set, log) => set | (log.Item > floor ? 1UL << log.Index : 0));
                if (possible == 0)
                {
                    found.Add($"{histories.Sample.PlaceOf(record.Source)}: subject "
                        + $"{histories.Sample.Id(history.Subject)} has outcomes so extreme that they contradict each "
                        + "other in every sequence of states. Their density was taken to be higher than it is, so "
                        + "the log-likelihood is too high. Check these rows.");
                    break;
                }
            }
        }

        return found.Take(5);
    }
}
