using MultistateHpc.Models;

namespace MultistateHpc.Simulation;

/// <summary>One life up to its horizon: stay k is in State(k) from Time(k) on. The times rise strictly.</summary>
internal sealed class LifePath
{
    private readonly List<int> states = [];
    private readonly List<double> times = [];

    /// <summary>The moves, which is also the number of the last stay.</summary>
    public int Moves => times.Count - 1;

    public int LastState => states[^1];

    /// <summary>When the last state was entered.</summary>
    public double LastTime => times[^1];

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
    public double Onset(int state, double by = double.PositiveInfinity) =>
        states.IndexOf(state) is >= 0 and int sojourn && times[sojourn] <= by ? times[sojourn] : double.NaN;

    public void Clear(double origin)
    {
        states.Clear();
        times.Clear();
        times.Add(origin);
    }

    /// <summary>Adds a stay. One that is too short for a double to show gets the least length that does.</summary>
    public void Leave(int state, double time)
    {
        states.Add(state);
        times.Add(time > LastTime ? time : Math.BitIncrement(LastTime));
    }

    public void EndIn(int state) => states.Add(state);

    /// <summary>Joins the stays in the phases of a state into one.</summary>
    public void Fold(Phases phases)
    {
        int kept = 0;
        for (int k = 0; k < states.Count; k++)
        {
            int state = phases.StateOf(states[k]);
            if (kept == 0 || state != states[kept - 1])
            {
                (states[kept], times[kept]) = (state, times[k]);
                kept++;
            }
        }

        states.RemoveRange(kept, states.Count - kept);
        times.RemoveRange(kept, times.Count - kept);
    }
}
