using System.Text.Json.Nodes;
using MultistateHpc.Estimation;
using MultistateHpc.Estimation.Ordinal;
using MultistateHpc.Results;
using MultistateHpc.Tests.FollowUp;
using MultistateHpc.Tests.Support;
using static MultistateHpc.Tests.Ordinal.OrdinalCases;

namespace MultistateHpc.Tests.Ordinal;

/// <summary>Every entry of the reference case ordinal-panel, at its stated tolerances.</summary>
public class OrdinalReferenceTests
{
    private const string Answers = "reference/ordinal-panel/expected.json";

    private static readonly string[] Courses = ["incidence", "progression", "regression", "disappearance"];
    private static readonly double Absolute = (double)Expected["tolerance"]["coef"];
    private static readonly double Relative = (double)Expected["tolerance"]["se_relative"];

    /// <summary>Without the answers for respdis it has one entry in each list, which skips.</summary>
    public static TheoryData<string, int> Entries(string list) => [.. new[] { Eye, "respdis" }.SelectMany(
        panel => Enumerable
            .Range(0, Expected[panel].AsObject().Count == 0 ? 1 : Expected[panel][list]?.AsArray().Count ?? 0)
            .Select(k => (panel, k)))];

    [Theory]
    [InlineData(Eye)]
    [InlineData("respdis")]
    public void Transitions_are_counted(string panel)
    {
        Cell[][] table = Fit(panel, "method: ordinal_separate").Table("transitions");

        Assert.Equal(
            Expected[panel]["transition_counts"].AsArray().Select(row => row.Numbers()),
            table.Select(row => row[2..].Select(cell => cell.Number).ToArray()));
    }

    [Theory]
    [MemberData(nameof(Entries), "separate")]
    public void Separate_fits_match_geepack(string panel, int index)
    {
        JsonNode entry = Entry(panel, "separate", index);
        string course = (string)entry["course"];
        foreach (string kind in new[] { "se_robust", "se_model" })
        {
            AnalysisResult result = Fit(panel, $"method: ordinal_separate, courses: [{course}], std_error: {kind}, "
                + $"working: {entry["working"]}, covariates: [{string.Join(", ", Words(entry["terms"])[1..])}]");

            Match(result, course, entry, kind);
            Cell[] fit = result.Table("course_fits")[0];
            Assert.Equal((double)entry["subjects"], fit[1].Number);
            Assert.Equal((double)entry["rows"], fit[2].Number);
            Assert.Equal((double)entry["ones"], fit[3].Number);
            Assert.Equal((double)entry["scale"], fit[4].Number, Absolute);
            Assert.Equal((double)entry["alpha"], double.IsNaN(fit[5].Number) ? 0 : fit[5].Number, Absolute);
        }
    }

    [Theory]
    [MemberData(nameof(Entries), "conditional_ml")]
    public void The_conditional_maximum_matches_vgam(string panel, int index)
    {
        JsonNode entry = Entry(panel, "conditional_ml", index);
        bool emptyCell = (string)entry["model"] == "partial_without_2_to_0";
        string[] lines = emptyCell ? EyesWithout(2, 0) : File.ReadAllLines(FileOf(panel));
        foreach (string kind in new[] { "se_robust", "se_expected", "se_observed" })
        {
            AnalysisResult result = Fit(lines, $"{Model(panel, entry)}, std_error: {kind}");

            Match(result, "joint", entry, kind);
            MatchCourses(result, entry, kind);
            Assert.Equal((double)entry["loglik"], result.LogLikelihood, Absolute);
            Assert.Equal((double)entry["rows"], result.Table("transitions").Sum(row => row[2..].Sum(x => x.Number)));
            Cell[] middle = result.Table("fitted_chances")[1];
            Assert.Equal((double)entry["min_middle_probability"], middle[1].Number, Absolute);
            Assert.Equal(emptyCell ? FitStatus.Boundary : FitStatus.Converged, result.Status);
            Assert.Equal(
                emptyCell ? ["prev2@0"] : [],
                result.Estimates.Where(row => row.Status == FitStatus.Boundary).Select(row => row.Of.Term));
        }
    }

    [Fact]
    public void Predicted_transition_probabilities_match()
    {
        JsonNode entry = Expected[Eye]["conditional_ml"][1];
        string at = entry["prediction"]["at"].ToJsonString().Replace(":", ": ", StringComparison.Ordinal);
        double[] matrix = [.. entry["prediction"]["matrix"].AsArray().SelectMany(row => row.Numbers())];

        AnalysisResult result = Fit(Eye, $"{Model(Eye, entry)}, predict: {{at: {at}}}");

        double[] courses = [matrix[1] + matrix[2], matrix[5], matrix[6] + matrix[7], matrix[3]];
        Assert.Equal([.. matrix, .. courses], result.Predictions.Select(row => row.Value), Near);
        Assert.Equal(Courses, result.Predictions.TakeLast(4).Select(row => row.Target));
    }

