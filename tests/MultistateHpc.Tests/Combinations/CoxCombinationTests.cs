using MultistateHpc.Compute;
using MultistateHpc.Estimation;
using MultistateHpc.Results;
using MultistateHpc.Tests.Support;

namespace MultistateHpc.Tests.Combinations;

/// <summary>
/// On every pair of the features that followed paths can have, a Cox model's coefficients and predictions are near
/// their true values wherever the product says that the model is right.
/// </summary>
public sealed class CoxCombinationTests : IDisposable
{
    private const int Size = 4000;

    private readonly TempFolder folder = new();

    [Fact]
    public void Estimates_are_within_their_errors_of_the_truth()
    {
        string table = folder.Write("table.csv", "age_from,rate\n0,0.4\n50.6,0.7\n51.2,0.9\n");
        List<(string Row, double Z)> scores = [];

        foreach (Combination combination in PairwiseCover.Of(
            [.. Combination.Cross.Where(one => one.Is("follow_up"))], one => AnalysesOf(one, table) is null))
        {
            foreach (Analysis analysis in AnalysesOf(combination, table))
            {
                IReadOnlyDictionary<Estimand, double> truth = analysis.Truth(ComputeContext.Default);
                AnalysisResult fit = analysis.Fit(TestExperiment.Replicate(scores.Count, detailed: false));
                Assert.True(fit.Status == FitStatus.Converged, $"{combination}: {fit.Message}");
                bool isRight = analysis.Estimands.All(truth.ContainsKey);
                scores.AddRange(fit.Estimates
                    .Where(row => truth.ContainsKey(row.Of) && (isRight || double.IsNaN(row.Of.Time)))
                    .Where(row => row.StdError != 0)
                    .Select(row => (
                        $"{combination}: {analysis.Name} {row.Of.Target} {row.Of.Term}",
                        (row.Value - truth[row.Of]) / row.StdError)));
            }
        }

        Assert.DoesNotContain(scores, score => !(Math.Abs(score.Z) < 4.5));
        Assert.InRange(scores.Count(score => score.Row.EndsWith("occupancy", StringComparison.Ordinal)), 30, 10_000);
        Assert.InRange(Math.Sqrt(scores.Average(score => score.Z * score.Z)), 0.8, 1.2);
    }

    public void Dispose() => folder.Dispose();

    /// <summary>A regression on x and, if the process is Markov, strata of x too. Null if it is refused.</summary>
    private static IReadOnlyList<Analysis> AnalysesOf(Combination combination, string table)
    {
        string yaml = combination.Yaml(Size, table);
        string process = yaml[..yaml.IndexOf("analyses:", StringComparison.Ordinal)];
        bool isMarkov;
        try
        {
            isMarkov = TestExperiment.Scenario(process + "analyses: {a: {method: summary} }")
                .Analyses[0].Context.TrueModel.Value.IsMarkov;
        }
        catch (InputException)
        {
            return null;
        }

        string common =
            $"method: cox, std_error: {(combination.Is("weighted") ? "se_robust, weights: w" : "se_delta")}";
        string predict = "predict: {quantities: [occupancy, stay], from: well, s: 50.9, times: [51.4], "
            + "at: {x: [0, 1]}, contrast: x, score: true}";
        return TestExperiment.Scenario(process + $$"""
            analyses:
              regression:
                {{common.Replace(", ", "\n    ")}}
                covariates: {well->ill: [x], ill->dead: [x{{(combination.Is("entry_time") ? ", entry_time" : "")}}]}
                clock: {{(combination.Is("reset") ? "reset" : "forward")}}
                {{(combination.Is("constrained") ? "equal: [{term: x}]" : "")}}
                {{(isMarkov && combination.Is("forward") ? predict : "")}}
              {{(isMarkov ? $"strata: {{ {common}, strata: x, {predict} }}" : "")}}
            """).Analyses;
    }
}
