using MultistateHpc.Numerics;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Likelihood;

/// <summary>
/// Finds the maximum of a log-likelihood, makes sure that it is one, and says which parameters have none.
/// </summary>
internal sealed class Maximiser(LikelihoodModel model, LogLikelihood likelihood, Scaling scaling)
{
    private const int StepsBetweenChecks = 40;
    private const int MostRounds = 40;

    /// <summary>
    /// A gain in the log-likelihood that is more than rounding or an unfinished search could explain.
    /// </summary>
    private const double RealGain = 1e-6;

    /// <summary>The log-likelihood where quadratures were last found good. They need no new check so near.</summary>
    private double checkedAt;

    public Maximum From(double[] start)
    {
        checkedAt = double.NaN;
        var search = new Search(likelihood, new Coordinates(model, scaling, start));
        QuasiNewton optimiser = search.Optimiser;
        if (!search.MoveTo(new double[search.Count]))
        {
            return new(FitStatus.Failed, "the likelihood is 0 or not a number at the start", start, double.NaN, 0);
        }

        search.RefreshCurvature();
        double previous = double.NegativeInfinity;
        for (int round = 0; round < MostRounds; round++)
        {
            double reached = optimiser.Value;
            search.Climb(StepsBetweenChecks + search.Count);
            bool arrived = optimiser.State != SearchState.Searching || optimiser.Value - reached < 0.01;
            if (Refine(search, arrived) || optimiser.State == SearchState.Searching)
            {
                continue;
            }

            Curvature? curvature = Measure(search);
            if (curvature is null)
            {
                return Unfinished(search, "the likelihood is not a number next to the last point");
            }

            if (Escape(search, curvature))
            {
                continue;
            }

            // The search's own curvature was only a guess, so the real one has the last word.
            optimiser.UseCurvature(curvature.Guide);
            bool stuck = optimiser.Value - previous < RealGain / 10;
            if (optimiser.Decrement < RealGain || (stuck && Decrement(search, curvature) < 1e-4))
            {
                return curvature.BendsUp ? Unfinished(search, "the last point is a saddle") : Finish(search, curvature);
            }

            if (stuck)
            {
                return Unfinished(search, "no step gains anything, though the gradient is not 0");
            }

            previous = optimiser.Value;
        }

        return Unfinished(search, $"the likelihood was still rising after {optimiser.Iterations} iterations");
    }

    /// <summary>
    /// The highest log-likelihood near some values with one parameter held, and where; NaN if none is found.
    /// </summary>
    public (double Value, double[] Values) Profile(double[] start, int held)
    {
        var search = new Search(likelihood, new Coordinates(model, scaling, start, held));
        return (search.ClimbFromAnchor() ? search.Optimiser.Value : double.NaN, search.Values);
    }

    private static double Decrement(Search search, Curvature curvature) =>
        Vectors.Sandwich(search.Optimiser.Gradient, curvature.Covariance, search.Count).Sum();

    private static Maximum Unfinished(Search search, string reason) =>
        new(FitStatus.NotConverged, reason, search.Values, search.Optimiser.Value, search.Optimiser.Iterations);

    /// <summary>The point after a Newton step over the directions that are determined.</summary>
    private static double[] NewtonPoint(Search search, Curvature curvature)
    {
        double[] z = new double[search.Count];
        Vectors.Multiply(curvature.Covariance, search.Optimiser.Gradient, z);
        Vectors.AddScaled(z, 1, search.Optimiser.Point);
        return z;
    }

    /// <summary>
    /// Looks along each flat direction for higher ground. The gradient cannot show it: far out on the log scale it is
    /// tiny, whether or not the rate belongs there.
    /// </summary>
    private static bool Escape(Search search, Curvature curvature)
    {
        (double best, double[]? place) = (search.Optimiser.Value + (10 * RealGain), null);
        foreach ((double[] direction, int sign) in curvature.Flat.SelectMany(d => new[] { (d, 1), (d, -1) }))
        {
            foreach (double distance in (double[])[0.25, 1, 3, 6, 10, 15, 21, 28])
            {
                double[] z = [.. search.Optimiser.Point];
                Vectors.AddScaled(z, sign * distance, direction);
                double value = search.Evaluate(z);
                (best, place) = value > best ? (value, z) : (best, place);
                if (!(value > search.Optimiser.Value - 1e-3))
                {
                    break;
                }
            }
        }

        if (place is null || !search.MoveTo(place))
        {
            return false;
        }

        search.RefreshCurvature();
        return true;
    }

    /// <summary>
    /// Makes quadratures and meshes good enough here. If one was so far off that the search had been climbing its
    /// error, the start may now be the better place.
    /// </summary>
    private bool Refine(Search search, bool arrived)
    {
        double before = search.Optimiser.Value;
        if (Math.Abs(before - checkedAt) < 1e-3)
        {
            return false;
        }

        // On the way, a quadrature need only be good enough not to mislead.
        checkedAt = arrived ? before : double.NaN;
        (double tolerance, double meshTolerance) = arrived ? (LogLikelihood.Tolerance, 1e-6) : (1e-4, 1e-4);
        if (!likelihood.Refine(search.Values, tolerance, meshTolerance))
        {
            return false;
        }

        double[] origin = new double[search.Count];
        if (!search.MoveTo([.. search.Optimiser.Point]) || Math.Abs(search.Optimiser.Value - before) > 1)
        {
            if (search.Optimiser.Value == before || search.Evaluate(origin) > search.Optimiser.Value)
            {
                search.MoveTo(origin);
            }

            search.RefreshCurvature();
        }

        return true;
    }

