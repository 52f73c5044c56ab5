using MultistateHpc.Data;
using MultistateHpc.Kernels.Hazards;
using MultistateHpc.Models;
using MultistateHpc.Models.Hazards;

namespace MultistateHpc.Estimation.Likelihood;

/// <summary>
/// Finds each term of a fitted model in the true one by the place that it has in its hazard, and never by its name.
/// A shape needs the same family and clock; a rate, the same shape and origin, or a band within a true one; an effect,
/// every other way in which the hazard depends on its covariates. What the true hazard lacks is 0, where that makes
/// it a special case of the fitted one. NaN is a term with no counterpart.
/// </summary>
internal sealed class TrueTerms(Model trueModel, Model fittedModel)
{
    private readonly Model truth = trueModel.Unfolded(), fitted = fittedModel.Unfolded();

    public double ValueOf(int parameter)
    {
        // A shared clock's term has a truth if it has the same one on every transition.
        string target = fitted.Parameters[parameter].Target;
        bool shared = target == ModelReader.TimeTransform;
        return Common(fitted.Graph.Transitions.Index()
            .Where(move => shared || move.Item.Label == target || fitted.Hazards.Count == 1)
            .Select(move => Counterpart(move.Item) is >= 0 and int j
                ? ValueOf(parameter, new(truth, j), new(fitted, move.Index))
                : double.NaN));
    }

    /// <summary>The true transition that a fitted one is; -1 if there is none, or its state has other phases.</summary>
    private int Counterpart(Transition move)
    {
        int state = fittedModel.Phases?.StateOf(move.From) ?? move.From;
        int[] own = fittedModel.Phases?.Of(state) ?? [state];
        int[] drawn = state >= trueModel.Graph.Count ? [] : trueModel.Phases?.Of(state) ?? [state];
        bool within = own.Contains(move.To);
        return own.Length != drawn.Length || (!within && move.To >= trueModel.Graph.Count) ? -1
            : truth.Graph.FindTransition(Drawn(move.From), within ? Drawn(move.To) : move.To);

        int Drawn(int phase) => drawn[Array.IndexOf(own, phase)];
    }

    private static double Common(IEnumerable<double> values) =>
        values.Distinct().ToArray() is [double only] ? only : double.NaN;

    /// <summary>
    /// The true sum of some products for those whom a regressor picks out: everyone, or one level of a covariate.
    /// </summary>
    private static double Sum(HazardParts t, IEnumerable<Product> products, Regressor level) => products.Sum(product =>
        t.RegressorOf(product) is var own && (own.Parts.Count == 0 || HazardParts.IsSame(own, level))
            ? t.ParameterOf(product).Value
        : level.Parts.Count == 1 && own.Uses(level.Parts[0].Covariate) ? 0
        : double.NaN);

    /// <summary>Whether the fit has every way in which the true hazard depends on some covariates.</summary>
    private static bool Represents(HazardParts t, HazardParts f, string[] covariates) =>
        (t.Table?.CovariateNames.Intersect(covariates).Any() != true || t.HasTableOf(f))
        && t.Products
            .Where(product => covariates.Any(t.RegressorOf(product).Uses))
            .Where(product => t.ParameterOf(product).Value != 0 || !t.IsEffect(product))
            .All(product => f.Products.Any(other =>
                (t.KindOf(product) == f.KindOf(other) || (t.IsPowerOfTime && t.IsEffect(product) && f.IsEffect(other)))
                && HazardParts.IsSame(t.RegressorOf(product), f.RegressorOf(other))));

    /// <summary>Whether the true change with time is among those that the fit allows.</summary>
    private static bool AllowsShape(HazardParts t, HazardParts f) => t.HasTableOf(f) && (
        t.IsConstant ? Families.IncludesConstant(f.Family)
        : t.Family == f.Family && t.IsReset == f.IsReset && t.Family switch
        {
            Family.Flat => !t.Starts.Except(f.Starts).Any(),
            Family.Gompertz => true,
            _ => t.HasCurveOf(f),
        });

