using MultistateHpc.Data;
using MultistateHpc.Models;
using MultistateHpc.Numerics;
using MultistateHpc.Simulation;

namespace MultistateHpc.Prediction;

/// <summary>
/// Points of age and covariates, each with its weight among all born and its probabilities of the states.
/// </summary>
internal sealed record CrossSectionPoints(Covariates Covariates, double[] Weights, double[][] Occupancy)
{
    /// <summary>The share of all born that each point puts in some states.</summary>
    public double[] WeightsIn(ulong states) =>
        [.. Weights.Zip(Occupancy, (weight, probabilities) => weight * Mixture.Total(probabilities, states))];
}

/// <summary>
/// A population on its sampling date: the share of all born who are in state j is the integral over age of
/// P(0, age)[j] times the density of births. Stationary births have the density 1, so that a share is a mean time
/// in the state, and only the shares of states that everyone leaves mean anything. For one thread.
/// </summary>
internal sealed class CrossSectionIntegrator
{
    private const int MaxBirthBreaks = 1000;

    private readonly Model model;
    private readonly double[] values;
    private readonly CovariateQuadrature quadrature;
    private readonly Births births;
    private readonly bool byBirth;
    private readonly ModelRows newborn;

    public CrossSectionIntegrator(Model model, double[] values, CovariateQuadrature quadrature, Births births)
    {
        (this.model, this.values, this.quadrature, this.births) = (model, values, quadrature, births);
        byBirth = births.IsDated && model.CovariateNames.Contains(Covariates.Birth, StringComparer.OrdinalIgnoreCase);
        newborn = BornAt(byBirth ? model.Origin : double.NaN);
    }

    /// <summary>The ages that are counted.</summary>
    public (double From, double To) Ages { get; init; } = (double.NegativeInfinity, double.PositiveInfinity);

    /// <summary>Ages at which something else that is to be integrated may jump.</summary>
    public double[] FurtherBreaks { get; init; } = [];

    /// <summary>Whether, with stationary births, some people never leave one of some states.</summary>
    public bool IsEndless(ulong states) => births.IsStationary && Enumerable.Range(0, quadrature.Count)
        .Select(kind => Follow(newborn, kind, kind))
        .Any(solver => double.IsNaN(solver.Horizon) || (solver.Lasting & states) != 0);

    /// <summary>A quadrature over everyone whose life has begun, with time, and birth if births are dated.</summary>
    public CrossSectionPoints Points(int order)
    {
        (List<int> covariateNodes, List<double> ages, List<double> weights, List<double[]> occupancy) = ([], [], [],
            []);
        for (int kind = 0; kind < quadrature.Count; kind++)
        {
            OccupancySolver solver = Follow(newborn, kind, kind);
            (double Age, double Weight)[] nodes = AgeNodes(kind, solver, order);
            double[] own = Array.ConvertAll(nodes, node => node.Age);
            covariateNodes.AddRange(Enumerable.Repeat(kind, own.Length));
            ages.AddRange(own);
            weights.AddRange(nodes.Select(node => quadrature.Weights[kind] * node.Weight));
            occupancy.AddRange(Occupancy(kind, solver, own));
        }

        return new(WithAges([.. covariateNodes], [.. ages]), [.. weights], [.. occupancy]);
    }

    /// <summary>The share of all born who are in each state.</summary>
    public double[] Shares(int order)
    {
        double[] shares = new double[model.Graph.Count];
        for (int kind = 0; kind < quadrature.Count; kind++)
        {
            Distribution? distribution = births.Age?.At(quadrature.Covariates, kind);
            if (!byBirth && IsFlat(distribution))
            {
                // Under a constant birth rate the integral is a stay, which needs no nodes.
                OccupancySolver solver = Follow(newborn, kind, kind, withStays: true);
                (double from, double to) = Range(distribution);
                double weight = quadrature.Weights[kind] * ((distribution as PiecewiseLinear)?.Heights[0] ?? 1);
                Vectors.AddScaled(shares, -weight, solver.LengthOfStay(from));
                Vectors.AddScaled(shares, weight, solver.LengthOfStay(Math.Max(from, to)));
                continue;
            }

            OccupancySolver pilot = Follow(newborn, kind, kind);
            (double Age, double Weight)[] nodes = AgeNodes(kind, pilot, order);
            foreach ((int k, double[] probabilities) in Occupancy(
                kind, pilot, [.. nodes.Select(node => node.Age)]).Index())
            {
                Vectors.AddScaled(shares, quadrature.Weights[kind] * nodes[k].Weight, probabilities);
            }
        }

        return shares;

        static bool IsFlat(Distribution? distribution) =>
            distribution is null
                || (distribution is PiecewiseLinear { Heights: [double first, double last] } && first == last);
    }

