using MultistateHpc.Compute;
using MultistateHpc.Designs;
using MultistateHpc.Numerics;
using MultistateHpc.Results;
using MultistateHpc.Simulation;

namespace MultistateHpc.Estimation.Logistic;

/// <summary>The first few lives of a simulated survey's population, by date and age.</summary>
internal static class LexisDiagram
{
    private const int Lives = 40;

    public static Figure Of(SurveySimulator survey, RandomKey key, ComputeContext compute)
    {
        Births births = survey.Context.Population.Births!;
        double date = births.IsDated ? births.Date : 0;
        Models.StateGraph graph = survey.Context.RequireGraph();
        List<(int State, double Birth, double Age)> points = [];
        using var life = new LifeStream(new(survey.Program.Plan with { Paths = true }), key, compute)
        {
            End = Lives,
            Wanted = () => Lives,
        };
        while (life.MoveNext())
        {
            LifePath path = life.ReadPath();
            for (int stay = 0; stay <= path.Moves && path.Time(stay) <= life.Entry; stay++)
            {
                int state = path.State(stay);
                double end = stay < path.Moves ? Math.Min(path.Time(stay + 1), life.Entry) : life.Entry;
                double[] ages = graph.IsAbsorbing(state) ? [path.Time(stay)] : [path.Time(stay), end, double.NaN];
                points.AddRange(ages.Select(age => (state, date - life.Entry, age)));
            }
        }

        Series[] series = [.. points.GroupBy(point => point.State).OrderBy(set => set.Key).Select(state => new Series(
            graph.Names[state.Key],
            graph.IsAbsorbing(state.Key) ? Mark.Points : Mark.Line,
            [.. state.Select(point => point.Birth + point.Age)],
            [.. state.Select(point => point.Age)]))];
        return new("Lexis diagram", "Date", "Age", series)
        {
            Caption = $"{Lives} simulated lives. The survey sees those who are alive at date {date}.",
        };
    }
}
