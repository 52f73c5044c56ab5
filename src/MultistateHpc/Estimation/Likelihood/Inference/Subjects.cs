using System.Runtime.InteropServices;
using MultistateHpc.Data;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Likelihood.Inference;

/// <summary>
/// The subjects of all an analysis's samples, one sample after another: their weights and their clusters.
/// </summary>
internal sealed class Subjects
{
    private readonly IReadOnlyList<Histories> samples;

    public Subjects(IReadOnlyList<Histories> samples, InferenceOptions options)
    {
        this.samples = samples;
        int total = samples.Sum(sample => sample.Sample.Subjects);
        (Counts, Weights) = (Recycled.Array<double>(total), Recycled.Array<double>(total));
        (Clusters, ClusterSizes) = (Recycled.Array<int>(total), Recycled.List<double>(total));
        Dictionary<string, int> named = [];
        (int first, double people, double weighted) = (0, 0, 0);
        foreach (Histories sample in samples)
        {
            Covariate? weight = Column(sample, options.Weights);
            Covariate? cluster = Column(sample, options.Cluster);
            Array.Fill(Clusters, -1, first, sample.Sample.Subjects);
            foreach (ref History history in CollectionsMarshal.AsSpan(sample.All))
            {
                int subject = first + history.Subject;
                if (Clusters[subject] >= 0)
                {
                    continue;
                }

                double own = weight?.Values[history.Source] ?? 1;
                string? label = cluster?.Text(history.Source);
                if (!(own >= 0) || weight?.Levels is not null || label == "")
                {
                    throw sample.Error(history, label == ""
                        ? NamedColumn.MissingCluster(cluster!.Name)
                        : NamedColumn.BadWeight(weight!.Name));
                }

                Counts[subject] = sample.LikelihoodData.Counts?[history.Subject] ?? 1;
                Weights[subject] = own * Counts[subject];
                (people, weighted) = (people + Counts[subject], weighted + Weights[subject]);
                bool isNew = label is null || named.TryAdd(label, ClusterSizes.Count);
                Clusters[subject] = isNew ? ClusterSizes.Count : named[label!];
                if (isNew)
                {
                    ClusterSizes.Add(label is null ? Counts[subject] : 1);
                }
            }

            first += sample.Sample.Subjects;
        }

        MeanWeight = weighted / people;
        foreach (ref double weight in MeanWeight == 1 ? [] : Weights.AsSpan())
        {
            weight /= MeanWeight;
        }

        if (options.Cluster is not null && ClusterSizes.Count == 1)
        {
            throw options.Cluster.OneCluster();
        }
    }

    /// <summary>The people that each stands for; 0 for one that is left out.</summary>
    public double[] Counts { get; }

    /// <summary>
    /// Those counts times the sampling weights, scaled to average 1 so that tolerances keep their meaning.
    /// </summary>
    public double[] Weights { get; }

    /// <summary>What the sampling weights were divided by.</summary>
    public double MeanWeight { get; }

    /// <summary>Each one's cluster; -1 for one that is left out.</summary>
    public int[] Clusters { get; }

    /// <summary>
    /// The independent units that each cluster is: 1, or the count of a row of people who are all alike.
    /// </summary>
    public List<double> ClusterSizes { get; }

    /// <summary>The position of each subject's sample, and their label.</summary>
    public IEnumerable<(int Sample, string Id)> Labels() => samples.SelectMany(
        (sample, k) => Enumerable.Range(0, sample.Sample.Subjects).Select(subject => (k, sample.Sample.Id(subject))));

    /// <summary>The position of each subject's sample.</summary>
    public IEnumerable<int> Samples() =>
        samples.SelectMany((sample, k) => Enumerable.Repeat(k, sample.Sample.Subjects));

    private static Covariate? Column(Histories sample, NamedColumn? column) =>
        column is null ? null : sample.Sample.Covariates.Find(column.Name);
}
