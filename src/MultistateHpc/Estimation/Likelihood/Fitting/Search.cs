using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Likelihood.Fitting;

/// <summary>
/// Climbs a log-likelihood. It takes Newton steps if the exact Hessian is cheap, on coarse rules while the top is far.
/// Otherwise, and from wherever those fail, it is BFGS, started from the outer product of the scores (BHHH).
/// </summary>
internal sealed class Search
{
    /// <summary>A Newton step that has been cut to this share of its length leads nowhere.</summary>
    private const double ShortestStep = 1e-4;

    private readonly SearchOptions options;
    private readonly QuasiNewton bfgs;
    private readonly double[] trial;
    private readonly double[] trialGradient;
    private readonly double[] planned;
    private readonly double allowed;
    private double[] information;
    private double[] trialInformation;
    private NewtonStep? newton;
    private int newtonSteps;
    private bool newtonStalled;
    private bool needsBhhh = true;
    private bool isFar;
    private int resets;

    /// <summary>The steps in a row, on the same rules, that have gained next to nothing.</summary>
    private int idleSteps;

    /// <summary>The decrement that the rules are good enough for, and whether Value is from coarser ones.</summary>
    private (double Decrement, bool Changed) rules;

    public Search(LogLikelihood likelihood, Reparameterisation coordinates, SoftBounds bounds, SearchOptions options)
    {
        (Objective, this.options) = (new(likelihood, coordinates, bounds), options);
        allowed = likelihood.Work + options.Budget(likelihood.FirstCost, coordinates.Count);
        int n = coordinates.Count;
        bfgs = new QuasiNewton(n, options.DecrementTolerance);
        newton = likelihood.HessianCost <= options.MaxHessianCost ? new(coordinates, options) : null;
        (trial, trialGradient, planned) = (new double[n], new double[n], new double[n]);
        (information, trialInformation) =
            newton is null ? ([], []) : (Recycled.Array<double>(n * n), Recycled.Array<double>(n * n));
    }

    public ScaledObjective Objective { get; }

    /// <summary>The error in a subject that rules are planned for along the way.</summary>
    public double Tolerance { get; set; } = LogLikelihood.RoughTolerance;

    /// <summary>The best point so far.</summary>
    public double[] Point => bfgs.Point;

    public double Value => bfgs.Value;

    public double[] Gradient => bfgs.Gradient;

    /// <summary>The parameters at the best point.</summary>
    public double[] Values => Objective.Coordinates.ValuesAt(Point);

    /// <summary>The exact information at the best point while the steps are Newton's; otherwise null.</summary>
    public double[]? Information => newton is null ? null : information;

    public double Decrement => newton?.Decrement ?? bfgs.Decrement;

    public int Iterations => newtonSteps + bfgs.Iterations;

    /// <summary>Whether it has converged by its own curvature, or no step gains anything.</summary>
    public bool HasStopped => newton is null
        ? !needsBhhh && (bfgs.State != SearchState.Searching || idleSteps >= options.MaxIdleSteps)
        : newtonStalled || (newton.HasConverged && !rules.Changed);

    /// <summary>Whether it has done all the work that a search may.</summary>
    public bool IsSpent => Objective.Likelihood.Work > allowed;

    /// <summary>The steps after which rules of integration should be checked.</summary>
    public int StepsPerRound =>
        newton is null ? options.BfgsStepsPerRound + Objective.Count : options.NewtonStepsPerRound;

    /// <summary>Evaluates the anchor. False if nothing is finite there. <see cref="Iterate"/> must follow.</summary>
    public bool Start()
    {
        UseRulesFor(newton is null ? 0 : double.PositiveInfinity);
        double[] anchor = new double[Objective.Count];
        return MoveTo(anchor) || (UseRulesFor(0) && MoveTo(anchor));
    }