    [Theory]
    [MemberData(nameof(Entries), "gee")]
    public void The_gees_with_an_association_model_match(string panel, int index)
    {
        JsonNode entry = Entry(panel, "gee", index);
        string association = Words(entry["association"]["terms"]).Length == 1 ? "constant" : "first_level";
        string analysis = $"{Model(panel, entry)}, estimator: {entry["method"]}, association: {association}";
        foreach ((string kind, string key) in new[] { ("se_ij", ""), ("se_robust", ", std_error: se_robust") })
        {
            AnalysisResult result = Fit(panel, analysis + key);

            Assert.Equal(FitStatus.Converged, result.Status);
            Assert.Equal((long)entry["subjects"], result.Subjects);
            Match(result, "joint", entry, kind);
            Match(result, "association", entry["association"], kind);
            MatchCourses(result, entry, kind);
        }
    }

    [Theory]
    [MemberData(nameof(Entries), "equal_effects")]
    public void The_equal_effects_test_matches_on_the_same_resamples(string panel, int index)
    {
        JsonNode entry = Entry(panel, "equal_effects", index);
        string term = (string)entry["term"];

        // The reference's 80% ends are the order statistics 1 + (B - 1) p. At this level, ours at (B + 1) p are those.
        double kept = (double)entry["replicates"] - (double)entry["failed"];
        double level = 0.8 * (kept - 1) / (kept + 1);
        AnalysisResult Run(int resamples, Resampler resampler) =>
            ((OrdinalAnalysis)TestExperiment.Scenario(Experiment(FileOf(panel), "method: equal_effects, "
                + $"level: {level}, "
                + $"covariates: [cohort, age], test: [{term}], working: {entry["working"]}, bootstrap: {resamples}"))
                .Analyses[0]).Fit(TestExperiment.Replicate(), resampler);

        AnalysisResult result = Run((int)entry["replicates"], ReferenceResampler.Draw);
        AnalysisResult first = Run(2, (_, counts) => ReferenceResampler.Draw(0, counts));

        Cell[][] table = result.Table("equal_effects");
        Assert.Equal(Words(entry["statistics"]), result.Estimates.Select(row => row.Of.Target));
        Assert.Equal((long)entry["subjects"], result.Subjects);
        Assert.Equal(
            entry["first_indices"].Numbers(), ReferenceResampler.Indices(0, 3500).Take(5).Select(i => i + 1.0));
        Assert.Equal(entry["first_replicate"].Numbers(), first.Estimates.Select(row => row.Low), Near);
        Assert.Equal(entry["estimate"].Numbers(), result.Estimates.Select(row => row.Value), Near);
        Assert.Equal(entry["lower80"].Numbers(), result.Estimates.Select(row => row.Low), Near);
        Assert.Equal(entry["upper80"].Numbers(), result.Estimates.Select(row => row.High), Near);
        Assert.Equal(entry["sd"].Numbers(), result.Estimates.Select(row => row.StdError), Proportionate);
        Assert.Equal(entry["se_stacked"].Numbers(), table.Select(row => row[3].Number), Proportionate);
        Assert.All(table, row => Assert.Equal((double)entry["failed"], row[6].Number));
        Assert.Equal(entry["rejected"].AsArray().Select(x => (bool)x), table.Select(row => row[7].Text == "yes"));
    }

    private static JsonNode Entry(string panel, string list, int index) =>
        (panel == Eye ? Expected : JsonNode.Parse(File.ReadAllText(Repository.Shared(Answers))))[panel][list][index];

    private static bool Near(double expected, double actual) => Math.Abs(expected - actual) <= Absolute;

    private static bool Proportionate(double expected, double actual) => Math.Abs((actual / expected) - 1) <= Relative;

    private static string Model(string panel, JsonNode entry) =>
        $"method: ordinal_joint, {TermsOf(panel, (string)entry["model"])}";

    private static string TermsOf(string panel, string model) => model switch
    {
        "proportional" => panel == Eye ? EyeCovariates : "covariates: [trt]",
        "marginal" => "covariates: [trt], previous: none",
        "full" => "covariates: [trt], by_cutpoint: [previous, trt], by_previous: [trt]",
        _ => Partial,
    };

    private static void Match(AnalysisResult result, string target, JsonNode entry, string kind)
    {
        Estimate[] rows = [.. result.Estimates.Where(row => row.Of.Target == target && row.StdError > 0)];
        Assert.Equal(Words(entry["terms"]), rows.Select(row => row.Of.Term));
        Assert.Equal(entry["coef"].Numbers(), rows.Select(row => row.Value), Near);
        Assert.Equal(entry[kind].Numbers(), rows.Select(row => row.StdError), Proportionate);
    }

    private static void MatchCourses(AnalysisResult result, JsonNode entry, string kind)
    {
        foreach (JsonNode ratios in entry["log_odds_ratios"].AsArray())
        {
            Estimate[] rows = [.. Courses.Select(course => result.Row(course, (string)ratios["covariate"]))];
            Assert.Equal(ratios["estimate"].Numbers(), rows.Select(row => row.Value), Near);
            Assert.Equal(ratios[kind].Numbers(), rows.Select(row => row.StdError), Proportionate);
        }
    }
}
