using System.Globalization;
using System.Text.Json.Nodes;
using MultistateHpc.Estimation.Direct.Fitting;
using MultistateHpc.Experiments;
using MultistateHpc.Numerics;
using MultistateHpc.Results;
using MultistateHpc.Tests.Support;

namespace MultistateHpc.Tests.FollowUp;

public class DirectReferenceTests
{
    private const string ColonTerms = "covariates: [age, nodes, rx]";

    [Fact]
    public void Every_fit_to_colon_matches() => MatchFits(
        "colon-direct", "fits", Paths.Colon, $"{ColonTerms}, predict: {{at: {{age: 60, nodes: 3, rx: Lev+5FU}}}}");

    [Fact]
    public void Every_fit_to_the_simulated_sample_matches() =>
        MatchFits("azarang-truth", "fits", Paths.Azarang, "covariates: [x], predict: {at: {x: 1}}");

    [Fact]
    public void Every_fit_without_covariates_matches()
    {
        using var folder = new TempFolder();
        IEnumerable<string> lines = File.ReadLines(Repository.Reference("data/colon.csv"));
        string complete = folder.Write("colon.csv", string.Join('\n', lines.Where(line => !line.Contains(",,"))));

        MatchFits("colon-direct", "intercept_only", $"file: '{complete}'", "predict: {}");
    }

    [Fact]
    public void Patients_without_nodes_are_dropped_and_the_rest_have_the_reference_weights()
    {
        Scenario scenario = Paths.Of(Paths.Colon, $"method: direct, targets: [1->3], times: [1827], {ColonTerms}");
        Dictionary<int, double[]> expected = File
            .ReadLines(Repository.Reference("colon-direct/weights-p13-s0-t1827.csv"))
            .Skip(1)
            .Select(line => Array.ConvertAll(line.Split(','), cell => double.Parse(cell, CultureInfo.InvariantCulture)))
            .ToDictionary(cells => (int)cells[0]);

        DirectProblem problem = scenario.Curve().Problem;

        Member[] members = problem.Responses.Members;
        int[] ids = [.. members.Select(member => scenario.Sample().Lines[member.Row] - 1)];
        IEnumerable<double> dropped = Enumerable.Range(1, 929).Except(ids).Select(id => (double)id);
        Paths.AssertClose(Repository.Expected("colon-direct")["dropped_ids"], dropped, 0);
        Assert.All(ids.Zip(members).Where(pair => expected[pair.First][2] > 0), pair =>
            Assert.Equal(expected[pair.First][1] == 1, pair.Second.Responds(1827)));
        Paths.AssertClose(
            ids.Select(id => expected[id][2]),
            members.Select((_, i) => problem.Weights.Weight(i, 1827, problem.Weights.Level(1827))),
            1e-10);
        Assert.Contains("18 subjects with a missing covariate were left out.", scenario.Analyses[0].Doubts.Single());
    }

    [Theory]
    [InlineData("")]
    [InlineData("1000, 2000, 2380, ")]
    public void The_bootstrap_matches_on_the_reference_indices_whatever_times_come_before(string earlier)
    {
        JsonNode expected = Repository.Expected("colon-direct");
        foreach (JsonNode entry in expected["bootstrap"].AsArray())
        {
            string analysis = $"{Keys(entry, earlier)}, {ColonTerms}, bootstrap: {entry["replicates"]}";

            DirectCurve curve = Paths.Of(Paths.Colon, analysis).Curve();

            int last = curve.Fits.Length - 1;
            IEnumerable<int> drawn = ReferenceResampler.Indices(0, curve.Responses.Resampled);
            Paths.AssertClose(entry["first_indices"], drawn.Take(5).Select(i => i + 1.0), 0);
            Paths.AssertClose(
                entry["first_coef"],
                curve.Bootstrap.Coefficients(last, 0).ToArray(),
                (double)expected["tolerance"]["coef"]);
            Paths.AssertClose(
                entry["sd"],
                Enumerable.Range(0, 5).Select(term => curve.Coefficient(last, term, default, 0.95).StdError),
                (double)expected["tolerance"]["se_relative"],
                relative: true);
        }
    }

    /// <summary>
    /// The reference reports 6 and 16. Three of its 16, resamples 31, 33 and 52, do have a least-squares minimum,
    /// which scoring takes over 200 iterations to reach.
    /// </summary>
    [Theory]
    [InlineData("binomial", new[] { 11, 49, 58, 83, 88, 92 })]
    [InlineData("least_squares", new[] { 5, 11, 34, 36, 42, 49, 54, 58, 74, 83, 88, 92, 97 })]
    public void Resamples_with_no_finite_root_are_counted(string equation, int[] diverged)
    {
        string analysis = $"method: direct, targets: [2->3], s: 365, times: [1095], {ColonTerms}, bootstrap: 100";

        DirectCurve curve = Paths.Of(Paths.Colon, $"{analysis}, equation: {equation}").Curve();

        Assert.Equal([diverged.Length], curve.Bootstrap.LeftOut);
        Assert.Equal(
            diverged, Enumerable.Range(0, 100).Where(b => double.IsNaN(curve.Bootstrap.Coefficients(0, b)[0])));
    }

