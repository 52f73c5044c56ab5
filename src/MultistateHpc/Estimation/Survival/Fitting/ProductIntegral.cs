using MultistateHpc.Models;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Survival.Fitting;

/// <summary>
/// What is added up along a path to some time: an amount for the state at that time, one for each unit of time in each
/// state, and one for each transition. The last two are discounted.
/// </summary>
internal sealed record Payoff(double[] Final, double[] PerTime, double[] PerEvent, double Discount = 0);

/// <summary>
/// One person's probabilities p(t) = p(s) prod (I + dA(u)) over the steps u in (s, t], and the adjoint of that product.
/// Going back from t, b(u) holds the mean payoff that is still to come from each state. The derivative of the mean
/// payoff in the step of h->j at u is then p_h(u-) (b_j(u) - b_h(u) + the amount for that transition).
/// </summary>
internal sealed class ProductIntegral
{
    private readonly CoxHazards hazards;
    private readonly CoxPerson person;
    private readonly double[] initial;
    private readonly double start;
    private readonly HazardStep[] steps;

    // For each step: its time, its two states, its size, and the probability of its first state just before it.
    private readonly double[] times;
    private readonly int[] from;
    private readonly int[] to;
    private readonly double[] sizes;
    private readonly double[] sources;

    /// <param name="hazards">The fit.</param>
    /// <param name="person">Whom it is for.</param>
    /// <param name="initial">The probability of each state at the start.</param>
    /// <param name="span">The start, and the last time that will be asked for.</param>
    /// <param name="stops">The states that are not left.</param>
    public ProductIntegral(
        CoxHazards hazards, CoxPerson person, double[] initial, (double Start, double End) span, ulong stops)
    {
        (this.hazards, this.person, this.initial, start) = (hazards, person, initial, span.Start);
        IReadOnlyList<Transition> moves = hazards.Graph.Transitions;
        steps = Array.FindAll(person.Stratum.Steps, step => step.Time > span.Start && step.Time <= span.End
            && !StateGraph.Contains(stops, moves[step.Transition].From));
        times = Array.ConvertAll(steps, step => step.Time);
        from = Array.ConvertAll(steps, step => moves[step.Transition].From);
        to = Array.ConvertAll(steps, step => moves[step.Transition].To);
        sizes = Array.ConvertAll(steps, step => hazards.Size(person, step));
        sources = new double[steps.Length];
        double[] p = [.. initial];
        for (int first = 0, next = 0; first < steps.Length; first = next)
        {
            for (; next < steps.Length && times[next] == times[first]; next++)
            {
                sources[next] = p[from[next]];
            }

            for (int k = first; k < next; k++)
            {
                p[from[k]] -= sources[k] * sizes[k];
                p[to[k]] += sources[k] * sizes[k];
            }

            for (int k = first; k < next; k++)
            {
                LowestProbability = Math.Min(LowestProbability, p[from[k]]);
            }
        }
    }

    /// <summary>Below 0 if the steps out of some state add up to more than 1.</summary>
    public double LowestProbability { get; }

    /// <summary>The mean payoff up to a time. A multiple of its gradient is added to any that is given.</summary>
    public double Mean(Payoff payoff, double time, double factor, double[]? gradient)
    {
        (double[] ahead, double[] changes) = ([.. payoff.Final], new double[hazards.Graph.Transitions.Count]);
        bool accrues = payoff.PerTime.AsSpan().ContainsAnyExcept(0);
        double later = time;
        for (int last = SortedTimes.CountUpTo(times, time) - 1, k = last; last >= 0; last = k)
        {
            Accrue(times[last]);
            double discount = payoff.Discount == 0 ? 1 : Math.Exp(-payoff.Discount * (times[last] - start));
            for (; k >= 0 && times[k] == times[last]; k--)
            {
                changes[last - k] = ahead[to[k]] - ahead[from[k]] + (discount * payoff.PerEvent[steps[k].Transition]);
            }

            for (int i = last; i > k; i--)
            {
                ahead[from[i]] += sizes[i] * changes[last - i];
                if (gradient is not null)
                {
                    hazards.AddGradient(person, steps[i], factor * sources[i] * changes[last - i], gradient);
                }
            }
        }

        Accrue(start);
        return Vectors.Dot(initial, ahead);

        void Accrue(double earlier)
        {
            if (accrues)
            {
                double rate = payoff.Discount;
                double length = rate == 0
                    ? later - earlier
                    : Math.Exp(-rate * (earlier - start)) * -Elementary.Expm1(-rate * (later - earlier)) / rate;
                Vectors.AddScaled(ahead, length, payoff.PerTime);
                later = earlier;
            }
        }
    }

    /// <summary>The sum of a transition's steps up to a time, with its gradient as for <see cref="Mean"/>.</summary>
    public double CumulativeHazard(int transition, double time, double factor, double[]? gradient)
    {
        double sum = 0;
        for (int k = 0; k < steps.Length && times[k] <= time; k++)
        {
            if (steps[k].Transition == transition)
            {
                sum += sizes[k];
                if (gradient is not null)
                {
                    hazards.AddGradient(person, steps[k], factor, gradient);
                }
            }
        }

        return sum;
    }
}
