using MultistateHpc.Models;

namespace MultistateHpc.Prediction;

/// <summary>Where and when a <see cref="OccupancySolver"/> begins, and which moves are open to it.</summary>
/// <param name="Shares">The probability of each state at the start. A semi-Markov model has just entered it.</param>
/// <param name="Time">The time of the start.</param>
internal sealed record InitialCondition(double[] Shares, double Time)
{
    /// <summary>The states that cannot be left, beside the model's absorbing ones.</summary>
    public ulong Stops { get; init; }

    /// <summary>The states that cannot be entered.</summary>
    public ulong Barred { get; init; }

    /// <summary>Whether <see cref="OccupancySolver.LengthOfStay"/> will be asked for.</summary>
    public bool WithStays { get; init; }

    /// <summary>Whether <see cref="OccupancySolver.TransitionCounts"/> will be asked for too.</summary>
    public bool WithCounts { get; init; }

    /// <summary>The continuous rate at which later time counts for less in a stay or a count.</summary>
    public double Discount { get; init; }

    /// <summary>Whether a solution much like this one has been checked, so that its own check can be spared.</summary>
    public bool IsVariant { get; init; }

    public static InitialCondition In(StateGraph graph, int state, double time)
    {
        double[] shares = new double[graph.Count];
        shares[state] = 1;
        return new(shares, time);
    }

    /// <summary>The transitions that can happen from here on.</summary>
    public Move[] Moves(StateGraph graph)
    {
        ulong reached = 0;
        for (int state = 0; state < Shares.Length; state++)
        {
            reached |= Shares[state] > 0 ? 1UL << state : 0;
        }

        List<Move> moves = [];
        ulong left = 0;
        while ((reached & ~Stops & ~left) is not 0 and ulong fresh)
        {
            for (int j = 0; j < graph.Transitions.Count; j++)
            {
                (int from, int to, _) = graph.Transitions[j];
                if (StateGraph.Contains(fresh, from) && !StateGraph.Contains(Barred, to))
                {
                    moves.Add(new(j, from, to));
                    reached |= 1UL << to;
                }
            }

            left |= fresh;
        }

        return [.. moves];
    }
}

/// <summary>A transition's position in the model, and its two ends.</summary>
internal readonly record struct Move(int Transition, int From, int To);
