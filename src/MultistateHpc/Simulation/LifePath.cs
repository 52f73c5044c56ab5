using System.Runtime.CompilerServices;
using MultistateHpc.Models;

namespace MultistateHpc.Simulation;

/// <summary>One life up to its horizon: stay k is in State(k) from Time(k) on. The times rise strictly.</summary>
internal sealed class LifePath
{
    private int[] states = [];
    private double[] times = [];

    /// <summary>The moves, which is also the number of the last stay.</summary>
    public int Moves { get; private set; }

    public int LastState => states[Moves];

    /// <summary>When the last state was entered.</summary>
    public double LastTime => times[Moves];

    public int State(int sojourn) => states[sojourn];

    public double Time(int sojourn) => times[sojourn];

    /// <summary>The stay that a time falls in.</summary>
    public int SojournAt(double time)
    {
        int sojourn = 0;
        while (sojourn < Moves && times[sojourn + 1] <= time)
        {
            sojourn++;
        }

        return sojourn;
    }

    /// <summary>When a state was first entered, if that was by a given time; otherwise NaN.</summary>
    public double Onset(int state, double by = double.PositiveInfinity)
    {
        int sojourn = 0;
        while (sojourn < Moves && states[sojourn] != state)
        {
            sojourn++;
        }

        return states[sojourn] == state && times[sojourn] <= by ? times[sojourn] : double.NaN;
    }

    /// <summary>Starts a life that has at most so many moves.</summary>
    public void Clear(double origin, int moves)
    {
        if (times.Length <= moves)
        {
            (states, times) = (new int[moves + 1], new double[moves + 1]);
        }

        (times[0], Moves) = (origin, 0);
    }

    /// <summary>
    /// Adds a stay, unless the time is NaN, with no branch on that. One that is too short for a double to show gets the
    /// least length that does.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Leave(int state, double time)
    {
        (states[Moves], times[Moves + 1]) = (state, time <= LastTime ? Math.BitIncrement(LastTime) : time);
        Moves += double.IsNaN(time) ? 0 : 1;
    }

    public void EndIn(int state) => states[Moves] = state;

    /// <summary>Joins the stays in the phases of a state into one.</summary>
    public void Fold(Phases phases)
    {
        int kept = 0;
        for (int k = 0; k <= Moves; k++)
        {
            int state = phases.StateOf(states[k]);
            if (kept == 0 || state != states[kept - 1])
            {
                (states[kept], times[kept]) = (state, times[k]);
                kept++;
            }
        }

        Moves = kept - 1;
    }
}
