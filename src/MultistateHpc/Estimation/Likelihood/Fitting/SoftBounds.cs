using MultistateHpc.Estimation.Likelihood.Prevalent;
using MultistateHpc.Models;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Likelihood.Fitting;

/// <summary>A bound that a point has passed: the gradient of its quantity, and how far a wider one would lie.</summary>
internal sealed record ActiveBound(int Number, double[] Normal, double Widening);

/// <summary>
/// Keeps a search away from hazards that no data could tell from infinite ones, where the likelihood costs most and
/// then overflows. A quantity x with the limit b takes max(0, x - b)^2 / 2 off the log-likelihood, so within all the
/// limits nothing changes. Limits are relative to the data's own times, and so do not depend on units.
/// </summary>
internal sealed class SoftBounds
{
    /// <summary>The log of a mean intensity times the length of a history: a million moves.</summary>
    private const double MaxLogMoves = 13.8;

    /// <summary>The same for an exponential wait. Entry times cannot tell one so short from none.</summary>
    private const double MaxLogWaits = 6;

    /// <summary>How much a shape may change a log hazard over the times in the data.</summary>
    private const double MaxChange = 30;

    /// <summary>The log of the ratio of a time, such as a lognormal mean, to the mean time in the data.</summary>
    private const double MaxLogTime = 7;

    /// <summary>Beyond these a wait is nearly one number, or spans more powers of ten than a rule can cover.</summary>
    private const double MinWaitShape = 0.2, MaxWaitShape = 10;

    /// <summary>
    /// The effect on a wait of one standard deviation of a continuous covariate, and what each unit of its shape adds.
    /// More splits the subjects into those with no wait and those with a flat one, a kink that no polynomial follows.
    /// </summary>
    private const double MaxWaitEffect = 1.2, WaitEffectPerShape = 0.3;

    /// <summary>The multiple of a wait's log shape that is bounded. It ends about 1% past its limit.</summary>
    private const double WaitStiffness = 10;

    /// <summary>
    /// The same for a log standard deviation. As it falls the likelihood of k equal values rises for ever, with slope
    /// k, so it ends k / 900 past its limit.
    /// </summary>
    private const double CollapseStiffness = 30;

    /// <summary>Below this a Weibull hazard is as good as c / t.</summary>
    private const double MinShape = 0.02;

    /// <summary>The logit of a susceptible share that is 1 to eight digits.</summary>
    private const double MaxLogit = 18;

    /// <summary>
    /// The gain that a wider limit must promise, or the standard errors that it must lie further out. A spike of hazard
    /// on k events gives k and the root of k.
    /// </summary>
    private const double SignificantGain = 4;

    /// <summary>Each widening goes twice as far as the one before, so a slope's limit can grow 500 times.</summary>
    private const int MaxWidenings = 9;

    /// <summary>With a larger |Q|, a generalised gamma time is as good as a power law that ends abruptly.</summary>
    private const double MaxSkew = 10;

    /// <summary>
    /// The log of the ratio of a spline's cumulative hazard to 1, or to what the crude rate gives if that is more. Late
    /// entrants tell only of its rise, and may be fitted best by one that is ever higher and flatter.
    /// </summary>
    private const double MaxSplineLevel = 4;

    private readonly List<Bound> bounds = [];
    private readonly TimeStretches stretches;