    /// <summary>The true log rate throughout a band of a piecewise hazard, or for all time.</summary>
    private static double Band(HazardParts t, HazardParts f, int band, Regressor level)
    {
        (double from, double to) = (f.Starts[band], f.Starts.Append(double.PositiveInfinity).ElementAt(band + 1));
        double[] ends = [.. t.Starts.Skip(1), double.PositiveInfinity];
        return t.Family != Family.Flat || t.IsReset != f.IsReset ? double.NaN : Common(t.Starts.Index()
            .Where(piece => piece.Item < to && ends[piece.Index] > from)
            .Select(piece => Sum(t, t.Level(piece.Index), level)));
    }

    private double ValueOf(int index, HazardParts t, HazardParts f)
    {
        Parameter parameter = fitted.Parameters[index];
        Product product = f.Products.First(own => own.Parameter == index);
        Regressor regressor = f.RegressorOf(product);
        bool sameCurve = t.HasTableOf(f) && t.HasCurveOf(f);
        return parameter.Role == ParameterRole.LogRatio ? Ratio(t, f, parameter, regressor)
            : f.Susceptible.Contains(product) ? t.Susceptible.Length > 0 ? Named() : double.NaN
            : t.IsMixture && f.Susceptible.Length == 0 ? double.NaN
            : parameter.Role switch
            {
                ParameterRole.Effect or ParameterRole.TimeRatio => Effect(t, f, product),
                ParameterRole.Location => IsAtZero(t, f) ? LogTime(t, f, regressor).Location : double.NaN,
                ParameterRole.LogSpread => AllowsSkew(t, f) ? Math.Log(LogTime(t, f, regressor).Spread) : double.NaN,
                ParameterRole.Skew => LogTime(t, f, regressor).Skew,
                ParameterRole.Basis => sameCurve ? Named()
                    : !t.IsPowerOfTime || !t.HasClockOf(f) ? double.NaN
                    : parameter.Group == RoystonParmarForm.Slope ? Power(t, regressor)
                    : 0,
                ParameterRole.LogPower or ParameterRole.PerTime => AllowsShape(t, f) ? Named() : double.NaN,
                ParameterRole.LogTime => !IsAtZero(t, f) ? double.NaN
                    : sameCurve ? Named()
                    : f.Family == Family.Lognormal ? LogMoment(LogTime(t, f, regressor), parameter.Group == "log_sd")
                    : double.NaN,
                ParameterRole.LogRate => t.HasTableOf(f) && IsAtZero(t, f) ? Rate(t, f, product) : double.NaN,
                _ => t.IsConstant && t.HasTableOf(f) ? 0
                    : sameCurve ? Named() - Sum(t, t.Named(HazardParts.FirstCoefficient), regressor)
                    : double.NaN,
            };

        double Named() => Sum(t, t.Named(parameter.Group), regressor);
    }

    /// <summary>A baseline is for covariates of 0, and in the units that the shape gives it.</summary>
    private bool IsAtZero(HazardParts t, HazardParts f) =>
        Represents(t, f, Regressor.CovariatesOf(f.Products.Select(f.RegressorOf).Concat(t.Shape.Select(t.RegressorOf))))
        && AllowsSkew(t, f) && f.Shape.All(shape => IsFreeOrTrue(shape, t, f));

    private bool IsFreeOrTrue(Product product, HazardParts t, HazardParts f) =>
        f.ParameterOf(product).Fixed is not { } value || Math.Abs(value - ValueOf(product.Parameter, t, f)) < 1e-9;

    private bool AllowsSkew(HazardParts t, HazardParts f) =>
        f.With(ParameterRole.Skew).All(skew => IsFreeOrTrue(skew, t, f));

    /// <summary>The power of time in a true cumulative hazard that is one.</summary>
    private static double Power(HazardParts t, Regressor level) =>
        Math.Exp(Sum(t, t.With(ParameterRole.LogPower), level));

