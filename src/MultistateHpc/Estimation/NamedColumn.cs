using MultistateHpc.Input;

namespace MultistateHpc.Estimation;

/// <summary>A column of the samples and where the analysis names it, with the faults of weights and clusters.</summary>
internal sealed record NamedColumn(string Name, Place Place)
{
    public static string BadWeight(string name) => $"the weight '{name}' must be a number, 0 or more.";

    public static string MissingCluster(string name) => $"the cluster '{name}' is missing.";

    public InputException OneCluster() => Place.Error($"'{Name}' makes one cluster, too few for a sandwich.");

    /// <summary>A warning if it makes too few clusters for the sandwich of some parameters.</summary>
    public string[] FewClusters(int clusters, int parameters) => clusters < Math.Max(20, 2 * parameters)
        ? [$"'{Name}' makes few clusters, so standard errors are probably too small."]
        : [];
}
