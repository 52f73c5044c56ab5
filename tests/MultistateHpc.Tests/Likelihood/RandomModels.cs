using System.Text;

namespace MultistateHpc.Tests.Likelihood;

/// <summary>Random graphs with cycles, and panels that they could have produced.</summary>
internal static class RandomModels
{
    /// <summary>
    /// A chain through all states, so that each is reached, and further random moves. The last absorbs.
    /// </summary>
    public static List<(int From, int To)> Graph(Random random, int states)
    {
        List<(int, int)> moves = [.. Enumerable.Range(0, states - 1).Select(s => (s, s + 1))];
        for (int k = 0; k < states; k++)
        {
            moves.Add((random.Next(states - 1), random.Next(states)));
        }

        return [.. moves.Where(move => move.Item1 != move.Item2).Distinct()];
    }

    /// <summary>
    /// Random walks on the graph, seen at random times, with a covariate that changes between visits.
    /// </summary>
    public static string Panel(Random random, List<(int From, int To)> moves, int subjects)
    {
        var text = new StringBuilder("subject,time,state,x\n");
        for (int subject = 0; subject < subjects; subject++)
        {
            (double time, int state) = (0, 0);
            for (int visit = 0; visit < 5; visit++)
            {
                text.Append(FormattableString.Invariant($"{subject},{time},{state},{random.NextDouble()}\n"));
                int[] next = [.. moves.Where(move => move.From == state).Select(move => move.To)];
                if (next.Length == 0)
                {
                    break;
                }

                time += 0.1 + (2 * random.NextDouble());
                state = random.Next(3) == 0 ? state : next[random.Next(next.Length)];
            }
        }

        return text.ToString();
    }
}