    [Theory]
    [InlineData(31)]
    [InlineData(33)]
    [InlineData(52)]
    public void A_resample_that_the_reference_gave_up_on_has_a_minimum(int resample)
    {
        string analysis = $"method: direct, targets: [2->3], s: 365, times: [1095], {ColonTerms}, bootstrap: 53";
        DirectCurve curve = Paths.Of(Paths.Colon, analysis).Curve();
        (DirectPatterns patterns, CensoringWeights weights) = (curve.Problem.Patterns, curve.Problem.NewWeights());
        double[] counts = new double[curve.Responses.Resampled];
        ReferenceResampler.Draw(resample, counts);
        weights.Estimate(counts);
        double[] root = curve.Bootstrap.Coefficients(0, resample).ToArray();
        LuSolver.Solve([.. patterns.ToGiven], root);

        // Half the derivatives of the sum of w (y - p)^2. At a minimum, a further Newton step is negligible.
        (double[] gradient, double[] hessian) = (new double[5], new double[25]);
        foreach ((int i, Member member) in curve.Responses.Members.Index())
        {
            ReadOnlySpan<double> z = patterns[patterns.Of[i]];
            double p = 1 / (1 + Math.Exp(-Vectors.Dot(root, z)));
            (double residual, double slope) = ((member.Responds(1095) ? 1 : 0) - p, p * (1 - p));
            double weight = weights.Weight(i, 1095, weights.Level(1095));
            Vectors.AddScaled(gradient, -weight * residual * slope, z);
            Vectors.AddOuter(hessian, weight * slope * (slope - (residual * (1 - (2 * p)))), z);
        }

        Assert.True(Cholesky.Factor(hessian, 5));
        Cholesky.Solve(hessian, 5, gradient);
        Assert.InRange(Vectors.Largest(gradient), 0, 1e-3);
    }

    [Fact]
    public void The_example_runs_unchanged()
    {
        Scenario scenario = TestExperiment.Load(Repository.Shared("examples/direct-fit.yaml"));

        AnalysisResult[] results = [.. scenario.Analyses.Select(analysis => analysis.Fit(TestExperiment.Replicate()))];

        Assert.All(results, result => Assert.Equal(FitStatus.Converged, result.Status));
        Assert.Equal([75, 15, 9], results.Select(result => result.Estimates.Count));
        Assert.Equal(0.46258736657, results[0].Row("1->1", "(Intercept)", 365).StdError, 1e-8);
        Assert.Contains(results[1].Warnings, warning => warning.Contains("of 500 resamples had no finite root"));
    }

    private static string Keys(JsonNode entry, string earlier = "") =>
        $"method: direct, targets: [{entry.Target()}], s: {entry["s"]}, times: [{earlier}{entry["t"]}], "
        + $"equation: {entry["equation"]}, link: {entry["link"]}, "
        + $"censoring: {((string)entry["censoring"] == "km" ? "kaplan_meier" : "cox")}";

    private static void MatchFits(string name, string list, string sample, string terms)
    {
        JsonNode expected = Repository.Expected(name);
        double absolute = (double)expected["tolerance"]["coef"];
        double relative = (double)expected["tolerance"]["se_relative"];
        foreach (JsonNode entry in expected[list].AsArray())
        {
            AnalysisResult result = Paths.Of(sample, $"{Keys(entry)}, {terms}, std_error: se_psi").Fit();

            Paths.AssertClose(entry["coef"], result.Estimates.Select(row => row.Value), absolute);
            Paths.AssertClose(entry["se_psi"], result.Estimates.Select(row => row.StdError), relative, true);
            Paths.AssertClose(entry["se_naive"], result.Column("direct_errors", "se_naive"), relative, true);
            Paths.AssertClose(entry["se_ij"], result.Column("direct_errors", "se_ij"), relative, true);
            Paths.AssertClose(entry["predicted"], result.Predictions.Select(row => row.Value), absolute);
            Paths.AssertClose(entry["predicted_se"], result.Predictions.Select(row => row.StdError), relative, true);
            Paths.AssertClose(entry["n"], [result.Subjects], 0);
            Paths.AssertClose(entry["n_weighted"], result.Column("direct_weights", "weighted"), 0);
            Paths.AssertClose(entry["n_ones"], result.Column("direct_weights", "ones"), 0);
            Paths.AssertClose(entry["sum_weights"], result.Column("direct_weights", "sum_weights"), absolute);
            Paths.AssertClose(entry["max_weight"], result.Column("direct_weights", "max_weight"), absolute);
            if (entry["censoring_coef"] is { } censoring)
            {
                Paths.AssertClose(censoring, result.Column("direct_censoring", "estimate"), absolute);
            }
        }
    }
}
