using MathNet.Numerics.RootFinding;
using MultistateHpc.Compute;
using MultistateHpc.Data;
using MultistateHpc.Designs;
using MultistateHpc.Designs.FollowUp;
using MultistateHpc.Models;
using MultistateHpc.Prediction;
using MultistateHpc.Results;
using MultistateHpc.Simulation;

namespace MultistateHpc.Estimation.Survival.Fitting;

/// <summary>
/// The process that a sample is simulated from, with a quadrature over its population's covariates. It gives what
/// the estimators aim at. What cannot be worked out is NaN.
/// </summary>
internal sealed class TrueProcess
{
    private const int MaxNodes = 5000;
    private const int MaxSemiMarkovNodes = 1000;
    private const double Tolerance = 1e-6;

    /// <summary>
    /// The change between two rules at which the finer, about ten times closer, is no longer good enough.
    /// </summary>
    private const double Doubtful = 1e-3;

    private const int EntryPoints = 64;

    private readonly FollowUpSimulator simulator;
    private readonly Model model;
    private readonly CovariateQuadrature quadrature;
    private readonly ModelRows rows;
    private readonly double[] values;

    private TrueProcess(FollowUpSimulator simulator, CovariateQuadrature quadrature)
    {
        (this.simulator, this.quadrature, model) = (simulator, quadrature, simulator.Model);
        (rows, values) = (new(model, quadrature.Covariates), model.StatedValues("simulate"));
    }

    /// <summary>The covariates of each kind of person.</summary>
    public Covariates Nodes => quadrature.Covariates;

    /// <summary>
    /// The truths that some function finds, under ever finer quadratures that tell apart the covariates of the model,
    /// of the sampling and of the analysis. There are none unless each of these has a distribution.
    /// </summary>
    public static Dictionary<Estimand, double> Truths(
        SampleSource source, IEnumerable<string> covariates, Func<TrueProcess, Dictionary<Estimand, double>> find)
    {
        var simulator = (FollowUpSimulator)source;
        (Model model, Population population) = (simulator.Model, source.Context.Population);
        string?[] parents = [simulator.Censoring?.Parent, simulator.Entry?.Parent];
        string[] names = [.. model.CovariateNames, .. covariates, .. parents.OfType<string>()];
        bool known = OccupancySolver.CanFollow(model)
            && names.All(name => population.Distributions.Keys.Contains(name, StringComparer.OrdinalIgnoreCase));
        return PopulationQuadrature.Truths(
            known ? PopulationQuadrature.Points(population, names, model.IsMarkov ? MaxNodes : MaxSemiMarkovNodes) : [],
            points => find(new(simulator, CovariateQuadrature.Of(population, names, points))),
            Tolerance,
            Doubtful);
    }

    /// <summary>
    /// For each kind of person: their share of all born who are in the target's first state at its landmark, and the
    /// probability that one of those is in the second at each time.
    /// </summary>
    public (double Share, double[] Probabilities)[] Transitions(
        LandmarkTarget target, double[] times, ComputeContext compute)
    {
        var nodes = new (double, double[])[quadrature.Count];
        compute.For(nodes.Length, kind =>
        {
            (double share, double[] probabilities) = Transition(kind, target, times);
            nodes[kind] = (share * quadrature.Weights[kind], probabilities);
        });
        return nodes;
    }

    /// <summary>
    /// The probability that someone of a kind has entered the study by a time, and is not yet censored.
    /// </summary>
    public double Followed(int kind, double time)
    {
        Distribution? censoring = simulator.Censoring?.At(Nodes, kind);
        return (simulator.Entry?.At(Nodes, kind).Nodes(EntryPoints) ?? [(model.Origin, 1)])
            .Where(entry => entry.Value <= time && time - entry.Value < simulator.MaxFollowUp)
            .Sum(entry => entry.Weight * (1 - (censoring?.Cdf(time - entry.Value) ?? 0)));
    }

    /// <summary>
    /// A group's probability of no event by each time, given none before the earliest entry, of which the data say
    /// nothing. Null for a transition, which has competing events.
    /// </summary>
    public Func<double, double>? Survival(Endpoint endpoint, Group group)
    {
        if (endpoint.Label is not (Endpoint.EventFree or Endpoint.Overall))
        {
            return null;
        }

        bool[] holds = group.Holds(Nodes);
        (double Weight, Func<double, double> Free)[] nodes = [.. Enumerable.Range(0, quadrature.Count)
            .Where(kind => holds[kind])
            .Select(kind => (quadrature.Weights[kind], EventFree(kind, endpoint)))];
        double start = Math.Max(model.Origin, Enumerable.Range(0, quadrature.Count)
            .Where(kind => holds[kind])
            .Min(kind => simulator.Entry?.At(Nodes, kind).Lowest) ?? model.Origin);
        double atRisk = nodes.Sum(kind => kind.Weight * kind.Free(start));
        return time => nodes.Sum(kind => kind.Weight * kind.Free(Math.Max(time, start))) / atRisk;
    }

    /// <summary>The time at which a survival curve falls to one half.</summary>
    public double Median(Func<double, double> survival)
    {
        for (double length = 1.0 / 1024; length < 1e9; length *= 4)
        {
            if (!(survival(model.Origin + length) > 0.5))
            {
                return Brent.TryFindRoot(
                    d => survival(model.Origin + d) - 0.5, 0, length, 1e-10 * length, 100, out double median)
                    ? model.Origin + median
                    : double.NaN;
            }
        }

        return double.NaN;
    }

    /// <summary>
    /// The probability that one kind of person starts at risk of an endpoint, and still is at each time.
    /// </summary>
    private Func<double, double> EventFree(int kind, Endpoint endpoint)
    {
        int[] states = [.. StateGraph.Members(endpoint.AtRisk).Where(s => s < model.Graph.Count)];
        double[] shares = [.. quadrature.Initial[kind].Select((p, state) => states.Contains(state) ? p : 0)];
        var solver = OccupancySolver.Of(rows, kind, values, Birth(shares) with { Stops = endpoint.Ends });
        return time => states.Sum(state => solver.Occupancy(time)[state]);
    }

    /// <summary>A solver's check of its sum would cost a hundred times its work, at every node of every rule.</summary>
    private InitialCondition Birth(double[] shares) => new(shares, model.Origin) { IsVariant = true };

    private (double Share, double[] Probabilities) Transition(int kind, LandmarkTarget target, double[] times)
    {
        InitialCondition birth = Birth(quadrature.Initial[kind]);
        double landmark = Math.Max(target.Landmark, model.Origin);
        double share = OccupancySolver.Of(rows, kind, values, birth).Occupancy(landmark)[target.From];
        Func<double, double[]> after = OccupancySolver.FromLandmark(rows, kind, values, birth, target.From, landmark);
        return (share, Array.ConvertAll(times, time => after(time)[target.To]));
    }
}
