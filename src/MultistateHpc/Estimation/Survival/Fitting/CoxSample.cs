using MultistateHpc.Data;
using MultistateHpc.Designs.FollowUp;

namespace MultistateHpc.Estimation.Survival.Fitting;

/// <summary>Followed paths as the models of a Cox analysis see them: with strata, weights and clusters.</summary>
internal sealed class CoxSample
{
    private readonly Covariate[] strata;

    // For each covariate under 'strata': the number of a combination, from that of the earlier ones and its own value.
    private readonly Dictionary<(int, double), int>[] combinations;

    /// <param name="paths">The sample.</param>
    /// <param name="entries">When each row's state was entered; null if no model needs that.</param>
    /// <param name="options">The analysis.</param>
    public CoxSample(FollowUpSample paths, double[]? entries, CoxOptions options)
    {
        (Paths, Zeros) = (paths, options.Reset ? entries : null);
        Covariates = entries is null ? paths.Covariates : paths.Covariates.With(new(Covariates.EntryTime, entries));
        strata = [.. options.Strata.Select(column => Covariates.Get(column.Name, column.Place))];
        combinations = Array.ConvertAll(strata, _ => new Dictionary<(int, double), int>());
        Strata = strata.Length == 0 ? null : NumberStrata();
        (Weights, MeanWeight) = options.Weights is { } weights ? ReadWeights(weights) : (null, 1);
        (Clusters, ClusterCount) = options.Cluster is { } cluster && Covariates.Find(cluster.Name) is { } labels
            ? NumberClusters(labels)
            : ([.. Enumerable.Range(0, paths.Subjects)], paths.Subjects);
        if (options.Cluster is not null && ClusterCount == 1)
        {
            throw options.Cluster.OneCluster();
        }
    }

    public FollowUpSample Paths { get; }

    public Covariates Covariates { get; }

    /// <summary>The time from which each row's clock counts; null for the origin.</summary>
    public double[]? Zeros { get; }

    /// <summary>Each row's stratum, or -1 where a value is missing; null if there is only one.</summary>
    public int[]? Strata { get; }

    public int StratumCount => strata.Length == 0 ? 1 : combinations[^1].Count;

    /// <summary>Each row's weight over their mean, so that tolerances keep their meaning; null if all are 1.</summary>
    public double[]? Weights { get; }

    public double MeanWeight { get; }

    /// <summary>Each subject's cluster.</summary>
    public int[] Clusters { get; }

    public int ClusterCount { get; }

    /// <summary>Whether a row has a stratum and some weight.</summary>
    public bool Counts(int row) => !(Strata?[row] < 0) && !(Weights?[row] == 0);

    /// <summary>The stratum of a row of other covariates; -1 if the sample has nobody in it.</summary>
    public int StratumOf(Covariates others, int row)
    {
        int stratum = 0;
        for (int k = 0; k < strata.Length; k++)
        {
            Covariate other = others.Find(strata[k].Name)!;
            double code = new Category(other.Name, other.Text(row), other.Values[row]).CodeIn(strata[k]);
            stratum = combinations[k].GetValueOrDefault((stratum, code), -1);
        }

        return stratum;
    }

    private int[] NumberStrata()
    {
        int[] numbers = new int[Covariates.Rows];
        foreach ((Covariate column, Dictionary<(int, double), int> known) in strata.Zip(combinations))
        {
            for (int row = 0; row < numbers.Length; row++)
            {
                (int, double) key = (numbers[row], column.Values[row]);
                numbers[row] = numbers[row] < 0 || double.IsNaN(column.Values[row]) ? -1
                    : known.TryAdd(key, known.Count) ? known.Count - 1
                    : known[key];
            }
        }

        return numbers;
    }

    private (double[], double) ReadWeights(NamedColumn named)
    {
        Covariate column = Covariates.Get(named.Name, named.Place);
        if (Array.FindIndex(column.Values, weight => !(weight >= 0) || column.Levels is not null) is >= 0 and int row)
        {
            throw Paths.PlaceOf(row).Error(NamedColumn.BadWeight(column.Name));
        }

        double mean = column.Values.Sum() / column.Values.Length;
        return mean == 0
            ? throw named.Place.Error($"every weight in '{column.Name}' is 0.")
            : (Array.ConvertAll(column.Values, weight => weight / mean), mean);
    }

    private (int[], int) NumberClusters(Covariate column)
    {
        (int[] clusters, Dictionary<double, int> known) = (new int[Paths.Subjects], []);
        for (int subject = 0; subject < clusters.Length; subject++)
        {
            if (Paths.First[subject] is int row && row < Paths.First[subject + 1])
            {
                clusters[subject] = double.IsNaN(column.Values[row])
                    ? throw Paths.PlaceOf(row).Error(NamedColumn.MissingCluster(column.Name))
                    : known.TryAdd(column.Values[row], known.Count) ? known.Count - 1 : known[column.Values[row]];
            }
        }

        return (clusters, known.Count);
    }
}
