using MultistateHpc.Models;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Survival.Fitting;

/// <summary>
/// The Aalen-type variances of one person's probabilities, as R's mstate has them (de Wreede, Fiocco and Putter, 2010).
/// At each step, with M = I + dA and p the probabilities after it,
///     C = M' C M + sum over transitions j and l of d cov(A_j, A_l) e_j e_l',    e_j = p_from(j) (1_to(j) - 1_from(j)),
/// where d cov is the step in the covariance of the two cumulative hazards since time began. That covariance is
/// G_j' V G_l, for the gradient G in the coefficients and their covariance V, plus the steps' own variances if j and l
/// share a baseline. Steps are taken to be uncorrelated, which they are not, since they share the coefficients.
/// </summary>
internal sealed class AalenRecursion
{
    private readonly CoxHazards hazards;
    private readonly CoxPerson person;
    private readonly IReadOnlyList<Transition> moves;
    private readonly int n;
    private readonly double[] p;
    private readonly double[] covariance;

    // For each transition: the size of its present step, the step in G, V times that, and V G before it.
    private readonly double[] sizes;
    private readonly double[][] rises;
    private readonly double[][] scaledRises;
    private readonly double[][] scaledGradients;

    private AalenRecursion(CoxHazards hazards, CoxPerson person, double[] initial)
    {
        (this.hazards, this.person, moves, n) = (hazards, person, hazards.Graph.Transitions, initial.Length);
        (p, covariance, sizes) = ([.. initial], new double[n * n], new double[moves.Count]);
        (rises, scaledRises, scaledGradients) = (Zeros(), Zeros(), Zeros());

        double[][] Zeros() =>
            Array.ConvertAll(hazards.BaselineOf, one => new double[one.Regression.Fit.Statuses.Length]);
    }

    /// <summary>The variance of each state's probability, at each of some times in rising order.</summary>
    public static double[][] Variances(
        CoxHazards hazards, CoxPerson person, double[] initial, double start, double[] times)
    {
        var recursion = new AalenRecursion(hazards, person, initial);
        HazardStep[] steps = person.Stratum.Steps;
        double[][] variances = new double[times.Length][];
        for (int t = 0, first = 0, next = 0; t < times.Length; t++)
        {
            for (; first < steps.Length && steps[first].Time <= times[t]; first = next)
            {
                while (next < steps.Length && steps[next].Time == steps[first].Time)
                {
                    next++;
                }

                recursion.Advance(steps.AsSpan(first..next), steps[first].Time > start);
            }

            variances[t] = [.. initial.Select(
                (_, state) => recursion.covariance[state * (initial.Length + 1)] / hazards.Sample.MeanWeight)];
        }

        return variances;
    }

    private void Advance(ReadOnlySpan<HazardStep> steps, bool hasStarted)
    {
        foreach (HazardStep step in steps)
        {
            Measure(step);
        }

        if (hasStarted)
        {
            Multiply(steps, p, 0, 1);
            for (int k = 0; k < 2 * n; k++)
            {
                Multiply(steps, covariance, k < n ? k * n : k - n, k < n ? 1 : n);
            }

            foreach (HazardStep step in steps)
            {
                AddCovariances(step);
            }
        }

        foreach (HazardStep step in steps)
        {
            Vectors.AddScaled(scaledGradients[step.Transition], 1, scaledRises[step.Transition]);
            Array.Clear(scaledRises[step.Transition]);
        }
    }

    private void Measure(HazardStep step)
    {
        (int j, FittedBaseline baseline) = (step.Transition, hazards.BaselineOf[step.Transition]);
        sizes[j] = hazards.Size(person, step);
        Array.Clear(rises[j]);
        baseline.Sums.AddStepGradient(step.Slot, person.Covariates[j], person.Risks[j], rises[j]);
        double[] inverse = baseline.Regression.Fit.Covariance;
        foreach (int k in baseline.Sums.Sets.Coefficients)
        {
            Vectors.AddScaled(scaledRises[j], rises[j][k], inverse.AsSpan(k * rises[j].Length));
        }
    }

    /// <summary>Multiplies a row vector by M. Its entries lie some stride apart.</summary>
    private void Multiply(ReadOnlySpan<HazardStep> steps, double[] vector, int first, int stride)
    {
        Span<double> moved = stackalloc double[steps.Length];
        for (int k = 0; k < steps.Length; k++)
        {
            moved[k] = sizes[steps[k].Transition] * vector[first + (stride * moves[steps[k].Transition].From)];
        }

        for (int k = 0; k < steps.Length; k++)
        {
            vector[first + (stride * moves[steps[k].Transition].From)] -= moved[k];
            vector[first + (stride * moves[steps[k].Transition].To)] += moved[k];
        }
    }

    /// <summary>The half of d cov(A_j, A_l) that is due to the step of j, for every l, and its transpose.</summary>
    private void AddCovariances(HazardStep step)
    {
        (int j, FittedBaseline own) = (step.Transition, hazards.BaselineOf[step.Transition]);
        for (int l = 0; l < moves.Count; l++)
        {
            if (hazards.BaselineOf[l].Regression != own.Regression)
            {
                continue;
            }

            double half = hazards.BaselineOf[l].Sums == own.Sums
                ? person.Risks[j] * person.Risks[l] * own.Sums.StepVariance(step.Slot) / 2
                : 0;
            foreach (int k in own.Sums.Sets.Coefficients)
            {
                half += rises[j][k] * (scaledGradients[l][k] + (scaledRises[l][k] / 2));
            }

            (Transition a, Transition b) = (moves[j], moves[l]);
            double amount = half * p[a.From] * p[b.From];
            AddBoth(a.From, b.From, amount);
            AddBoth(a.To, b.To, amount);
            AddBoth(a.From, b.To, -amount);
            AddBoth(a.To, b.From, -amount);
        }
    }

    private void AddBoth(int row, int column, double amount)
    {
        covariance[(row * n) + column] += amount;
        covariance[(column * n) + row] += amount;
    }
}
