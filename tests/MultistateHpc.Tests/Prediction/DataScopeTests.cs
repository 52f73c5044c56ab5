using MultistateHpc.Estimation;
using MultistateHpc.Results;
using MultistateHpc.Tests.Support;

namespace MultistateHpc.Tests.Prediction;

/// <summary>Predictions that the data behind a fit cannot support.</summary>
public sealed class DataScopeTests : IDisposable
{
    private readonly TempFolder folder = new();
    private readonly string data;

    public DataScopeTests()
    {
        string[][] rows = [.. File.ReadLines(Repository.Reference("expectancy/data.csv")).Skip(1).Take(1500)
            .Select(line => line.Split(','))];
        Dictionary<string, string> entry = rows.DistinctBy(row => row[0]).ToDictionary(row => row[0], row => row[1]);
        data = folder.Write("data.csv", string.Join('\n', rows
            .Select(row =>
                $"{string.Join(',', row)},{int.Parse(row[1].Split('.')[0]) + (int.Parse(row[0]) % 30)},{entry[row[0]]}")
            .Prepend("subject,age,state,sex,year,age_at_entry")));
    }

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData("age")]
    [InlineData("year")]
    public void A_covariate_that_moves_with_time_is_fitted_but_not_predicted_from(string covariate)
    {
        AnalysisResult fit = Read($"covariates: [{covariate}]", "").Fit(TestExperiment.Replicate());
        string saved = folder.Write("fit.json", fit.Files[0].Text);

        Assert.Equal(FitStatus.Converged, fit.Status);
        Assert.All(
            (Action[])[() => Read($"covariates: [{covariate}]", "predict: {times: 70}"), () => Later(saved, "s: 65")],
            read => Assert.Matches(
                $"'{covariate}' moves in step with time.*gompertz", Assert.Throws<InputException>(read).Message));
    }

    [Theory]
    [InlineData("covariates: [age_at_entry]", "s: 65", false)]
    [InlineData("covariates: [sex]", "times: 5", false)]
    [InlineData("covariates: [sex]", "times: 65", true)]
    [InlineData("time_transform: {weibull: {shape: 2}}", "times: 5", true)]
    [InlineData("time_transform: {weibull: {shape: 2}}", "s: 58", false)]
    public void A_start_well_outside_the_data_is_warned_of_where_it_matters(string model, string start, bool warns)
    {
        Analysis analysis = Read(model, $"predict: {{quantities: stay, {start}}}");
        string saved = folder.Write("fit.json", analysis.Fit(TestExperiment.Replicate()).Files[0].Text);

        Assert.All((Analysis[])[analysis, Later(saved, start)], one => Assert.Equal(
            warns ? 1 : 0, one.Doubts.Count(doubt => doubt.Contains("start in state well at time 0, well outside"))));
    }

    private static Analysis Later(string saved, string start) => TestExperiment
        .Scenario($"analyses: {{a: {{method: predict, fit: '{saved}', predict: {{quantities: stay, {start}}}}}}}")
        .Analyses[0];

    private Analysis Read(string model, string analysis) => TestExperiment.Scenario($$"""
        model: {transitions: [well->ill, ill->well, well->dead, ill->dead], {{model}} }
        samples: {cohort: {design: panel, file: '{{data}}', columns: {time: age}, exact: [dead]} }
        analyses: {a: { {{analysis}} } }
        """).Analyses[0];
}
