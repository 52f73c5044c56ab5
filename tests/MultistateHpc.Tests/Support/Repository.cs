using System.Text.Json.Nodes;
using MultistateHpc.Results;

namespace MultistateHpc.Tests.Support;

/// <summary>Where the tests find the checkout and the reference cases.</summary>
internal static class Repository
{
    public static string Root { get; } = FindRoot();

    /// <summary>
    /// A file of the reference cases, such as "data/cav.csv". The project's own simulated cases are in the tests.
    /// Other people's data stay in a folder named shared beside the checkout, and the test skips without them.
    /// </summary>
    public static string Reference(string path)
    {
        string own = Path.Combine(Root, "tests", "MultistateHpc.Tests", "Fixtures", "reference", path);
        return File.Exists(own) ? own : Shared(Path.Combine("reference", path));
    }

    /// <summary>A file in the folder named shared beside the checkout; the test skips if it is absent.</summary>
    public static string Shared(string path)
    {
        string file = Path.GetFullPath(Path.Combine(Root, "..", "shared", path));
        Assert.SkipUnless(Path.Exists(file), $"../shared/{path} is not part of the repository, and is absent here.");
        return file;
    }

    /// <summary>The expected.json of a reference case.</summary>
    public static JsonNode Expected(string name) =>
        JsonNode.Parse(File.ReadAllText(Reference($"{name}/expected.json")));

    /// <summary>Holds a fit to a case's maximum, and to 2% of a standard error in each of its estimates.</summary>
    public static void AssertMatches(string name, AnalysisResult fit)
    {
        JsonNode expected = Expected(name);
        Assert.Equal(FitStatus.Converged, fit.Status);
        Assert.Equal((double)expected["logLik"], fit.LogLikelihood, 1e-3);
        Assert.Equal(expected["estimates"].AsArray().Count, fit.Estimates.Count);
        Assert.All(expected["estimates"].AsArray(), row =>
        {
            Estimate found = fit.Estimates.Single(one => $"{one.Of.Term} {one.Of.Target}" == (string)row["name"]);
            Assert.Equal((double)row["estimate"], found.Value, 0.02 * (double)row["se"]);
            Assert.Equal((double)row["se"], found.StdError, 0.02 * (double)row["se"]);
        });
    }

    private static string FindRoot()
    {
        var folder = new DirectoryInfo(AppContext.BaseDirectory);
        while (!File.Exists(Path.Combine(folder.FullName, "MultistateHpc.sln")))
        {
            folder = folder.Parent;
        }

        return folder.FullName;
    }
}
