using MultistateHpc.Estimation.External;
using MultistateHpc.Estimation.External.Keys;
using MultistateHpc.Input;

namespace MultistateHpc.Experiments;

/// <summary>What an entry of 'analyses' says in every scenario, which is known before any data are read.</summary>
/// <param name="Name">Its name.</param>
/// <param name="Method">The method that it names, which a scenario checks.</param>
/// <param name="Command">The program of an external estimator and its arguments, if it has one.</param>
/// <param name="Place">Where it was written.</param>
internal sealed record AnalysisEntry(string Name, string Method, IReadOnlyList<string> Command, Place Place)
{
    public bool IsLikelihood => Method == Estimation.Method.DefaultName;

    public bool IsExternal => Method == ExternalAnalysis.MethodName;

    /// <summary>The entries of a file. One with no 'analyses' has a single likelihood fit.</summary>
    public static IReadOnlyList<AnalysisEntry> Read(Setting root) => root.Optional("analyses") is { } analyses
        ? [.. analyses.Entries().Select(Of)]
        : [new(Estimation.Method.DefaultName, Estimation.Method.DefaultName, [], root.Place)];

    private static AnalysisEntry Of(Setting entry)
    {
        string method = entry.Has("method") ? entry.Required("method").Text() : Estimation.Method.DefaultName;
        string[] command = method == ExternalAnalysis.MethodName ? ExternalKeys.CommandOf(entry) : [];
        return new(entry.Name, method, command, entry.Place);
    }
}
