using MultistateHpc.Designs.Panel;
using MultistateHpc.Input;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Ordinal.Fitting;

/// <summary>
/// The number of the visit that each row of a panel stands for. Two rows make a transition if their numbers differ
/// by 1. An exactly timed death counts as seen at the visit that was due next.
/// </summary>
/// <param name="Values">A number for each row; NaN for a death after the last visit.</param>
/// <param name="Rule">How times were turned into numbers; null if they were numbers already.</param>
internal sealed record VisitNumbers(double[] Values, string? Rule)
{
    /// <summary>Among irregular visits, a gap longer than this many usual gaps holds a missed visit.</summary>
    private const double LongestGap = 1.5;

    public static VisitNumbers Of(PanelSample sample, bool mayBeNumbered)
    {
        int exact = Array.IndexOf(sample.ObservationTypes, ObservationType.ExactPath);
        if (exact >= 0)
        {
            throw sample.PlaceOf(exact).Error(
                $"ordinal methods need levels graded at visits, but '{sample.Name}' has exact times of transition.");
        }

        return mayBeNumbered && AreNumbered(sample) ? new(Array.ConvertAll(sample.Time, Math.Ceiling), null)
            : Schedule(sample) is { } schedule ? Scheduled(sample, schedule)
            : Irregular(sample);
    }

    private static bool AreNumbered(PanelSample sample)
    {
        bool successive = false;
        for (int subject = 0; subject < sample.Subjects; subject++)
        {
            for (int row = sample.First[subject]; row < sample.First[subject + 1]; row++)
            {
                if (sample.ObservationTypes[row] == ObservationType.Visit && !double.IsInteger(sample.Time[row]))
                {
                    return false;
                }

                successive |= row > sample.First[subject] && sample.Time[row] - sample.Time[row - 1] == 1;
            }
        }

        return successive;
    }

    /// <summary>The times of visits, if there are at most twice as many as the most that a subject has rows.</summary>
    private static double[]? Schedule(PanelSample sample)
    {
        int longest = 0;
        for (int subject = 0; subject < sample.Subjects; subject++)
        {
            longest = Math.Max(longest, sample.First[subject + 1] - sample.First[subject]);
        }

        HashSet<double> times = [];
        for (int row = 0; row < sample.Time.Length && times.Count <= 2 * longest; row++)
        {
            if (sample.ObservationTypes[row] == ObservationType.Visit)
            {
                times.Add(sample.Time[row]);
            }
        }

        return times.Count <= 2 * longest ? [.. times.Order()] : null;
    }

    private static VisitNumbers Scheduled(PanelSample sample, double[] schedule)
    {
        double[] numbers = Array.ConvertAll(sample.Time, time =>
        {
            int due = SortedTimes.CountBelow(schedule, time);
            return due < schedule.Length ? due + 1 : double.NaN;
        });
        return new(numbers, "The times are not visit numbers, so the times that subjects share were numbered from 1.");
    }

    private static VisitNumbers Irregular(PanelSample sample)
    {
        double usual = UsualGap(sample);
        double[] numbers = new double[sample.Time.Length];
        for (int subject = 0; subject < sample.Subjects; subject++)
        {
            numbers[sample.First[subject]] = 1;
            for (int row = sample.First[subject] + 1; row < sample.First[subject + 1]; row++)
            {
                double gaps = (sample.Time[row] - sample.Time[row - 1]) / usual;
                numbers[row] = numbers[row - 1] + (gaps > LongestGap ? Math.Max(2, Math.Round(gaps)) : 1);
            }
        }

        return new(numbers, "The times are not visit numbers, so each subject's visits were numbered in turn, with a "
            + $"missed one in any gap over {Numerals.Format(LongestGap)} times the median gap.");
    }

    private static double UsualGap(PanelSample sample)
    {
        List<double> gaps = [];
        for (int subject = 0; subject < sample.Subjects; subject++)
        {
            for (int row = sample.First[subject] + 1; row < sample.First[subject + 1]; row++)
            {
                if (sample.ObservationTypes[row] == ObservationType.Visit)
                {
                    gaps.Add(sample.Time[row] - sample.Time[row - 1]);
                }
            }
        }

        gaps.Sort();
        return Vectors.Quantile([.. gaps], 0.5);
    }
}
