using MathNet.Numerics.LinearAlgebra;
using MultistateHpc.Estimation.Checks;
using MultistateHpc.Results;
using MultistateHpc.Tests.Support;
using static MultistateHpc.Tests.Likelihood.Independent;

namespace MultistateHpc.Tests.Checks;

public class HiddenStateTests
{
    private static readonly Matrix<double> Generator = Matrix<double>.Build.DenseOfRowArrays(
        [-0.35, 0.3, 0, 0.05], [0.1, -0.6, 0.4, 0.1], [0, 0, -0.5, 0.5], [0, 0, 0, 0]);

    private static readonly double[][] Errors = [[0.8, 0.2, 0, 0], [0.15, 0.75, 0.1, 0], [0, 0, 1, 0], [0, 0, 0, 1]];

    private static readonly double[] Initial = [0.6, 0.4, 0, 0];

    [Theory]
    [InlineData("1 2 1 2 3 4")]
    [InlineData("2 1 3 1 9 2")]
    [InlineData("1 9 9 3 4")]
    [InlineData("3 2 1")]
    public void The_path_and_the_probabilities_are_those_found_by_listing_every_path(string records)
    {
        int[] seen = [.. records.Split(' ').Select(int.Parse)];
        double[] times = [.. seen.Select((_, k) => (0.6 * k) + (0.1 * k * k))];
        Matrix<double>[] moves = [.. times.Zip(times.Skip(1), (from, to) => Exponential(Generator * (to - from)))];
        (int[] Path, double Probability)[] all = [.. Enumerable.Range(0, 1 << (2 * seen.Length))
            .Select(code => seen.Select((_, k) => (code >> (2 * k)) & 3).ToArray())
            .Select(path => (path, ProbabilityOf(path, seen, moves)))];
        double total = all.Sum(one => one.Probability);

        AnalysisResult result = Decode(seen, times);

        Cell[][] table = result.Table("hidden_states");
        Assert.Equal(Math.Log(total), result.LogLikelihood, 1e-9);
        Assert.Equal(records.Split(' '), table.Select(row => row[3].Text));
        Assert.Equal(all.MaxBy(one => one.Probability).Path.Select(s => $"{s + 1}"), table.Select(row => row[4].Text));
        Assert.All(table, (row, k) => Assert.All(row[5..], (cell, state) =>
            Assert.Equal(
                all.Where(one => one.Path[k] == state).Sum(one => one.Probability) / total, cell.Number, 1e-12)));
        Assert.Equal(seen.Length, result.Table("reclassified").Sum(row => row[2..].Sum(cell => cell.Number)));
    }

    [Fact]
    public void Thousands_of_visits_do_not_underflow()
    {
        double[][] steps = [.. Enumerable.Repeat<double[]>([0.09, 0.001, 0.001, 0.01], 5000)];

        Decoding decoding = Decoding.Of([0.5, 0.5], steps);

        Assert.All(decoding.Path, state => Assert.Equal(0, state));
        Assert.All(decoding.Smoothed, probabilities => Assert.InRange(probabilities[0], 0.98, 1));
    }

    /// <summary>The code 9 stands for states 2 and 3, and a death is timed exactly.</summary>
    private static double ProbabilityOf(int[] path, int[] seen, Matrix<double>[] moves) => path.Select((state, k) =>
        (seen[k] == 9 ? (state is 1 or 2 ? 1 : 0) : Errors[state][seen[k] - 1])
        * (k == 0 ? Initial[state]
            : seen[k] == 4 ? moves[k - 1].Row(path[k - 1]) * Generator.Column(3)
            : moves[k - 1][path[k - 1], state])).Aggregate((a, b) => a * b);

    /// <summary>Checks one subject, with every parameter held.</summary>
    private static AnalysisResult Decode(int[] seen, double[] times)
    {
        using var folder = new TempFolder();
        string rows = string.Concat(seen.Select((state, k) => $"\na,{times[k]},{state}"));
        string file = folder.Write("one.csv", $"subject,time,state{rows}");
        (int From, int To, double Rate)[] rates = [.. Generator.EnumerateIndexed().Where(cell => cell.Item3 > 0)];
        (int True, int Seen)[] errors = [(0, 1), (1, 0), (1, 2)];
        IEnumerable<string> held = rates.Select(rate => Hold("log_rate", rate.From, rate.To, rate.Rate)).Concat(
            errors.Select(e => Hold("log_odds", e.True, e.Seen, Errors[e.True][e.Seen] / Errors[e.True][e.True])));
        return TestExperiment.Fit($$"""
            model:
              states: [1, 2, 3, 4]
              transitions: [{{string.Join(", ", rates.Select(rate => $"{rate.From + 1}->{rate.To + 1}"))}}]
            samples:
              one:
                design: panel
                file: '{{file}}'
                exact: [4]
                censored: {9: [2, 3]}
                misclassified: {1: [2], 2: [1, 3]}
                initial: {1: 0.6, 2: 0.4}
            analyses:
              fit: {checks: [hidden_states], fixed: [{{string.Join(", ", held)}}]}
            """);

        static string Hold(string term, int from, int to, double value) =>
            $"{{term: {term}, transitions: [{from + 1}->{to + 1}], value: log({value})}}";
    }
}
