using MultistateHpc.Data;
using MultistateHpc.Models;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Survival.Fitting;

/// <summary>
/// A fitted baseline hazard, and where its parameters lie in a gradient of <see cref="CoxHazards"/>.
/// </summary>
/// <param name="Regression">Its model.</param>
/// <param name="Rows">Its data.</param>
/// <param name="Sums">Its steps.</param>
/// <param name="FirstStep">Where the entries of its slots start.</param>
/// <param name="FirstCoefficient">Where those of its model's coefficients start.</param>
internal sealed record FittedBaseline(
    CoxRegression Regression, CoxBaseline Rows, RiskSums Sums, int FirstStep, int FirstCoefficient);

/// <summary>One step of a transition's cumulative hazard: the slot of its baseline that has that time.</summary>
internal readonly record struct HazardStep(double Time, int Transition, int Slot);

/// <summary>
/// The steps of every transition in one stratum, in time order; the time from which somebody there is at risk in each
/// state; and the last time at which anyone is.
/// </summary>
internal sealed record StratumSteps(HazardStep[] Steps, double[] Begin, double End);

/// <summary>A person's stratum, and for each transition their scaled covariates and relative risk.</summary>
internal sealed record CoxPerson(StratumSteps Stratum, double[][] Covariates, double[] Risks);

/// <summary>
/// The fitted cumulative hazards of every transition, which step at the times of events. What is predicted from them
/// has a gradient: its derivatives in each baseline's steps and, through those steps too, in each model's coefficients.
/// Threads may share it.
/// </summary>
internal sealed class CoxHazards
{
    private readonly CoxTarget[] targets;
    private readonly Lazy<StratumSteps>[] strata;

    public CoxHazards(StateGraph graph, CoxSample sample, IEnumerable<CoxRegression> fits)
    {
        (Graph, Sample) = (graph, sample);
        List<FittedBaseline> baselines = [];
        foreach (CoxRegression fit in fits.Where(fit => fit.Structure.Targets[0].IsTransition))
        {
            int firstCoefficient = GradientLength;
            GradientLength += fit.Fit.Coefficients.Length;
            foreach ((CoxBaseline rows, RiskSums sums) in fit.Baselines.Zip(fit.Fit.Likelihood!.Parts))
            {
                baselines.Add(new(fit, rows, sums, GradientLength, firstCoefficient));
                GradientLength += sums.Sets.Times.Length;
            }
        }

        Baselines = baselines;
        targets = [.. graph.Transitions.Select(
            move => baselines.SelectMany(one => one.Rows.Targets).First(target => target.Label == move.Label))];
        BaselineOf = [.. targets.Select(target => baselines.First(one => one.Rows.Targets.Contains(target)))];
        strata = [.. Enumerable.Range(0, sample.StratumCount).Select(s => new Lazy<StratumSteps>(() => StepsOf(s)))];
    }

    public StateGraph Graph { get; }

    public CoxSample Sample { get; }

    public IReadOnlyList<FittedBaseline> Baselines { get; }

    /// <summary>The baseline of each transition.</summary>
    public FittedBaseline[] BaselineOf { get; }

    /// <summary>One baseline of each model, which tells where its coefficients lie.</summary>
    public IEnumerable<FittedBaseline> Models => Baselines.DistinctBy(baseline => baseline.Regression);

    public int GradientLength { get; }

    /// <summary>The person in each row of some covariates; null for one in a stratum that the sample lacks.</summary>
    public CoxPerson?[] People(Covariates covariates)
    {
        double[][][] columns = [.. targets.Zip(BaselineOf, (target, baseline) =>
            baseline.Regression.Structure.Columns(target, baseline.Sums.Sets.Coefficients, covariates))];
        return [.. Enumerable.Range(0, covariates.Rows).Select(row =>
        {
            double[][] z = [.. BaselineOf.Select(
                (baseline, j) => baseline.Sums.Sets.Standardise(Array.ConvertAll(columns[j], column => column[row])))];
            double[] risks = [.. BaselineOf.Select((baseline, j) =>
                Math.Exp(Vectors.Dot(z[j], baseline.Sums.Sets.Own(baseline.Regression.Fit.Coefficients))))];
            int stratum = Sample.StratumOf(covariates, row);
            return stratum < 0 ? null : new CoxPerson(strata[stratum].Value, z, risks);
        })];
    }

    /// <summary>The size of a step for a person.</summary>
    public double Size(CoxPerson person, HazardStep step) =>
        person.Risks[step.Transition] * BaselineOf[step.Transition].Sums.Step(step.Slot);

    /// <summary>Adds a multiple of the gradient of that size.</summary>
    public void AddGradient(CoxPerson person, HazardStep step, double factor, double[] gradient)
    {
        FittedBaseline baseline = BaselineOf[step.Transition];
        factor *= person.Risks[step.Transition];
        gradient[baseline.FirstStep + step.Slot] += factor;
        baseline.Sums.AddStepGradient(
            step.Slot, person.Covariates[step.Transition], factor, gradient.AsSpan(baseline.FirstCoefficient));
    }

    private StratumSteps StepsOf(int stratum)
    {
        (double[] begin, double end) = (new double[Graph.Count], double.NegativeInfinity);
        Array.Fill(begin, double.PositiveInfinity);
        List<HazardStep> steps = [];
        foreach ((int j, FittedBaseline baseline) in BaselineOf.Index())
        {
            (RiskSets sets, int from) = (baseline.Sums.Sets, Graph.Transitions[j].From);
            for (int slot = sets.Starts[stratum] + 1; slot < sets.Starts[stratum + 1]; slot++)
            {
                steps.Add(new(sets.Times[slot], j, slot));
            }

            (double first, double last) = baseline.Rows.Spans[targets[j]][stratum];
            (begin[from], end) = (Math.Min(begin[from], first), Math.Max(end, last));
        }

        int[] order = SortedTimes.Order([.. steps.Select(step => step.Time)]);
        return new(Array.ConvertAll(order, k => steps[k]), begin, end);
    }
}