    /// <summary>
    /// The true time as a generalised gamma one, at covariates of 0. It is NaN if the time is not of that family, or if
    /// the fit is lognormal and it is not.
    /// </summary>
    private static (double Location, double Spread, double Skew) LogTime(HazardParts t, HazardParts f, Regressor level)
    {
        double variance = Math.Log(1 + Math.Exp(2 * (Of(t.Named("log_sd")) - Of(t.Named("log_mean")))));
        (double, double, double Skew) law = t.Family switch
        {
            _ when t.IsPowerOfTime => (-Of(t.Level(0)) / Power(t, level), 1 / Power(t, level), 1),
            _ when t.With(ParameterRole.LogRatio).Any() => (double.NaN, double.NaN, double.NaN),
            Family.Lognormal => (Of(t.Named("log_mean")) - (variance / 2), Math.Sqrt(variance), 0),
            Family.GeneralisedGamma => (
                Of(t.With(ParameterRole.Location)),
                Math.Exp(Of(t.With(ParameterRole.LogSpread))),
                Of(t.With(ParameterRole.Skew))),
            _ => (double.NaN, double.NaN, double.NaN),
        };
        return t.HasClockOf(f) && (law.Skew == 0 || f.With(ParameterRole.Skew).Any())
            ? law
            : (double.NaN, double.NaN, double.NaN);

        double Of(IEnumerable<Product> products) => Sum(t, products, level);
    }

    /// <summary>The log of a lognormal time's mean, or of its standard deviation.</summary>
    private static double LogMoment((double Location, double Spread, double) law, bool deviation) => law.Location
        + ((law.Spread * law.Spread) + (deviation ? Math.Log(Math.Exp(law.Spread * law.Spread) - 1) : 0)) / 2;

    private static double Rate(HazardParts t, HazardParts f, Product product)
    {
        Regressor level = f.RegressorOf(product);
        string? name = f.ParameterOf(product).Group;
        return (t.IsConstant && Families.IncludesConstant(f.Family))
            || (f.Family == Family.RoystonParmar && t.IsPowerOfTime && t.HasClockOf(f))
            ? Sum(t, t.Level(0), level)
            : f.Family == Family.Flat ? Band(t, f, f.Starts.Index().First(IsOwn).Index, level)
            : !t.HasCurveOf(f) ? double.NaN
            : f.Level(0).Contains(product) ? Sum(t, t.Level(0), level)
            : Sum(t, [.. t.Hazard.Scale.Where(own => !t.IsEffect(own)), .. t.Named(name)], level);

        bool IsOwn((int Index, double Start) band) => f.Level(band.Index).Contains(product);
    }

    /// <summary>
    /// The whole true effect, less what a hazard that this one multiplies already has of it. Where the cumulative
    /// hazard is a power of time, a log hazard ratio is minus that power times a log time ratio.
    /// </summary>
    private double Effect(HazardParts t, HazardParts f, Product product)
    {
        Regressor regressor = f.RegressorOf(product);
        bool followsTime = regressor.Uses(Covariates.Time) || regressor.Uses(Covariates.EntryTime);
        ParameterRole role = f.ParameterOf(product).Role;
        bool stretches = role == ParameterRole.TimeRatio;
        ParameterRole rival = stretches ? ParameterRole.Effect : ParameterRole.TimeRatio;
        double converted = f.Effects(regressor, rival).Any() || True(rival) == 0 ? 0
            : -True(rival) * Math.Pow(Power(t, Regressor.Intercept), stretches ? -1 : 1);
        double whole = True(role) + converted;
        return !Represents(t, f, Regressor.CovariatesOf([regressor])) || (followsTime && !AllowsShape(t, f))
            || (stretches && whole != 0 && !t.HasClockOf(f))
            ? double.NaN
            : whole - f.Effects(regressor, role).Where(one => one != product).Sum(one => ValueOf(one.Parameter));

        double True(ParameterRole kind) => t.Effects(regressor, kind).Sum(own => t.ParameterOf(own).Value);
    }

    /// <summary>A ratio is to one particular hazard, which the true one must multiply too.</summary>
    private double Ratio(HazardParts t, HazardParts f, Parameter parameter, Regressor level)
    {
        Product[] inherited = [.. f.Hazard.Scale.Where(product => f.ParameterOf(product).Target != parameter.Target)];
        Transition basis = fitted.Graph.Transitions
            .Where((_, k) => fitted.Hazards[k] is var other && other.Scale.SequenceEqual(inherited)
                && (other.Curve, other.Table) == (f.Hazard.Curve, f.Hazard.Table))
            .First();
        return Counterpart(basis) is >= 0 and int j && truth.Hazards[j] is var own
            && (own.Curve, own.Table) == (t.Hazard.Curve, t.Hazard.Table) && !own.Scale.Except(t.Hazard.Scale).Any()
            ? Sum(t, t.Hazard.Scale.Except(own.Scale).Where(product => !t.IsEffect(product)), level)
            : double.NaN;
    }
}
