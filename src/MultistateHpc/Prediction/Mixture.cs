using MathNet.Numerics.RootFinding;
using MultistateHpc.Models;

namespace MultistateHpc.Prediction;

/// <summary>The courses of several kinds of people, and their weights.</summary>
internal sealed record Mixture(Course[] Courses, double[] Weights)
{
    public double Mean(Func<Course, double> value)
    {
        double sum = 0;
        for (int k = 0; k < Courses.Length; k++)
        {
            sum += Weights[k] * value(Courses[k]);
        }

        return sum;
    }

    public double Occupancy(int state, double time) => Mean(course => course.Occupancy(time)[state]);

    public double Occupancy(ulong states, double time) => Mean(course => Total(course.Occupancy(time), states));

    public double Stay(ulong states, double time) => Mean(course => Total(course.Stay(time), states));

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
    /// The time from each course's outset until some states, which cannot be left, hold a share of the people.
    /// Infinite if they never do.
    /// </summary>
    public double TimeUntil(ulong states, double share)
    {
        if (!(share > 0) || Courses.Length == 0)
        {
            return double.NaN;
        }

        (double low, double high) = (0, Courses[Array.IndexOf(Weights, Weights.Max())].Scale);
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
            (Mean(course => Total(course.Occupancy(course.Outset.Time + wait), states)) / share) - 1;
    }
}