    /// <summary>
    /// Goes on from a point, with the curvature learnt so far. False, with no move, if nothing is finite there.
    /// </summary>
    public bool MoveTo(ReadOnlySpan<double> z)
    {
        z.CopyTo(trial);
        double value = EvaluateTrial();
        if (!double.IsNaN(value))
        {
            idleSteps = 0;
            Accept(value);
        }

        return !double.IsNaN(value);
    }

    /// <summary>Drops the curvature that BFGS has learnt, which belongs to another place or function.</summary>
    public void ForgetCurvature() => needsBhhh = true;

    /// <summary>Goes on from where it stands, after its penalty has changed.</summary>
    public bool GoOnAfresh()
    {
        ForgetCurvature();
        return MoveTo(Point);
    }

    /// <summary>Goes on by BFGS, from the inverse of an information.</summary>
    public void UseCurvature(double[] inverse)
    {
        (newton, needsBhhh, idleSteps) = (null, false, 0);
        bfgs.UseCurvature(inverse);
    }

    /// <summary>
    /// Steps until the search stops, has taken so many more, or by BFGS has a decrement below some level. It ends on
    /// the full rules.
    /// </summary>
    public void Iterate(int steps, double enough = 0)
    {
        for (int limit = Iterations + steps; !HasStopped && !IsSpent && Iterations < limit && !IsWithin(enough);)
        {
            if (newton is not null)
            {
                TakeNewtonStep(newton);
            }
            else if (needsBhhh)
            {
                ResetToBhhh();
            }
            else
            {
                TryBfgsStep();
            }
        }

        EvaluateOnFullRules();
    }

    /// <summary>
    /// Whether BFGS has a decrement below some level and a short step, so that it is not creeping along a ridge.
    /// Newton's steps are soon at the top from there.
    /// </summary>
    public bool IsWithin(double decrement) => newton is null && !needsBhhh && bfgs.Decrement < decrement
        && DistanceFrom(bfgs.Trial) < options.SamePlace / 4;

    /// <summary>How far the best point is from another, in the coordinate where that is most.</summary>
    public double DistanceFrom(double[] z)
    {
        double distance = 0;
        for (int i = 0; i < z.Length; i++)
        {
            distance = Math.Max(distance, Math.Abs(Point[i] - z[i]));
        }

        return distance;
    }

    /// <summary>
    /// A high value at a point, on rules that are planned for that point: those of another may be far off there. If the
    /// gain was only their error the result is NaN, and the rules go back to the best point.
    /// </summary>
    public double Confirm(double[] z, double value)
    {
        double tolerance = value - Value > options.MisleadingError ? LogLikelihood.RoughTolerance : Tolerance;
        if (!Objective.Likelihood.Follow(Objective.Coordinates.ValuesAt(z), tolerance))
        {
            return value;
        }

        double confirmed = Objective.Evaluate(z, trialGradient);
        if (confirmed - Value > Math.Min(options.MisleadingError, (value - Value) / 2))
        {
            z.CopyTo(planned, 0);
            return confirmed;
        }

        Objective.Likelihood.Refine(Values, Tolerance);
        bfgs.Correct(Objective.Evaluate(Point));
        return double.NaN;
    }

    /// <summary>A whole search from the anchor, with none of a fit's checks. True if it reached a top.</summary>
    public bool MaximiseFromAnchor()
    {
        if (!Start())
        {
            return false;
        }

        Iterate(options.MaxUncheckedSteps);
        if (newton is not null && !newton.HasConverged)
        {
            newton = null;
            Iterate(options.MaxUncheckedSteps);
        }

        return Decrement < options.AcceptableDecrement;
    }

