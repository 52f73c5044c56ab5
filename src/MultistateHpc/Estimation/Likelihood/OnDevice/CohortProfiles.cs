using System.Runtime.CompilerServices;
using MultistateHpc.Compute.Devices.Groups;

namespace MultistateHpc.Estimation.Likelihood.OnDevice;

/// <summary>
/// The covariate profiles at which a device works out a cohort's log D, each with the weight that it has in the sum
/// over the subjects. Those who agree in the columns with few values share a pattern. Within each, log D is
/// interpolated in the other columns, at Chebyshev's points on their range. Where that would save nothing, each subject
/// is a profile.
/// </summary>
internal static class CohortProfiles
{
    /// <summary>The most patterns that are looked for.</summary>
    public const int MaxPatterns = 64;

    /// <summary>A profile's doubles: its weight, the log of its horizon, and its columns.</summary>
    public const int Weight = 0, LogHorizon = 1, Columns = 2;

    // The summary has these, a subject for each pattern, and the least and greatest value of each column.
    private const int ProfileCount = 0, PatternCount = 1, Members = 2, Ranges = Members + MaxPatterns;

    public static int SummaryLength(int columns) => Ranges + (2 * columns);

    public static int Count(GroupMemory memory, int part) => memory.Whole(Summary(memory, part) + ProfileCount);

    public static int At(GroupMemory memory, int part, int profile) =>
        memory.Program(part + PartEntry.Profiles) + (profile * (Columns + SubjectColumns.Count(memory, part)));

    /// <summary>Finds each subject's pattern, and the ranges, on one thread.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    public static void Survey(GroupMemory memory, int part)
    {
        int summary = Summary(memory, part), patterns = 0;
        for (int subject = 0; subject < SubjectColumns.Subjects(memory, part) && patterns <= MaxPatterns; subject++)
        {
            int at = SubjectColumns.At(memory, part, subject), pattern = 0;
            while (pattern < patterns && !AreAlike(memory, part, at, memory.Whole(summary + Members + pattern)))
            {
                pattern++;
            }

            if (pattern == patterns && patterns++ < MaxPatterns)
            {
                memory.Set(summary + Members + pattern, at);
            }

            memory.Set(memory.Program(part + PartEntry.Patterns) + subject, pattern);
            for (int k = 0, range = summary + Ranges; k < SubjectColumns.Count(memory, part); k++, range += 2)
            {
                double x = SubjectColumns.Value(memory, part, at, k);
                memory.Set(range, subject == 0 ? x : Math.Min(x, memory[range]));
                memory.Set(range + 1, subject == 0 ? x : Math.Max(x, memory[range + 1]));
            }
        }

        memory.Set(summary + PatternCount, patterns);
    }

    /// <summary>Decides how many profiles a rung has, on one thread.</summary>
    public static void Plan(GroupMemory memory, int part, int rung)
    {
        int summary = Summary(memory, part), subjects = SubjectColumns.Subjects(memory, part);
        int count =
            memory.Whole(summary + PatternCount) > MaxPatterns ? subjects : memory.Whole(summary + PatternCount);
        for (int k = 0; k < SubjectColumns.Count(memory, part) && count < subjects; k++)
        {
            count *= IsSmooth(memory, part, k) ? memory.Program(rung + RungEntry.Points) : 1;
        }

        memory.Set(summary + ProfileCount, Math.Min(count, subjects));
    }

    /// <summary>Writes this thread's profiles.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    public static void Write(GroupMemory memory, int part, int rung)
    {
        int summary = Summary(memory, part), subjects = SubjectColumns.Subjects(memory, part);
        int points = memory.Program(rung + RungEntry.Points), patterns = memory.Whole(summary + PatternCount);
        bool interpolates = Count(memory, part) < subjects;
        for (int profile = memory.Thread; profile < Count(memory, part); profile += memory.Threads)
        {
            int own = At(memory, part, profile), digits = profile / patterns;
            int member = interpolates
                ? memory.Whole(summary + Members + (profile % patterns))
                : SubjectColumns.At(memory, part, profile);
            for (int k = 0; k < SubjectColumns.Count(memory, part); k++)
            {
                double x = SubjectColumns.Value(memory, part, member, k);
                if (interpolates && IsSmooth(memory, part, k))
                {
                    (double low, double high) =
                        (memory[summary + Ranges + (2 * k)], memory[summary + Ranges + (2 * k) + 1]);
                    x = low + ((high - low) * (1 + Point(memory, rung, digits % points)) / 2);
                    digits /= points;
                }

                memory.Set(own + Columns + k, x);
            }

            memory.Set(own + Weight, interpolates ? WeightOf(memory, part, rung, profile) : 1);
        }
    }

    /// <summary>The sum over a pattern's subjects of a profile's Lagrange polynomial.</summary>
    private static double WeightOf(GroupMemory memory, int part, int rung, int profile)
    {
        int summary = Summary(memory, part), patterns = memory.Whole(summary + PatternCount);
        int points = memory.Program(rung + RungEntry.Points);
        double sum = 0;
        for (int subject = 0; subject < SubjectColumns.Subjects(memory, part); subject++)
        {
            if (memory.Whole(memory.Program(part + PartEntry.Patterns) + subject) != profile % patterns)
            {
                continue;
            }

            (double above, double below) = (1, 1);
            for (int k = 0, digits = profile / patterns; k < SubjectColumns.Count(memory, part); k++)
            {
                if (IsSmooth(memory, part, k))
                {
                    (double low, double high) =
                        (memory[summary + Ranges + (2 * k)], memory[summary + Ranges + (2 * k) + 1]);
                    double x = SubjectColumns.Value(memory, part, SubjectColumns.At(memory, part, subject), k);
                    x = high > low ? (x - low - (high - x)) / (high - low) : 0;
                    for (int other = 0, own = digits % points; other < points; other++)
                    {
                        above *= other == own ? 1 : x - Point(memory, rung, other);
                        below *= other == own ? 1 : Point(memory, rung, own) - Point(memory, rung, other);
                    }

                    digits /= points;
                }
            }

            sum += above / below;
        }

        return sum;
    }

    private static bool AreAlike(GroupMemory memory, int part, int first, int second)
    {
        bool alike = true;
        for (int k = 0; alike && k < SubjectColumns.Count(memory, part); k++)
        {
            alike = IsSmooth(memory, part, k)
                || SubjectColumns.Value(memory, part, first, k) == SubjectColumns.Value(memory, part, second, k);
        }

        return alike;
    }

    private static int Summary(GroupMemory memory, int part) => memory.Program(part + PartEntry.Summary);

    private static bool IsSmooth(GroupMemory memory, int part, int column) =>
        memory.Program(memory.Program(part + PartEntry.IsSmooth) + column) != 0;

    private static double Point(GroupMemory memory, int rung, int number) =>
        memory.Constant(memory.Program(rung + RungEntry.PointValues) + number);
}
