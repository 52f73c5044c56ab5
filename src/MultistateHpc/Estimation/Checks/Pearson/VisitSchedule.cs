using MultistateHpc.Designs.Panel;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Checks.Pearson;

/// <summary>A visit that somebody had, or would have had.</summary>
/// <param name="Gap">The time since the visit before.</param>
/// <param name="Subject">The position of the subject whose visit it was; -1 if it was nobody's.</param>
/// <param name="Number">Its position among that subject's records.</param>
internal readonly record struct Visit(double Gap, int Subject, int Number);

/// <summary>
/// When a panel's subjects were seen, and when those who died would have been. An exact death censors the gap to the
/// next visit, whose distribution is then Kaplan-Meier's (Titman and Sharples, 2008). It is taken from the visits with
/// the same number and the same record before them, or from a wider set where those are few.
/// </summary>
internal sealed class VisitSchedule
{
    /// <summary>The gaps that must be long enough in each set, from the narrowest to all.</summary>
    private static readonly int[] Enough = [10, 3, 1];

    private readonly FittedSample sample;
    private readonly Dictionary<(int Number, ulong After), Gaps> gaps = [];

    /// <summary>For each number, the subjects who were alive at that record.</summary>
    private readonly List<List<int>> alive = [];

    public VisitSchedule(FittedSample sample)
    {
        this.sample = sample;
        Subjects = [.. sample.Histories.Select(UntilAbsorbed)];
        foreach ((int subject, VisitRecord[] records) in Subjects.Index())
        {
            for (int k = 0; k < records.Length && IsAlive(records[k]); k++)
            {
                if (k == alive.Count)
                {
                    alive.Add([]);
                }

                alive[k].Add(subject);
            }
        }
    }

    /// <summary>
    /// The records of each history from its first row, and none after the first of an absorbing state.
    /// </summary>
    public VisitRecord[][] Subjects { get; }

    public static bool IsDeath(in VisitRecord record) => record.ObservationType == ObservationType.ExactEntry;

    public bool IsAlive(in VisitRecord record) => (record.Possible & sample.Transient) != 0;

    /// <summary>A quantile of the visit that a death came before, which is a subject's record of some number.</summary>
    public Visit Missed(int subject, int number, double share)
    {
        (VisitRecord before, VisitRecord death) = (Subjects[subject][number - 1], Subjects[subject][number]);
        double lived = death.Time - before.Time;
        (int, ulong)[] sets = [(number, before.States), (number, 0), (0, 0)];
        for (int k = 0; k < sets.Length; k++)
        {
            if (GapsOf(sets[k]).Quantile(lived, share, Enough[k]) is { } visit)
            {
                return visit;
            }
        }

        return new(lived, -1, 0);
    }

    /// <summary>
    /// The visits that a subject would have had if they had lived. After their own, they take on those of someone who
    /// was alive at the visit with the same number, and so on if that one died too.
    /// </summary>
    public IEnumerable<Visit> Complete(int subject, RandomKey key)
    {
        int donor = subject;
        for (int number = 1; ; number++)
        {
            if (donor < 0 || !IsAlive(Subjects[donor][number - 1]))
            {
                List<int>? living = alive.ElementAtOrDefault(number - 1);
                donor = living?[(int)(key.Uniform(subject, number, 0) * living.Count)] ?? -1;
            }

            if (donor < 0 || number == Subjects[donor].Length)
            {
                yield break;
            }

            Visit visit = IsDeath(Subjects[donor][number])
                ? Missed(donor, number, key.Uniform(subject, number, 1))
                : VisitOf(donor, number);
            donor = visit.Number == number ? visit.Subject : -1;
            yield return visit;
        }
    }

    private Visit VisitOf(int subject, int number) =>
        new(Subjects[subject][number].Time - Subjects[subject][number - 1].Time, subject, number);

    private VisitRecord[] UntilAbsorbed(ObservedHistory history)
    {
        int first = history.Records.FindLastIndex(record => record.Source == history.History.Source);
        int absorbed = history.Records.FindIndex(first, record => !IsAlive(record));
        return [.. history.Records[first..(absorbed < 0 ? ^0 : absorbed + 1)]];
    }

    /// <summary>Those of a visit's number after a record, where 0 stands for any. Resamples share them.</summary>
    private Gaps GapsOf((int Number, ulong After) set)
    {
        lock (gaps)
        {
            return gaps.TryGetValue(set, out Gaps? known) ? known : gaps[set] = new(
                from subject in Enumerable.Range(0, Subjects.Length)
                from number in set.Number == 0 ? Enumerable.Range(1, Subjects[subject].Length - 1) : [set.Number]
                where number < Subjects[subject].Length
                    && (set.After == 0 || Subjects[subject][number - 1].States == set.After)
                select (VisitOf(subject, number), IsDeath(Subjects[subject][number])));
        }
    }

    /// <summary>Some visits in the order of their gaps, with the Kaplan-Meier probability up to each.</summary>
    private sealed class Gaps
    {
        private readonly Visit[] visits;
        private readonly double[] lengths;
        private readonly double[] cumulative;

        public Gaps(IEnumerable<(Visit Visit, bool Died)> intervals)
        {
            (Visit Visit, bool Died)[] sorted = [.. intervals.OrderBy(one => one.Visit.Gap).ThenBy(one => !one.Died)];
            visits = [.. sorted.Where(one => !one.Died).Select(one => one.Visit)];
            (lengths, cumulative) = (Array.ConvertAll(visits, visit => visit.Gap), new double[visits.Length + 1]);
            for (int k = 0, seen = 0; k < sorted.Length; k++)
            {
                if (!sorted[k].Died)
                {
                    cumulative[seen + 1] = cumulative[seen] + ((1 - cumulative[seen]) / (sorted.Length - k));
                    seen++;
                }
            }
        }

        /// <summary>A quantile of the visits whose gap is at least so long; null if there are too few.</summary>
        public Visit? Quantile(double least, double share, int fewest)
        {
            int first = SortedTimes.CountBelow(lengths, least);
            double level = cumulative[first] + (share * (cumulative[^1] - cumulative[first]));
            return visits.Length - first < fewest
                ? null
                : visits[Math.Clamp(SortedTimes.CountBelow(cumulative, level) - 1, first, visits.Length - 1)];
        }
    }
}
