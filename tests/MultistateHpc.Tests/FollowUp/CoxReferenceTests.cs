using System.Text.Json.Nodes;
using MultistateHpc.Results;
using MultistateHpc.Tests.Support;

namespace MultistateHpc.Tests.FollowUp;

/// <summary>Cox models with strata, shared terms and predictions, against R's survival and mstate.</summary>
public class CoxReferenceTests
{
    private const double Tolerance = 1e-7;

    private const string Shared = "method: cox, strata: centre, equal: [{term: g}], proportional: {2->3: 1->3}, "
        + "covariates: {1->2: [x, g], 1->3: [x, g], 2->1: [x], 2->3: [x, g]}";

    private const string At = "times: [2, 4], at: {x: 0.5, g: b, centre: 20}";

    private static readonly JsonNode Recovery = Repository.Expected("cox-recovery");

    [Fact]
    public void Strata_have_baselines_of_their_own()
    {
        JsonNode expected = Repository.Expected("cox-strata");

        AnalysisResult result = Example("cox-strata", "covariates: [x, z], strata: centre, ties: efron");

        AssertEstimates(expected, result);
        Paths.AssertClose(expected["se_robust"], result.Column("cox_errors", "se_robust"), Tolerance);
        Paths.AssertClose(expected["logLik_by_transition"], result.Column("cox_models", "log_likelihood"), Tolerance);
    }

    [Fact]
    public void One_model_of_all_transitions_predicts_as_mstate_does()
    {
        JsonNode expected = Repository.Expected("cox-multistate");

        AnalysisResult result = Example("cox-multistate", "covariates: [x, z], ties: breslow, equal: [{term: z}], "
            + "predict: {quantities: [occupancy], times: [2, 5], at: {x: 1, z: 0.5}}");

        AssertEstimates(expected, result);
        Assert.All(expected["occupancy"].AsArray(), row =>
        {
            PredictedValue found =
                result.Predictions.Single(one => one.Target == $"{row["state"]}" && one.Time == (double)row["time"]);
            Paths.AssertClose([(double)row["estimate"], (double)row["se"]], [found.Value, found.StdError], Tolerance);
        });
    }

    [Theory]
    [InlineData("breslow", "", "")]
    [InlineData("efron", "", "")]
    [InlineData("breslow", " weighted", ", weights: w, cluster: family")]
    [InlineData("efron", " weighted", ", weights: w, cluster: family")]
    [InlineData("breslow", " reset", ", clock: reset")]
    [InlineData("efron", " reset", ", clock: reset")]
    public void Shared_effects_and_baselines_with_recovery_ties_and_late_entry(string ties, string name, string keys)
    {
        AnalysisResult result = WithRecovery(ties, keys);

        Estimate[] own = [.. result.Estimates.DistinctBy(row => row.Value)];
        Assert.Equal(FitStatus.Converged, result.Status);
        Assert.Equal(("2->3", "log_ratio"), (own[^1].Of.Target, own[^1].Of.Term));
        Paths.AssertClose(Recovery[$"{ties}{name} estimate"], own.Select(row => row.Value), Tolerance);
        Paths.AssertClose(Recovery[$"{ties}{name} se"], own.Select(row => row.StdError), Tolerance);

        // The effects of 2->1 share nothing, so they are a model of their own, and the likelihoods add up.
        Paths.AssertClose(Recovery[$"{ties}{name} logLik"], [result.LogLikelihood], 1e-5);
    }

    [Theory]
    [InlineData("breslow", "occupancy", ", s: [0, 1], from: [1, 2]")]
    [InlineData("efron", "occupancy", ", s: [0, 1], from: [1, 2]")]
    [InlineData("breslow", "cumulative_hazard", "")]
    [InlineData("efron", "cumulative_hazard", "")]
    [InlineData("breslow", "stay", "")]
    [InlineData("efron", "stay", "")]
    public void Predictions_with_recovery_are_those_of_mstate(string ties, string quantity, string starts)
    {
        AnalysisResult result = WithRecovery(ties, $", predict: {{quantities: [{quantity}], {At}{starts}}}");

        Paths.AssertClose(Recovery[$"{ties} {quantity}"], result.Predictions.Select(row => row.Value), Tolerance);
        if (Recovery[$"{ties} {quantity} se"] is { } errors)
        {
            Paths.AssertClose(errors, result.Predictions.Select(row => row.StdError), Tolerance);
        }
    }

    [Theory]
    [InlineData("breslow")]
    [InlineData("efron")]
    public void The_sandwich_of_a_prediction_is_its_derivative_in_the_weights_of_the_clusters(string ties)
    {
        AnalysisResult result = WithRecovery(ties, $", weights: w, cluster: family, predict: {{{At}}}");

        Paths.AssertClose(
            Recovery[$"{ties} weighted occupancy"], result.Predictions.Select(row => row.Value), Tolerance);
        Paths.AssertClose(
            Recovery[$"{ties} weighted occupancy se"], result.Predictions.Select(row => row.StdError), Tolerance);
    }

    private static AnalysisResult Example(string name, string keys) => Paths
        .Of($"file: '{Repository.Reference($"{name}/data.csv")}'", $"method: cox, targets: [1->2, 1->3, 2->3], {keys}")
        .Fit();

    private static AnalysisResult WithRecovery(string ties, string keys) => Paths.Of(
        $"file: '{Repository.Reference("cox-recovery/data.csv")}'",
        $"{Shared}, ties: {ties}{keys}",
        "[1->2, 1->3, 2->1, 2->3, 2->4]").Fit();

    /// <summary>A reference names a term with its transition, or alone if every transition has it.</summary>
    private static void AssertEstimates(JsonNode expected, AnalysisResult result)
    {
        Paths.AssertClose(expected["logLik"], [result.LogLikelihood], Tolerance);
        Assert.Equal(6, result.Estimates.Count);
        Assert.All(result.Estimates, row =>
        {
            string[] names = [row.Of.Term, $"{row.Of.Term} {row.Of.Target}"];
            JsonNode own = expected["estimates"].AsArray().Single(one => names.Contains((string)one["name"]));
            Paths.AssertClose([(double)own["estimate"], (double)own["se"]], [row.Value, row.StdError], Tolerance);
        });
    }
}