    private Curvature? Measure(Search search)
    {
        double[] rough = search.Information(scaling.TimeSpread, careful: false);
        if (!search.Coordinates.IsEntangled && Curvature.IfClear(rough, search.Count) is { } clear)
        {
            return clear;
        }

        // On a curved ridge even a small gradient looks like curvature, so first get to the very top.
        if (rough.All(double.IsFinite))
        {
            double[] firm = [.. rough];
            for (int k = 0; k < firm.Length; k += search.Count + 1)
            {
                firm[k] += 1e-2 + (1e-5 * Math.Abs(firm[k]));
            }

            double[] z = NewtonPoint(search, Curvature.Of(firm, search.Count)!);
            if (search.Evaluate(z) >= search.Optimiser.Value - 1e-10)
            {
                search.MoveTo(z);
            }
        }

        return Curvature.Of(search.Information(scaling.TimeSpread, careful: true), search.Count);
    }

    private Maximum Finish(Search search, Curvature curvature)
    {
        // The curvature was measured on a mesh good to six digits, and the last steps are taken on one good to eight.
        QuasiNewton optimiser = search.Optimiser;
        if (likelihood.Finish(search.Values) && search.MoveTo([.. optimiser.Point]))
        {
            optimiser.UseCurvature(curvature.Covariance);
            search.Climb(3);
        }

        double gain = Decrement(search, curvature) / 2;
        bool polish = gain < RealGain;
        double[] values = search.Coordinates.ValuesAt(polish ? NewtonPoint(search, curvature) : optimiser.Point);
        double top = optimiser.Value + (polish ? gain : 0);
        double[] jacobian = search.Coordinates.Jacobian(values);
        var maximum = new Maximum(FitStatus.Converged, "the gradient is 0", values, top, optimiser.Iterations)
        {
            Covariance = search.Count == 0
                ? new double[values.Length * values.Length]
                : Vectors.Sandwich(jacobian, curvature.Covariance, search.Count),
        };
        double[] unbounded = search.Coordinates.Jacobian(values, bounded: false);
        return likelihood.Error > 0.01
            ? Unfinished(search, $"the likelihood could be worked out only to within {likelihood.Error:G2} here")
            : curvature.Flat.Count == 0 ? maximum
            : Classify(search, maximum, Curvature.Moving(unbounded, values.Length, curvature.Flat));
    }

    /// <summary>
    /// Tells apart the flat parameters. A direction that no subject's score has, even at an ordinary point, is one that
    /// the data cannot determine. Any other flat one is flat because it leads to infinity.
    /// </summary>
    private Maximum Classify(Search search, Maximum maximum, bool[] flat)
    {
        double[] ordinary = [.. Enumerable.Range(1, search.Count).Select(k => 0.3 * Math.Sin(k))];
        double[] outer = search.OuterProduct(ordinary);
        List<double[]> blind = !outer.All(double.IsFinite) ? [] : Curvature.Orthonormal(Spectrum
            .Scaled(outer, search.Count, Math.Max(1e-6 * outer.Max(), 1e-100))
            .Where(axis => axis.Value < 1e-12));
        double[] start = search.Coordinates.ValuesAt(ordinary);
        bool[] open = Curvature.Moving(search.Coordinates.Jacobian(start), flat.Length, blind);

        // A ridge can end at a boundary, where the rest of it looks determined. With very few subjects scores lack
        // directions too, and then there is no ridge. Holding the flat parameter inside shows which it is.
        int end = Enumerable.Range(0, flat.Length).FirstOrDefault(i => open[i] && flat[i], -1);
        if (end < 0 || (open.Where((isOpen, i) => isOpen && !flat[i]).Any()
            && !(Profile(start, end).Value > maximum.LogLikelihood - 1e-4)))
        {
            Array.Clear(open);
        }

        FitStatus[] statuses = [.. flat.Select(
            (isFlat, i) => open[i] ? FitStatus.NotIdentified : isFlat ? FitStatus.Boundary : FitStatus.Converged)];
        string?[] reasons =
        [
            Name(FitStatus.NotIdentified, "the data cannot determine"),
            Name(FitStatus.Boundary, "the likelihood has no finite maximum in"),
        ];
        return maximum with
        {
            Status = statuses.Max(),
            Statuses = statuses,
            Reason = string.Join("; ", reasons.OfType<string>()),
            Undetermined = open.Contains(true) ? blind.Count : 0,
        };

        string? Name(FitStatus status, string words) => !statuses.Contains(status) ? null
            : $"{words} {string.Join(", ", model.Parameters.Where((_, i) => statuses[i] == status))}";
    }
}
