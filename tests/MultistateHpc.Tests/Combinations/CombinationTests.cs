using System.Collections.Concurrent;
using MultistateHpc.Estimation;
using MultistateHpc.Tests.Support;

namespace MultistateHpc.Tests.Combinations;

/// <summary>
/// The simulator, the likelihood and the truth must agree in every combination of features, or the product must say
/// that they do not. Set MULTISTATE_WHOLE_CROSS=1 to try them all, and not only a set that has every pair; or set
/// it to some features, as in "panel,reset", for all that have them.
/// </summary>
public sealed class CombinationTests(ITestOutputHelper output) : IDisposable
{
    private const int Size = 2000;

    /// <summary>All that a combination may be refused for, or warned of.</summary>
    private static readonly string[] Refusals =
    [
        "a simulated panel needs 'visits'",
        "a table runs on age, so its clock cannot be reset",
        "'time_transform' gives every transition one clock",
        "transitions must be observed exactly",
        "which is not known at the first row",
        "It needs one unseen onset in a Markov model",
        "every life must start in state well",
        "the first row does not settle whether state ill was ever entered",
        "only the living can enter",
        "people are first seen during a sojourn",
        "must be seen from its start",
        "'initial' does not give the states at a late 'entry'",
        "'initial_covariates' cannot be used where lives count from the origin",
        "'initial_covariates' needs an 'initial' with two or more states",
    ];

    private readonly TempFolder folder = new();
    private readonly ScoreIdentities identities = new();
    private readonly ConcurrentDictionary<string, int> outcomes = [];

    private string Table => folder["table.csv"];

    [Fact]
    public void The_scores_have_mean_0_and_their_outer_product_is_the_information()
    {
        folder.Write("table.csv", "age_from,rate\n0,0.4\n50.6,0.7\n51.2,0.9\n");
        string[] asked = Environment.GetEnvironmentVariable("MULTISTATE_WHOLE_CROSS")?.Split(',') ?? [];
        IEnumerable<Combination> tried = asked.Length > 0
            ? Combination.Cross.Where(one => (asked is ["1"] || asked.All(one.Is)) && !IsRefused(one))
            : PairwiseCover.Of(Combination.Cross, IsRefused);
        List<string> failures = [];

        foreach (Combination combination in tried)
        {
            string[] failed = Failures(combination);
            Count(failed.Length == 0 ? "passed" : "failed");
            if (failed.Length > 0)
            {
                failures.Add($"{combination}: {string.Join("; ", failed.Take(3))}");
                output.WriteLine(failures[^1]);
            }

            if (outcomes.GetValueOrDefault("passed") % 500 == 0)
            {
                output.WriteLine($"{outcomes.Values.Sum()} combinations so far");
            }
        }

        output.WriteLine($"The whole cross has {Combination.Cross.Count} combinations. Of those tried:");
        output.WriteLine(string.Join('\n', outcomes.Select(pair => $"{pair.Value,6} {pair.Key}").OrderDescending()));
        Assert.True(failures.Count == 0, string.Join('\n', failures));
        int least = asked.Length > 0 ? 1 : Features.Hazards.Length * Features.Observations.Length;
        Assert.InRange(outcomes.GetValueOrDefault("passed"), least, int.MaxValue);
    }

    /// <summary>Slow relapses put the last onsets where the cumulative hazard of death is past 1e70.</summary>
    [Fact]
    public void The_scores_of_a_prevalent_cohort_hold_where_late_onsets_meet_a_vast_hazard()
    {
        Assert.Empty(Failures(Combination.Of(["prevalent", "relapsing", "gompertz"])));
    }

    /// <summary>
    /// The test can fail. Each sample is drawn under one statement and fitted under another, as happened when the
    /// simulator and the likelihood had rules of their own: for who is selected, for the first row, and for the clock.
    /// </summary>
    [Theory]
    [InlineData("panel|fallible first row|enrolled well|late", "enrolled: [well]", "enrolled: [well, ill]")]
    [InlineData("panel|misclassified|enrolled|late", "exact: [dead]", "exact: [dead], initial: {well: 1}")]
    [InlineData("follow_up|weibull|reset|late", "", "")]
    public void A_likelihood_that_is_not_that_of_the_sample_fails(string levels, string drawn, string fitted)
    {
        var combination = Combination.Of(levels.Split('|'));
        string Yaml(int size) => combination.Yaml(size, Table);

        string[] right = identities.Failures(Yaml, Size);
        using var mistaken = new ScoreIdentities((replicate, sample) => drawn == ""
            ? sample with { Entered = null }
            : replicate.Sample(TestExperiment.Scenario(Yaml(sample.Subjects)).Samples[0]));
        string[] wrong = mistaken.Failures(size => drawn == "" ? Yaml(size) : Yaml(size).Replace(drawn, fitted), Size);

        Assert.Empty(right);
        Assert.Contains(wrong, failure => failure.StartsWith("mean score", StringComparison.Ordinal));
    }

    public void Dispose()
    {
        identities.Dispose();
        folder.Dispose();
    }

    private string[] Failures(Combination combination)
    {
        try
        {
            return identities.Failures(size => combination.Yaml(size, Table), Size);
        }
        catch (Exception error)
        {
            return [$"{error.GetType().Name}: {error.Message.Split('\n')[0]}"];
        }
    }

    /// <summary>A refusal or a warning that is not listed does not count, so it goes on to fail.</summary>
    private bool IsRefused(Combination combination)
    {
        string said;
        try
        {
            Analysis analysis = TestExperiment.Scenario(combination.Yaml(50, Table)).Analyses[0];
            said = string.Join(
                ' ', analysis.Doubts.Any() ? analysis.Doubts : analysis.Inspect(TestExperiment.Replicate()));
        }
        catch (InputException error)
        {
            said = error.Message;
        }

        string listed = Array.Find(Refusals, said.Contains);
        Assert.True(said == "" || listed is not null, $"{combination}: {said}");
        if (listed is not null)
        {
            Count($"refused or warned of: {listed}");
        }

        return listed is not null;
    }

    private void Count(string outcome) => outcomes.AddOrUpdate(outcome, 1, (_, count) => count + 1);
}
