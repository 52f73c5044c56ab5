using System.Runtime.CompilerServices;
using MultistateHpc.Data;

namespace MultistateHpc.Estimation.Ordinal.Fitting;

/// <summary>
/// The rows of a regression, in clusters of one subject each. Cluster i has the rows from First[i] up to
/// First[i + 1]. Regressors are those of a <see cref="DesignMatrix"/>, between -1 and 1, after a constant 1.
/// </summary>
internal sealed record OrdinalResponses
{
    public required int[] First { get; init; }

    /// <summary>Each cluster's number among those who can be resampled.</summary>
    public required int[] Subject { get; init; }

    /// <summary>Each cluster's level at the first visit attended.</summary>
    public required int[] FirstLevel { get; init; }

    /// <summary>Each row's position in the panel.</summary>
    public required int[] Source { get; init; }

    public required int[] Previous { get; init; }

    public required int[] Level { get; init; }

    /// <summary>The regressors, row after row.</summary>
    public required double[] Z { get; init; }

    public required double[] Centres { get; init; }

    public required double[] Scales { get; init; }

    /// <summary>How many can be resampled: all with a transition, whether or not their covariates are known.</summary>
    public int Subjects { get; init; }

    public int Clusters => Subject.Length;

    public int Count => Level.Length;

    public int Width => Centres.Length;

    /// <summary>The transitions of a panel, or for a marginal model all its visits, with previous level 0.</summary>
    public static OrdinalResponses Of(OrdinalPanel panel, IReadOnlyList<Regressor> regressors, bool marginal = false)
    {
        double[][] columns = new double[regressors.Count][];
        for (int j = 0; j < columns.Length; j++)
        {
            columns[j] = regressors[j].Values(panel.Covariates);
        }

        return Choose(panel, columns, marginal);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<double> Regressors(int row) => new(Z, row * Width, Width);

    /// <summary>The size of the largest cluster.</summary>
    public int Longest()
    {
        int longest = 0;
        for (int cluster = 0; cluster < Clusters; cluster++)
        {
            longest = Math.Max(longest, First[cluster + 1] - First[cluster]);
        }

        return longest;
    }

    /// <summary>The weights of a fit to the sample as it is.</summary>
    public double[] EachOnce() => Regressor.Intercept.Values(new(Subjects));

    /// <summary>The rows at risk of a course, with level 1 for the event and previous level 0.</summary>
    public OrdinalResponses AtRiskOf(OrdinalCourse course)
    {
        int count = 0;
        foreach (int previous in Previous)
        {
            count += course.StartsAt(previous) ? 1 : 0;
        }

        (int[] first, int[] subject) = (new int[Clusters + 1], new int[Clusters]);
        (int[] source, int[] level, double[] z) = (new int[count], new int[count], new double[count * Width]);
        (int clusters, int kept) = (0, 0);
        for (int cluster = 0; cluster < Clusters; cluster++)
        {
            for (int row = First[cluster]; row < First[cluster + 1]; row++)
            {
                if (course.StartsAt(Previous[row]))
                {
                    (source[kept], level[kept]) = (Source[row], course.EndsAt(Level[row]) ? 1 : 0);
                    Regressors(row).CopyTo(z.AsSpan(kept++ * Width));
                }
            }

            if (kept > first[clusters])
            {
                subject[clusters] = Subject[cluster];
                first[++clusters] = kept;
            }
        }

        return this with
        {
            First = first[..(clusters + 1)],
            Subject = subject[..clusters],
            FirstLevel = [],
            Source = source,
            Previous = new int[count],
            Level = level,
            Z = z,
        };
    }

    private static OrdinalResponses Choose(OrdinalPanel panel, double[][] columns, bool marginal)
    {
        int[] starts = panel.Sample.First;
        int[] eligible = marginal ? panel.Level : panel.Previous;
        (int[] first, int[] subject) = (new int[starts.Length], new int[starts.Length]);
        (int[] firstLevel, int[] source) = (new int[starts.Length], new int[eligible.Length]);
        (int subjects, int clusters, int seen, int kept) = (0, 0, 0, 0);
        foreach (int person in panel.Order)
        {
            (int before, int entry) = (seen, -1);
            for (int row = starts[person]; row < starts[person + 1]; row++)
            {
                entry = entry < 0 ? panel.Level[row] : entry;
                seen += eligible[row] >= 0 ? 1 : 0;
                source[kept] = row;
                kept += eligible[row] >= 0 && Rows.IsComplete(columns, row) ? 1 : 0;
            }

            if (kept > first[clusters])
            {
                (subject[clusters], firstLevel[clusters]) = (subjects, entry);
                first[++clusters] = kept;
            }

            subjects += seen > before ? 1 : 0;
        }

        var design = DesignMatrix.Whole(columns, source.AsSpan(0, kept), ColumnSpread.Largest);
        var rows = new OrdinalResponses
        {
            First = first[..(clusters + 1)],
            Subject = subject[..clusters],
            FirstLevel = firstLevel[..clusters],
            Source = source[..kept],
            Previous = new int[kept],
            Level = new int[kept],
            Z = new double[kept * (columns.Length + 1)],
            Centres = [0, .. design.Centres],
            Scales = [1, .. design.Scales],
            Subjects = subjects,
        };
        design.CopyTo(rows.Z, rows.Width);
        rows.CopyLevels(panel, marginal);
        return rows;
    }

    private void CopyLevels(OrdinalPanel panel, bool marginal)
    {
        for (int row = 0; row < Count; row++)
        {
            Previous[row] = marginal ? 0 : panel.Previous[Source[row]];
            Level[row] = panel.Level[Source[row]];
            Z[row * Width] = 1;
        }
    }
}
