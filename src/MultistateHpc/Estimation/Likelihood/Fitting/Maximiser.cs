using MultistateHpc.Numerics;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Likelihood.Fitting;

/// <summary>
/// Finds the maximum of a log-likelihood, makes sure that it is one, and says which parameters have none. Each round
/// searches, checks the rules of integration, measures the information, and looks along its flat directions. Whatever
/// a step changes, the next round goes on from where the search stood.
/// </summary>
internal sealed class Maximiser(
    LikelihoodModel model, LogLikelihood likelihood, Scaling scaling, SearchOptions options)
{
    /// <summary>Where the rules were last found good enough for the end.</summary>
    private double[]? checkedAt;

    /// <summary>Where to try the latest search again; null if it did not end on a plateau.</summary>
    private double[]? plateauEdge;

    public SoftBounds Bounds { get; } = new(model, scaling);

    /// <summary>Searches from a start, and again from elsewhere if that may have missed a higher maximum.</summary>
    public Maximum From(double[] start)
    {
        Maximum best = Once(start);

        // Intensities too large for visits to tell from infinite make a plateau, and the way there may pass a peak.
        if (best.Status == FitStatus.Boundary && plateauEdge is { } edge)
        {
            best = Higher(best, edge);
        }

        // A susceptible share has ridges of its own, which can end lower than the model in which everyone is liable.
        if (model.SusceptibleLogits is { Length: > 0 } logits && best.Status != FitStatus.Failed)
        {
            (double nested, double[] values) = Profile(With(start, options.AllSusceptible), logits[0], replans: true);
            foreach (double logit in (double[])[options.MostSusceptible, options.AllSusceptible])
            {
                bool lower = !best.IsReached || best.LogLikelihood < nested - options.AcceptableDecrement;
                best = lower && !double.IsNaN(nested) ? Higher(best, With(values, logit)) : best;
            }

            return Restore(best);

            double[] With(double[] others, double logit) =>
                model.Tie([.. others.Select((value, i) => logits.Contains(i) ? logit : value)]);
        }

        return best;
    }

    /// <summary>Makes the rules of integration good for a maximum again, after a search elsewhere.</summary>
    public Maximum Restore(Maximum maximum)
    {
        if (maximum.IsReached)
        {
            likelihood.Refine(maximum.Values, options.FinalTolerance);
        }

        return maximum;
    }

    /// <summary>
    /// The highest log-likelihood near some values with one parameter held, and where; NaN if none is found. If the
    /// rules of integration are to follow it there, they must be restored afterwards.
    /// </summary>
    public (double Value, double[] Values) Profile(double[] start, int held, bool replans)
    {
        if (replans)
        {
            likelihood.Follow(start, options.FinalTolerance);
        }

        var coordinates = new Reparameterisation(model, scaling, start, held);
        var search = new Search(likelihood, coordinates, Bounds, options with { Trace = null, Replans = replans })
        {
            Tolerance = options.FinalTolerance,
        };
        return (search.MaximiseFromAnchor() ? search.Value : double.NaN, search.Values);
    }

    /// <summary>Some steps from a start, to see how high it leads; null if nothing is finite there.</summary>
    public Search? Explore(double[] start, SearchOptions rough, int steps)
    {
        likelihood.Follow(start);
        var search = new Search(likelihood, new(model, scaling, start), Bounds, rough);
        if (!search.Start())
        {
            return null;
        }

        search.Iterate(steps);
        return search;
    }

    /// <summary>The Newton step from the best point, given an inverse of the information.</summary>
    private static double[] NewtonDirection(Search search, double[] inverse)
    {
        double[] direction = new double[search.Point.Length];
        Vectors.Multiply(inverse, search.Gradient, direction);
        return direction;
    }

    private static double NewtonDecrement(Search search, double[] inverse) =>
        Vectors.Dot(search.Gradient, NewtonDirection(search, inverse));

    private static double[] NewtonPoint(Search search, double[] inverse)
    {
        double[] z = NewtonDirection(search, inverse);
        Vectors.AddScaled(z, 1, search.Point);
        return z;
    }

    /// <summary>A maximum, or that from another start if it is better.</summary>
    private Maximum Higher(Maximum first, double[] start)
    {
        likelihood.Follow(start);
        Maximum second = Once(start);
        bool higher = !first.IsReached || second.LogLikelihood > first.LogLikelihood + options.AcceptableDecrement;
        return second.IsReached && higher
            ? second with { Iterations = first.Iterations + second.Iterations }
            : Restore(first);
    }

    private Maximum Once(double[] start)
    {
        (checkedAt, plateauEdge) = (null, null);
        var search = new Search(likelihood, new Reparameterisation(model, scaling, start), Bounds, options);
        Maximum maximum = search.Start()
            ? Maximise(search)
            : Stop(search, Termination.NotFiniteAtStart) with { Values = start, LogLikelihood = double.NaN };
        options.Trace?.Invoke($"Stopped after {maximum.Iterations} iterations: {maximum.Reason}.");
        return maximum;
    }

    private Maximum Maximise(Search search)
    {
        double previous = double.NegativeInfinity;
        for (int round = 0; round < options.MaxRounds; round++)
        {
            double before = search.Value;
            search.Iterate(search.StepsPerRound, checkedAt is null ? options.NearTop : 0);
            if (search.IsSpent)
            {
                return Stop(search, Termination.BudgetSpent);
            }

            bool arrived = search.HasStopped || search.IsWithin(options.NearTop)
                || search.Value - before < options.SlowRound;
            if ((arrived && Bounds.WidenPressed(search.Values) && search.GoOnAfresh())
                || RefineRules(search, arrived) || !search.HasStopped)
            {
                continue;
            }

            if (ObservedInformation(search) is not { } information)
            {
                return Stop(search, Termination.NotFiniteNearby);
            }

            if ((information.Flat.Count > 0 && ProbeNullSpace(search, information)) || (Bounds.WidenDetermined(
                search.Objective.ActiveBounds(search.Point), information.Covariance) && search.GoOnAfresh()))
            {
                continue;
            }

            // The search's own curvature may have been a guess, so the measured one has the last word.
            search.UseCurvature(information.RegularisedInverse);
            bool stuck = search.Value - previous < options.RealGain / 10;
            if (search.Decrement < options.RealGain
                || (stuck && NewtonDecrement(search, information.Covariance) < options.AcceptableDecrement))
            {
                return information.IsIndefinite ? Stop(search, Termination.Saddle) : Finish(search, information);
            }

            if (stuck)
            {
                return Stop(search, Termination.NoProgress);
            }

            previous = search.Value;
        }

        return Stop(search, Termination.IterationLimit);
    }

    /// <summary>
    /// Makes the rules of integration good enough here; true if any changed. If one was so far off that the search had
    /// been climbing its error, the start may now be the better place.
    /// </summary>
    private bool RefineRules(Search search, bool arrived)
    {
        double before = search.Value;
        if (checkedAt is not null && search.DistanceFrom(checkedAt) < options.SamePlace)
        {
            return false;
        }

        checkedAt = arrived ? search.Point.AsSpan().ToArray() : null;
        search.Tolerance = arrived ? options.FinalTolerance : LogLikelihood.RoughTolerance;
        if (!likelihood.Refine(search.Values, search.Tolerance))
        {
            return false;
        }

        if (!search.MoveTo(search.Point) || Math.Abs(search.Value - before) > options.MisleadingError)
        {
            double[] anchor = new double[search.Point.Length];
            if (search.Value == before || search.Objective.Evaluate(anchor) > search.Value)
            {
                search.MoveTo(anchor);
            }

            search.ForgetCurvature();
        }

        options.Trace?.Invoke($"A finer rule of integration changed the log-likelihood by {search.Value - before:G2}.");
        return true;
    }

    /// <summary>The information at the best point, split into its directions; null if it is not finite.</summary>
    private InformationDecomposition? ObservedInformation(Search search)
    {
        int n = search.Objective.Count;
        double[] rough = Information(search, careful: false);
        if (!search.Objective.Coordinates.IsIllConditioned && InformationDecomposition.IfClear(rough, n) is { } clear)
        {
            return clear;
        }

        // On a curved ridge even a small gradient looks like curvature, so first get to the very top.
        if (rough.All(double.IsFinite))
        {
            double[] firm = [.. rough];
            for (int k = 0; k < firm.Length; k += n + 1)
            {
                firm[k] += options.Ridge + (options.RelativeRidge * Math.Abs(firm[k]));
            }

            double[] z = NewtonPoint(
                search, Cholesky.Inverse(firm, n) ?? InformationDecomposition.Of(firm, n)!.Covariance);
            if (search.Objective.Evaluate(z) >= search.Value - (options.DecrementTolerance / 100))
            {
                search.MoveTo(z);
            }
        }

        return InformationDecomposition.Of(Information(search, careful: true), n);
    }

    /// <summary>
    /// Minus the Hessian at the best point: exact if every component has one, and otherwise from differences of the
    /// gradient, good to about six digits or, with care and at several times the cost, to eight.
    /// </summary>
    private double[] Information(Search search, bool careful)
    {
        if (search.Information is { } known)
        {
            return known;
        }

        (ScaledObjective objective, int n) = (search.Objective, search.Objective.Count);
        double[] information = new double[n * n];
        if (double.IsFinite(likelihood.HessianCost)
            && objective.TryEvaluate(search.Point, new double[n], information, out _))
        {
            return information;
        }

        if (careful)
        {
            return Difference(options.CentralStep, -options.CentralStep);
        }

        likelihood.Near(search.Values, scaling.TimeSpread, n + 1, () => information = Difference(options.ForwardStep));
        return information;

        double[] Difference(double above, double below = 0) =>
            objective.DifferencedInformation(search.Point, search.Gradient, above, below);
    }

    /// <summary>
    /// Looks along each flat direction for higher ground, and moves there. The gradient cannot show it: far out on the
    /// log scale it is tiny, whether or not the rate belongs there.
    /// </summary>
    private bool ProbeNullSpace(Search search, InformationDecomposition information)
    {
        List<(double Value, double[] Place)> higher = [];
        foreach (double[] direction in information.Flat)
        {
            Probe(direction, 1);
            Probe(direction, -1);
        }

        double[]? place = higher.OrderByDescending(one => one.Value).Take(options.MaxConfirmations)
            .FirstOrDefault(one => !double.IsNaN(search.Confirm(one.Place, one.Value))).Place;
        if (place is null || !search.MoveTo(place))
        {
            return false;
        }

        options.Trace?.Invoke($"A flat direction led higher, to {search.Value:F8}.");
        search.ForgetCurvature();
        return true;

        void Probe(double[] direction, int sign)
        {
            // Further out along a way that the search has long been following, a few looks are enough.
            bool outward = sign * Vectors.Dot(direction, search.Point) > options.FarOut;
            foreach (double distance in options.ProbeDistances.Where((_, k) => !outward || k % 4 == 3))
            {
                double[] z = [.. search.Point];
                Vectors.AddScaled(z, sign * distance, direction);
                double value = search.Objective.Evaluate(z);
                higher.AddRange(value > search.Value + (10 * options.RealGain) ? [(value, z)] : []);
                if (!(value > search.Value - options.SameLevel))
                {
                    return;
                }
            }
        }
    }

    /// <summary>Takes a last Newton step, and gives the estimates with their covariance and statuses.</summary>
    private Maximum Finish(Search search, InformationDecomposition information)
    {
        if (likelihood.Error > options.MaxIntegrationError)
        {
            return Stop(search, Termination.Inaccurate);
        }

        Reparameterisation coordinates = search.Objective.Coordinates;
        double gain = NewtonDecrement(search, information.Covariance) / 2;
        bool polish = gain < options.RealGain;
        double[] values = coordinates.ValuesAt(polish ? NewtonPoint(search, information.Covariance) : search.Point);
        var bounded = BoundedParameters.Of(search.Objective, search.Point, values, information.Covariance);
        Maximum maximum = Stop(search, Termination.Converged) with
        {
            Values = values,
            LogLikelihood = search.Value + (polish ? gain : 0) + Bounds.Apply(values, [], []),
            Covariance = bounded.Covariance,
        };
        plateauEdge = information.Flat.Count == 0 ? null : PlateauEdge(search, information.Flat);
        return information.Flat.Count == 0 && !bounded.RunAway.Contains(true)
            ? maximum
            : FlatParameters.Classify(maximum, information.Flat, bounded.RunAway, model, search.Objective,
                (start, held) => Profile(start, held, replans: false));
    }

    /// <summary>
    /// Goes back along the flat directions until the likelihood has clearly fallen, if that brings a fast hazard down.
    /// </summary>
    private double[]? PlateauEdge(Search search, IReadOnlyList<double[]> flat)
    {
        double[] back = new double[search.Point.Length];
        foreach (double[] direction in flat)
        {
            Vectors.AddScaled(back, -Vectors.Dot(direction, search.Point), direction);
        }

        if (!scaling.HasFastHazardFalling(search.Values, ValuesAt(1)))
        {
            return null;
        }

        double share = 0.2;
        while (share < 0.9 && search.Objective.Evaluate(At(share)) > search.Value - options.PlateauDepth)
        {
            share += 0.2;
        }

        return ValuesAt(share);

        double[] At(double part) => [.. search.Point.Zip(back, (z, move) => z + (part * move))];

        double[] ValuesAt(double part) => search.Objective.Coordinates.ValuesAt(At(part));
    }

    private Maximum Stop(Search search, Termination why)
    {
        (FitStatus status, string reason) = why switch
        {
            Termination.Converged => (FitStatus.Converged, Maximum.AtTop),
            Termination.NotFiniteAtStart => (FitStatus.Failed, "the likelihood is 0 or not a number at the start"),
            _ => (FitStatus.NotConverged, why switch
            {
                Termination.NotFiniteNearby => "the likelihood is not a number next to the last point",
                Termination.BudgetSpent => $"the work allowed for a fit ran out after {search.Iterations} iterations",
                Termination.Saddle => "the last point is a saddle",
                Termination.NoProgress => "no step gains anything, though the gradient is not 0",
                Termination.IterationLimit => $"the likelihood was still rising after {search.Iterations} iterations",
                _ => $"the likelihood could be worked out only to within {likelihood.Error:G2} here",
            }),
        };
        return new(status, reason, search.Values, search.Value, search.Iterations) { Termination = why };
    }
}
