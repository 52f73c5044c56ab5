using MultistateHpc.Data;
using MultistateHpc.Models;
using MultistateHpc.Numerics;
using MultistateHpc.Simulation;

namespace MultistateHpc.Prediction;

/// <summary>Points of age and covariates, each with its weight among all born and its chances of the states.</summary>
internal sealed record CensusPoints(Covariates Covariates, double[] Weights, double[][] Occupancy)
{
    /// <summary>The share of all born that each point puts in some states.</summary>
    public double[] WeightsIn(ulong states) =>
        [.. Weights.Zip(Occupancy, (weight, chances) => weight * Mixture.Total(chances, states))];
}

/// <summary>
/// A population on its sampling date: the share of all born who are in state j is the integral over age of
/// P(0, age)[j] times the density of births. Stationary births have the density 1, so that a share is a mean time
/// in the state, and only the shares of states that everyone leaves mean anything. For one thread.
/// </summary>
internal sealed class Census
{
    private const int MostBirthBreaks = 1000;

    private readonly Model model;
    private readonly double[] values;
    private readonly People people;
    private readonly Births births;
    private readonly bool byBirth;
    private readonly ModelRows newborn;

    public Census(Model model, double[] values, People people, Births births)
    {
        (this.model, this.values, this.people, this.births) = (model, values, people, births);
        byBirth = births.IsDated && model.CovariateNames.Contains(Covariates.Birth, StringComparer.OrdinalIgnoreCase);
        newborn = BornAt(byBirth ? model.Origin : double.NaN);
    }

    /// <summary>The ages that are counted.</summary>
    public (double From, double To) Ages { get; init; } = (double.NegativeInfinity, double.PositiveInfinity);

    /// <summary>Whether, with stationary births, some people never leave one of some states.</summary>
    public bool IsEndless(ulong states) => births.IsStationary && Enumerable.Range(0, people.Count)
        .Select(kind => Follow(newborn, kind, kind))
        .Any(course => double.IsNaN(course.Horizon) || (course.Lasting & states) != 0);

    /// <summary>A quadrature over everyone whose life has begun, with time, and birth if births are dated.</summary>
    public CensusPoints Points(int order)
    {
        (List<int> kinds, List<double> ages, List<double> weights, List<double[]> occupancy) = ([], [], [], []);
        for (int kind = 0; kind < people.Count; kind++)
        {
            Course course = Follow(newborn, kind, kind);
            (double Age, double Weight)[] nodes = AgeNodes(kind, course, order);
            double[] own = Array.ConvertAll(nodes, node => node.Age);
            kinds.AddRange(Enumerable.Repeat(kind, own.Length));
            ages.AddRange(own);
            weights.AddRange(nodes.Select(node => people.Weights[kind] * node.Weight));
            occupancy.AddRange(Occupancy(kind, course, own));
        }

        return new(WithAges([.. kinds], [.. ages]), [.. weights], [.. occupancy]);
    }

    /// <summary>The share of all born who are in each state.</summary>
    public double[] Shares(int order)
    {
        double[] shares = new double[model.Graph.Count];
        for (int kind = 0; kind < people.Count; kind++)
        {
            Distribution? law = births.Age?.At(people.Covariates, kind);
            if (!byBirth && IsFlat(law))
            {
                // Under a constant birth rate the integral is a stay, which needs no nodes.
                Course course = Follow(newborn, kind, kind, withStays: true);
                (double from, double to) = Range(law);
                double weight = people.Weights[kind] * ((law as PiecewiseLinear)?.Heights[0] ?? 1);
                Vectors.AddScaled(shares, -weight, course.Stay(from));
                Vectors.AddScaled(shares, weight, course.Stay(Math.Max(from, to)));
                continue;
            }

            Course pilot = Follow(newborn, kind, kind);
            (double Age, double Weight)[] nodes = AgeNodes(kind, pilot, order);
            foreach ((int k, double[] chances) in Occupancy(kind, pilot, [.. nodes.Select(node => node.Age)]).Index())
            {
                Vectors.AddScaled(shares, people.Weights[kind] * nodes[k].Weight, chances);
            }
        }

        return shares;

        static bool IsFlat(Distribution? law) =>
            law is null || (law is PiecewiseLinear { Heights: [double first, double last] } && first == last);
    }