    private void TakeNewtonStep(NewtonStep step)
    {
        double fall = rules.Changed ? options.MisleadingError
            : Math.Min(options.MisleadingError, options.ToleratedFall * step.Decrement)
                + (options.Rounding * Math.Abs(Value));
        for (; ; step.Backtrack())
        {
            step.Trial(Point, trial);
            double value = EvaluateTrial();
            if (value >= Value - fall)
            {
                newtonSteps++;
                CountIdle(rules.Changed ? double.PositiveInfinity : value - Value);
                Accept(value);
                Report("Newton");
                newton = newtonSteps < options.MaxNewtonSteps && idleSteps < options.MaxIdleSteps ? newton : null;
                return;
            }

            if (newton is null || step.Length < ShortestStep || rules.Changed)
            {
                // A step that fails on a coarse rule is tried again on the full one.
                newtonStalled = !EvaluateOnFullRules();
                return;
            }
        }
    }

    private void TryBfgsStep()
    {
        (double before, double value) = (Value, Objective.Evaluate(bfgs.Trial, trialGradient));
        bool isSurprise = options.Replans && value > bfgs.Tangent + options.Surprise;
        if (bfgs.Tell(isSurprise ? Confirm(bfgs.Trial, value) : value, trialGradient))
        {
            Report("BFGS");
            CountIdle(Value - before);

            // Curvature from far away is soon replaced.
            needsBhhh = isFar && resets++ < options.MaxBhhhResets;
            Replan();
        }
    }

    private void CountIdle(double gain) => idleSteps = gain < options.DecrementTolerance ? idleSteps + 1 : 0;

    /// <summary>Takes the curvature from the outer product of the subjects' scores.</summary>
    private void ResetToBhhh()
    {
        EvaluateOnFullRules();
        int n = Objective.Count;
        double[] outer = Objective.OuterProduct(Point);
        double[] identity = new double[n * n];
        for (int k = 0; k < outer.Length; k += n + 1)
        {
            (outer[k], identity[k]) = (outer[k] + (options.Ridge + (options.BhhhRidge * outer[k])), 1);
        }

        UseCurvature(Cholesky.Inverse(outer, n) ?? identity);

        // At the true values the decrement is about chi-squared on n degrees of freedom.
        isFar = bfgs.Decrement > 20 + (4 * n);
    }

    /// <summary>The value at the trial point. Where there is no exact Hessian, Newton's steps are given up.</summary>
    private double EvaluateTrial()
    {
        if (newton is not null && Objective.TryEvaluate(trial, trialGradient, trialInformation, out double value))
        {
            return value;
        }

        newton = null;
        return Objective.Evaluate(trial, trialGradient);
    }

    private void Accept(double value)
    {
        bfgs.MoveTo(trial, value, trialGradient);
        (information, trialInformation) = (trialInformation, information);
        (rules.Changed, newtonStalled) = (false, false);
        newton = newton?.Solve(Point, Gradient, information) == true ? newton : null;
        bool coarse = newton is { HasConverged: false } && newtonSteps < options.MaxCoarseSteps;
        UseRulesFor(coarse ? Math.Min(rules.Decrement, Decrement) : 0);
    }

    private bool UseRulesFor(double decrement)
    {
        rules = (decrement, Objective.Likelihood.Coarsen(decrement) || rules.Changed);
        return rules.Changed;
    }

    /// <summary>True if the best point had been evaluated on a coarse rule, and now is not.</summary>
    private bool EvaluateOnFullRules() => UseRulesFor(0) && MoveTo(Point);

    /// <summary>Plans the rules of integration again, once the search is far from where that was last done.</summary>
    private void Replan()
    {
        // With so little left to gain, a long move is along a flat direction and changes no hazard that matters.
        if (!options.Replans || DistanceFrom(planned) <= options.ReplanDistance || Decrement < options.NearTop)
        {
            return;
        }

        Point.CopyTo(planned, 0);
        double before = Value;
        if (Objective.Likelihood.Follow(Values, Tolerance) && MoveTo(Point))
        {
            needsBhhh |= Math.Abs(Value - before) > options.MisleadingError;
        }
    }

    private void Report(string method) => options.Trace?.Invoke(Progress(method));

    private string Progress(string method) =>
        $"{Iterations,5}  {method,-6}  log-likelihood {Value,18:F8}  decrement {Decrement:0.0e0}";
}
