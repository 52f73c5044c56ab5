using MathNet.Numerics.RootFinding;
using MultistateHpc.Models;

namespace MultistateHpc.Prediction;

/// <summary>The solvers of several kinds of people, and their weights.</summary>
internal sealed record Mixture(OccupancySolver[] Solvers, double[] Weights)
{
    public double Mean(Func<OccupancySolver, double> value)
    {
        double sum = 0;
        for (int k = 0; k < Solvers.Length; k++)
        {
            sum += Weights[k] * value(Solvers[k]);
        }

        return sum;
    }

    public double Occupancy(int state, double time) => Mean(solver => solver.Occupancy(time)[state]);

    public double Occupancy(ulong states, double time) => Mean(solver => Total(solver.Occupancy(time), states));

    public double LengthOfStay(ulong states, double time) => Mean(solver => Total(solver.LengthOfStay(time), states));

    public static double Total(double[] byState, ulong states)
    {
        double sum = 0;
        for (int s = 0; s < byState.Length; s++)
        {
            sum += StateGraph.Contains(states, s) ? byState[s] : 0;
        }

        return sum;
    }

    /// <summary>
    /// The time from each solver's start until some states, which cannot be left, hold a share of the people.
    /// Infinite if they never do.
    /// </summary>
    public double TimeUntil(ulong states, double share)
    {
        if (!(share > 0) || Solvers.Length == 0)
        {
            return double.NaN;
        }

        (double low, double high) = (0, Solvers[Array.IndexOf(Weights, Weights.Max())].Scale);
        if (Excess(low) >= 0)
        {
            return 0;
        }

        for (int doublings = 0; Excess(high) < 0; doublings++)
        {
            if (doublings == 60)
            {
                return double.PositiveInfinity;
            }

            (low, high) = (high, 2 * high);
        }

        return !double.IsNaN(Excess(high))
            && Brent.TryFindRoot(x => Excess(x * high), low / high, 1, 1e-13, 200, out double root)
            ? root * high
            : double.NaN;

        double Excess(double wait) =>
            (Mean(solver => Total(solver.Occupancy(solver.InitialCondition.Time + wait), states)) / share) - 1;
    }
}