    /// <summary>For each age, what it adds to each state's share: a density, or with cohorts a mass.</summary>
    public double[][] ByAge(double[] ages)
    {
        double[][] result = [.. ages.Select(_ => new double[model.Graph.Count])];
        for (int kind = 0; kind < people.Count; kind++)
        {
            Distribution? law = births.Age?.At(people.Covariates, kind);
            (double from, double to) = Range(law);
            foreach ((int k, double[] chances) in Occupancy(kind, Follow(newborn, kind, kind), ages).Index())
            {
                double density = ages[k] < from || ages[k] > to ? 0
                    : law is Discrete ? law.Nodes(1).Where(one => one.Value == ages[k]).Sum(one => one.Weight)
                    : (law as PiecewiseLinear)?.Density(ages[k]) ?? 1;
                Vectors.AddScaled(result[k], people.Weights[kind] * density, chances);
            }
        }

        return result;
    }

    private ModelRows BornAt(double age) => new(model, double.IsNaN(age)
        ? people.Covariates
        : people.With(new(Covariates.Birth, [births.Date - age])).Covariates);

    private Course Follow(ModelRows rows, int row, int kind, bool withStays = false) =>
        Course.Of(rows, row, values, new(people.Initial[kind], model.Origin) { WithStays = withStays });

    private Covariates WithAges(int[] kinds, double[] ages)
    {
        Covariates covariates = people.Covariates.Take(kinds).With(new(Covariates.Time, ages));
        return births.IsDated
            ? covariates.With(new(Covariates.Birth, Array.ConvertAll(ages, age => births.Date - age)))
            : covariates;
    }

    /// <summary>Where hazards depend on the date of birth, each age has a course of its own.</summary>
    private double[][] Occupancy(int kind, Course shared, double[] ages)
    {
        if (!byBirth)
        {
            return Array.ConvertAll(ages, shared.Occupancy);
        }

        ModelRows rows = new(model, WithAges([.. Enumerable.Repeat(kind, ages.Length)], ages));
        Outset outset = new(people.Initial[kind], model.Origin);
        return [.. ages.Select((age, row) =>
            Course.Of(rows, row, values, outset with { IsVariant = row != ages.Length / 2 }).Occupancy(age))];
    }

    private (double From, double To) Range(Distribution? law) => law is PiecewiseLinear line
        ? (Math.Max(Math.Max(model.Origin, Ages.From), line.Breaks[0]), Math.Min(Ages.To, line.Breaks[^1]))
        : (Math.Max(model.Origin, Ages.From), Ages.To);

    private (double Age, double Weight)[] AgeNodes(int kind, Course course, int order)
    {
        Distribution? law = births.Age?.At(people.Covariates, kind);
        (double from, double to) = Range(law);
        if (law is Discrete)
        {
            return [.. law.Nodes(1).Where(cohort => cohort.Value >= from && cohort.Value <= to).Order()];
        }

        if (double.IsPositiveInfinity(to))
        {
            to = course.Horizon;
            to = byBirth && double.IsFinite(to) ? Math.Max(to, Follow(BornAt(to), kind, kind).Horizon) : to;
        }

        if (!(from < to))
        {
            return double.IsNaN(to) ? [(from, double.NaN)] : [];
        }

        var line = law as PiecewiseLinear;
        double[] breaks = course.Rates.Breaks(model.Origin, to);
        double[] edges = Panels.Edges(
            model.Origin, from, to, course.Scale, [.. breaks, .. line?.Breaks ?? [], .. BirthBreaks(breaks, to)]);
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
        return found.Length <= MostBirthBreaks ? found : [];
    }
}
