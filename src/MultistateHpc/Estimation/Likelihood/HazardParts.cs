using MultistateHpc.Data;
using MultistateHpc.Kernels.Hazards;
using MultistateHpc.Models;

namespace MultistateHpc.Estimation.Likelihood;

/// <summary>One transition's hazard taken apart, so that it can be compared with another model's.</summary>
internal sealed class HazardParts
{
    /// <summary>A spline's first coefficient, which a shared clock leaves to each transition's own rate.</summary>
    public const string FirstCoefficient = "log_rate_1";

    private readonly Model model;
    private readonly Piece[] pieces;
    private readonly double[] origins;

    public HazardParts(Model model, int transition)
    {
        (this.model, Hazard) = (model, model.Hazards[transition]);
        Curve? curve = Hazard.Curve < 0 ? null : model.Curves[Hazard.Curve];
        pieces = curve?.Pieces ?? [new(double.NegativeInfinity, 0, [[]])];
        (Family, Susceptible) = (Families.Unaccelerated(curve?.Family ?? Family.Flat), curve?.Susceptible ?? []);
        IsPlaced = curve?.Unplaced is null;
        Table = Hazard.Table < 0 ? null : model.Tables[Hazard.Table];
        Products = [.. model.ProductsOf(Hazard).DistinctBy(product => product.Parameter)];

        // The clock of a state that nothing leads to starts at the origin, whether or not it is called reset.
        IsReset = curve is { ClockReset: true } && model.Graph.CanBeEntered(model.Graph.Transitions[transition].From);
        double shift = curve is { ClockReset: true } && !IsReset ? model.Origin : 0;
        Starts = Array.ConvertAll(pieces, piece => piece.Start + shift);
        origins = Array.ConvertAll(pieces, piece => piece.Origin + shift);
    }

    public Hazard Hazard { get; }

    public Family Family { get; }

    public RateTable? Table { get; }

    public bool IsReset { get; }

    /// <summary>False if its knots are left to each sample.</summary>
    public bool IsPlaced { get; }

    /// <summary>Where each piece starts, on the subject's time or on the reset clock.</summary>
    public double[] Starts { get; }

    /// <summary>A product for each of its parameters.</summary>
    public Product[] Products { get; }

    public Product[] Susceptible { get; }

    /// <summary>The shape. If it is 0, a Weibull or Gompertz hazard is constant.</summary>
    public IEnumerable<Product> Shape => With(
        ParameterRole.LogPower, ParameterRole.PerTime, ParameterRole.LogSpread, ParameterRole.Skew,
        ParameterRole.Basis);

    /// <summary>Whether its cumulative hazard is a power of time, so that to multiply it is to stretch time.</summary>
    public bool IsPowerOfTime => Table is null && (IsConstant || Family == Family.Weibull);

    /// <summary>Whether, at the stated values, the curve of those who are susceptible is level.</summary>
    public bool IsConstant => pieces.Length == 1 && Family is Family.Flat or Family.Weibull or Family.Gompertz
        && Shape.All(product => ParameterOf(product).Value == 0);

    /// <summary>Whether, at the stated values, some people are not susceptible.</summary>
    public bool IsMixture => Susceptible.Any(product => ParameterOf(product).Value < 700);

    /// <summary>Whether two regressors are the same product, in any order.</summary>
    public static bool IsSame(Regressor a, Regressor b) => a.Parts.Count == b.Parts.Count
        && a.Parts.All(part => a.Parts.Count(part.Equals) == b.Parts.Count(part.Equals));

    public Parameter ParameterOf(Product product) => model.Parameters[product.Parameter];

    public Regressor RegressorOf(Product product) => model.Regressors[product.Regressor];

    public bool IsEffect(Product product) => ParameterOf(product).IsEffect;

    public IEnumerable<Product> With(params ParameterRole[] roles) =>
        Products.Where(product => roles.Contains(ParameterOf(product).Role));

    /// <summary>A product's role, in which a ratio and a rate are alike, since both set the level.</summary>
    public ParameterRole KindOf(Product product) =>
        ParameterOf(product).Role is not ParameterRole.LogRatio and var role ? role : ParameterRole.LogRate;

    public IEnumerable<Product> Effects(Regressor regressor, ParameterRole role) =>
        With(role).Where(product => IsSame(RegressorOf(product), regressor));

    /// <summary>The products of one of the baseline's keys, for all its levels.</summary>
    public IEnumerable<Product> Named(string? group) =>
        Products.Where(product => !IsEffect(product) && ParameterOf(product).Group == group);

    /// <summary>The products that add up to a piece's log rate when all covariates are 0.</summary>
    public IEnumerable<Product> Level(int piece) => Hazard.Scale.Concat(pieces[piece].Arguments[0])
        .Where(product => !IsEffect(product) && ParameterOf(product).Role != ParameterRole.Basis);

    /// <summary>Whether its time may be taken to start when another's does.</summary>
    public bool HasClockOf(HazardParts other) =>
        IsConstant || (IsReset == other.IsReset && origins[0] == other.origins[0]);

    public bool HasCurveOf(HazardParts other) => (Family, IsReset) == (other.Family, other.IsReset)
        && IsPlaced && other.IsPlaced && Starts.SequenceEqual(other.Starts) && origins.SequenceEqual(other.origins);

    public bool HasTableOf(HazardParts other) => Table is { } a && other.Table is { } b
        ? a.AgeCuts.SequenceEqual(b.AgeCuts) && a.YearCuts.SequenceEqual(b.YearCuts) && a.Rates.SequenceEqual(b.Rates)
        : Table == other.Table;
}