    public SoftBounds(LikelihoodModel model, Scaling scaling)
    {
        stretches = scaling.Stretches;

        // The squaring of a matrix exponential reaches 1e12, which leaves room to widen only once.
        int widenings = model.HasOneShape ? 1 : MaxWidenings;
        foreach (HazardScale hazard in scaling.Hazards)
        {
            bool hasEffects = Array.Exists(hazard.Effects, model.IsEstimated);
            foreach (int level in hazard.Levels.Length > 0 ? hazard.Levels : [-1])
            {
                bool relative = level < 0 || model.Parameters[level].Role == ParameterRole.LogRatio;
                bool isWait = level >= model.Process.Parameters.Count && hazard.Shape < 0;
                double limit = (isWait ? MaxLogWaits : MaxLogMoves) - (relative ? 0 : Math.Log(scaling.Span));
                bool isSpline = hazard.Slopes.Length > 0 && !relative;
                limit = isSpline ? Math.Max(hazard.LogRate, hazard.Constant) + MaxSplineLevel : limit;
                if (hasEffects || model.IsEstimated(level))
                {
                    Bounded logMean = AtMeans((values, b) => hazard.LogMean(level, values, b));
                    bounds.Add(new(logMean, limit, 4, isWait ? 2 : widenings));
                }
            }

            foreach (Product[] slope in hazard.Slopes)
            {
                Add(slope, 1, MaxChange * hazard.Power);
                Add(slope, -1, MaxChange * hazard.Power);
            }

            if (hazard.Levels is [int first, ..] && first >= model.Process.Parameters.Count)
            {
                AddWait(model, hazard, scaling.Span);
            }
        }

        double logTime = Math.Log(scaling.MeanTime);
        for (int i = 0; i < model.Process.Parameters.Count; i++)
        {
            switch (model.IsEstimated(i) && model.TiedTo[i] == i ? model.Parameters[i].Role : ParameterRole.Plain)
            {
                case ParameterRole.PerTime:
                    Add(i, scaling.TimeRange, MaxChange, MaxChange);
                    Add(i, -scaling.TimeRange, MaxChange, MaxChange);
                    break;
                case ParameterRole.LogPower:
                    double shape = MaxChange * Math.Max(1, scaling.MeanTime / scaling.TimeRange / 2);
                    Add(i, MaxChange / 3, MaxChange / 3 * Math.Log(shape), MaxChange / 3 * Math.Log(2));
                    Add(i, -1, -Math.Log(MinShape), 2, widenings: 1);
                    break;
                case ParameterRole.LogSpread:
                    Add(i, -1, Math.Log(MaxSkew * MaxChange * Math.Max(1, scaling.MeanTime / scaling.TimeRange)), 2);
                    Add(i, 1, -Math.Log(MinShape), 2, widenings: 1);
                    break;
                case ParameterRole.Skew:
                    Add(i, 1, MaxSkew, MaxSkew, widenings: 2);
                    Add(i, -1, MaxSkew, MaxSkew, widenings: 2);
                    break;
                case ParameterRole.LogTime or ParameterRole.Location:
                    Add(i, 1, logTime + MaxLogTime, 2);
                    Add(i, -1, MaxLogTime - logTime, 2);
                    break;
            }
        }

        Array.ForEach(model.SusceptibleLogits, i => Add(i, 1, MaxLogit, MaxLogit, widenings: 0));
        foreach (int i in model.Free)
        {
            if (i >= model.Process.Parameters.Count && model.Parameters[i].Role == ParameterRole.LogPower)
            {
                Add(i, WaitStiffness, WaitStiffness * Math.Log(MaxWaitShape), WaitStiffness, widenings: 0);
                Add(i, -WaitStiffness, -WaitStiffness * Math.Log(MinWaitShape), WaitStiffness, widenings: 0);
            }
        }

        foreach ((int i, double floor) in scaling.Emissions?.Floors ?? [])
        {
            if (model.IsEstimated(i))
            {
                Add(i, -CollapseStiffness, -CollapseStiffness * floor, CollapseStiffness, widenings: 0);
            }
        }
    }

    /// <summary>A bounded quantity and its gradient; any number and no gradient, if it is within a limit.</summary>
    private delegate (double Value, double[]? Gradient) Bounded(double[] values, double limit);

    /// <summary>The penalty, with its gradient taken off another, and its Gauss-Newton term off a Hessian.</summary>
    public double Apply(double[] values, Span<double> gradient, Span<double> hessian)
    {
        double penalty = 0;
        foreach (Bound bound in bounds)
        {
            if (bound.Excess(values) is ( > 0 and double excess, { } normal))
            {
                penalty += excess * excess / 2;
                Vectors.AddScaled(gradient, -excess, normal.AsSpan(0, gradient.Length));
                if (!hessian.IsEmpty)
                {
                    Vectors.AddOuter(hessian, -1, normal);
                }
            }
        }

        return penalty;
    }

    public List<ActiveBound> Active(double[] values)
    {
        List<ActiveBound> active = [];
        for (int number = 0; number < bounds.Count; number++)
        {
            if (bounds[number].Excess(values).Normal is { } normal)
            {
                active.Add(new(number, normal, bounds[number].Widening));
            }
        }

        return active;
    }

    /// <summary>Moves out the limits that the data press hard against. True if any moved.</summary>
    public bool WidenPressed(double[] values) => Widen(bounds.FindAll(
        bound => !bound.GuardsRules && bound.Excess(values).Excess * bound.Widening > SignificantGain));

    /// <summary>
    /// Moves out the limits on quantities that the data determine, given the covariance in the normals' coordinates.
    /// The penalty has a precision of 1, and the rest is the data's. True if any moved.
    /// </summary>
    public bool WidenDetermined(List<ActiveBound> active, double[] covariance) =>
        active.Count > 0 && Widen([.. active
        .Where(bound => (1 / Vectors.Sandwich(bound.Normal, covariance, bound.Normal.Length)[0]) - 1
            > Math.Pow(SignificantGain / bound.Widening, 2))
        .Select(bound => bounds[bound.Number])]);