    /// <summary>For each age, what it adds to each state's share: a density, or with cohorts a mass.</summary>
    public double[][] ByAge(double[] ages)
    {
        double[][] result = [.. ages.Select(_ => new double[model.Graph.Count])];
        for (int kind = 0; kind < quadrature.Count; kind++)
        {
            Distribution? distribution = births.Age?.At(quadrature.Covariates, kind);
            (double from, double to) = Range(distribution);
            foreach ((int k, double[] probabilities) in Occupancy(kind, Follow(newborn, kind, kind), ages).Index())
            {
                double density = ages[k] < from || ages[k] > to ? 0
                    : distribution is Discrete ? distribution.Nodes(1).Where(one => one.Value == ages[k]).Sum(
                        one => one.Weight)
                    : (distribution as PiecewiseLinear)?.Density(ages[k]) ?? 1;
                Vectors.AddScaled(result[k], quadrature.Weights[kind] * density, probabilities);
            }
        }

        return result;
    }

    private ModelRows BornAt(double age) => new(model, double.IsNaN(age)
        ? quadrature.Covariates
        : quadrature.With(new(Covariates.Birth, [births.Date - age])).Covariates);

    private OccupancySolver Follow(ModelRows rows, int row, int kind, bool withStays = false) =>
        OccupancySolver.Of(rows, row, values, new(quadrature.Initial[kind], model.Origin) { WithStays = withStays });

    private Covariates WithAges(int[] covariateNodes, double[] ages)
    {
        Covariates covariates = quadrature.Covariates.Take(covariateNodes).With(new(Covariates.Time, ages));
        return births.IsDated
            ? covariates.With(new(Covariates.Birth, Array.ConvertAll(ages, age => births.Date - age)))
            : covariates;
    }

    /// <summary>Where hazards depend on the date of birth, each age has a solver of its own.</summary>
    private double[][] Occupancy(int kind, OccupancySolver shared, double[] ages)
    {
        if (!byBirth)
        {
            return Array.ConvertAll(ages, shared.Occupancy);
        }

        ModelRows rows = new(model, WithAges([.. Enumerable.Repeat(kind, ages.Length)], ages));
        InitialCondition initialCondition = new(quadrature.Initial[kind], model.Origin);
        return [.. ages.Select((age, row) =>
            OccupancySolver.Of(
                rows, row, values, initialCondition with { IsVariant = row != ages.Length / 2 }).Occupancy(age))];
    }

    private (double From, double To) Range(Distribution? distribution) => distribution is PiecewiseLinear line
        ? (Math.Max(Math.Max(model.Origin, Ages.From), line.Breaks[0]), Math.Min(Ages.To, line.Breaks[^1]))
        : (Math.Max(model.Origin, Ages.From), Ages.To);

    private (double Age, double Weight)[] AgeNodes(int kind, OccupancySolver solver, int order)
    {
        Distribution? distribution = births.Age?.At(quadrature.Covariates, kind);
        (double from, double to) = Range(distribution);
        if (distribution is Discrete)
        {
            return [.. distribution.Nodes(1).Where(cohort => cohort.Value >= from && cohort.Value <= to).Order()];
        }

        if (double.IsPositiveInfinity(to))
        {
            to = solver.Horizon;
            to = byBirth && double.IsFinite(to) ? Math.Max(to, Follow(BornAt(to), kind, kind).Horizon) : to;
        }

        if (!(from < to))
        {
            return double.IsNaN(to) ? [(from, double.NaN)] : [];
        }

        var line = distribution as PiecewiseLinear;
        double[] breaks = [.. solver.Rates.Breaks(model.Origin, to), .. FurtherBreaks];
        double[] edges = Panels.Edges(
            model.Origin, from, to, solver.Scale, [.. breaks, .. line?.Breaks ?? [], .. BirthBreaks(breaks, to)]);
        return [.. Panels.Nodes(edges, order).Select(node => (node.Age, node.Weight * (line?.Density(node.Age) ?? 1)))];
    }

    /// <summary>The ages today of those who passed a break in age just as a table's period changed.</summary>
    private double[] BirthBreaks(double[] ageBreaks, double oldest)
    {
        double[] found = [.. model.Tables
            .SelectMany(table => table.YearCuts)
            .Where(year => year < births.Date)
            .SelectMany(_ => ageBreaks.Append(model.Origin), (year, age) => births.Date - year + age)
            .Where(age => age < oldest)
            .DistinctBy(age => Math.Round(age, 8))];
        return found.Length <= MaxBirthBreaks ? found : [];
    }
}