    private static bool Widen(List<Bound> chosen)
    {
        chosen.RemoveAll(bound => bound.Widenings == 0);
        chosen.ForEach(bound => bound.Widen());
        return chosen.Count > 0;
    }

    private static Bounded Multiple(int parameter, double factor) => (values, limit) =>
        factor * values[parameter] > limit
            ? (factor * values[parameter], [.. values.Select((_, i) => i == parameter ? factor : 0)])
            : default;

    /// <summary>A quantity of the baselines that hold at the means of any covariates that stretch time.</summary>
    private Bounded AtMeans(Bounded quantity) => stretches.IsEmpty ? quantity : (values, limit) =>
    {
        double[] moved = stretches.AtMeans(values);
        (double value, double[]? gradient) = quantity(moved, limit);
        if (gradient is not null)
        {
            stretches.PullBack(moved, gradient, -1);
        }

        return (value, gradient);
    };

    /// <summary>
    /// Keeps a wait where the rules of integration hold: the data often say so little of it that their error would lead
    /// the search. A Weibull wait's scale is bounded as an exponential one's is, and so are continuous effects.
    /// </summary>
    private void AddWait(LikelihoodModel model, HazardScale wait, double span)
    {
        foreach (int level in wait.Levels.Where(level => wait.Shape >= 0 && model.IsEstimated(level)))
        {
            Bounded scale = LessShape((values, b) => wait.LogMean(level, values, b), MaxLogWaits);
            bounds.Add(new(scale, 1 - Math.Log(span), 4, widenings: 2) { GuardsRules = true });
        }

        const double Limit = WaitStiffness * MaxWaitEffect;
        foreach ((int k, CentredColumn column) in wait.Columns.Index())
        {
            double deviation = Math.Sqrt(wait.Covariances[k * (wait.Effects.Length + 1)]);
            if (model.IsEstimated(wait.Effects[k]) && column.Values.Distinct().Skip(ProfileGroups.FewValues).Any())
            {
                foreach (int sign in (int[])[1, -1])
                {
                    Bounded effect = Multiple(wait.Effects[k], sign * WaitStiffness * deviation);
                    effect = LessShape(effect, WaitStiffness * WaitEffectPerShape);
                    bounds.Add(new(effect, Limit, Limit, widenings: 2) { GuardsRules = true });
                }
            }
        }

        Bounded LessShape(Bounded quantity, double times) => (values, limit) =>
        {
            double less = times * (wait.Shape < 0 ? 1 : Math.Exp(values[wait.Shape]));
            (double value, double[]? gradient) = quantity(values, limit + less);
            if (gradient is not null && wait.Shape >= 0)
            {
                gradient[wait.Shape] -= less;
            }

            return (value - less, gradient);
        };
    }

    /// <summary>Bounds a sum of products, or minus that.</summary>
    private void Add(Product[] sum, int sign, double limit)
    {
        bounds.Add(new(Sum, limit, limit, MaxWidenings));

        (double, double[]?) Sum(double[] values, double b)
        {
            double total = sign * sum.Sum(product => product.Weight * values[product.Parameter]);
            return total > b
                ? (total, [.. values.Select((_, i) => sign * sum.Sum(one => one.Parameter == i ? one.Weight : 0))])
                : default;
        }
    }

    /// <summary>Bounds a multiple of one parameter.</summary>
    private void Add(int parameter, double factor, double limit, double widening, int widenings = MaxWidenings) =>
        bounds.Add(new(AtMeans(Multiple(parameter, factor)), limit, widening, widenings));

    private sealed class Bound(Bounded quantity, double limit, double widening, int widenings)
    {
        public double Limit { get; private set; } = limit;

        /// <summary>How much further out the next limit lies.</summary>
        public double Widening { get; private set; } = widening;

        /// <summary>How many more times it may be widened.</summary>
        public int Widenings { get; private set; } = widenings;

        /// <summary>Whether only information widens it, since a rough rule's error may press on it.</summary>
        public bool GuardsRules { get; init; }

        public void Widen() => (Limit, Widening, Widenings) = (Limit + Widening, 2 * Widening, Widenings - 1);

        /// <summary>How far the quantity is past the limit, and its gradient if it is.</summary>
        public (double Excess, double[]? Normal) Excess(double[] values) =>
            quantity(values, Limit) is (double value, { } normal) && value > Limit ? (value - Limit, normal) : default;
    }
}
