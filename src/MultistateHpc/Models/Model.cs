using MultistateHpc.Data;
using MultistateHpc.Input;
using MultistateHpc.Kernels.Hazards;
using MultistateHpc.Results;

namespace MultistateHpc.Models;

/// <summary>A parameter, named as in the results, and its value on that scale; NaN if none was given.</summary>
internal sealed record Parameter(string Target, string Term, double Time, double Value, Place Place)
{
    /// <summary>The parameter whose value this one shares through 'equal'; -1 if it has its own.</summary>
    public int TiedTo { get; init; } = -1;

    /// <summary>The key that gives its value, where that is not its term.</summary>
    public string? Key { get; init; }

    /// <summary>How its value follows from the file's parameters; null if the file gives it no formula.</summary>
    public Formula? Formula { get; init; }

    /// <summary>The value at which a fit holds it, through 'fixed'; null if it is estimated.</summary>
    public double? Fixed { get; init; }

    /// <summary>The name that stands for this parameter and those of the other levels of its factor.</summary>
    public string? Group { get; init; }

    /// <summary>What kind of number it is, which tells a fit where to start it.</summary>
    public ParameterRole Role { get; init; }

    /// <summary>The covariates that it is an effect of, or whose level it belongs to.</summary>
    public IReadOnlyList<string> Covariates { get; init; } = [];

    /// <summary>The level of a 'by' covariate that it belongs to, as its term ends; empty if there is none.</summary>
    public string Level { get; init; } = "";

    /// <summary>
    /// For a parameter of an outcome, or a covariate's effect on a record, its scale; otherwise null.
    /// </summary>
    public EstimandScale? RecordScale { get; init; }

    /// <summary>For a parameter of how a state is recorded, the parts of its target; otherwise null.</summary>
    public RecordTarget? RecordTarget { get; init; }

    /// <summary>Its row in the results, as a parameter of the process.</summary>
    public Estimand Estimand => new(Target, Term, Time)
    {
        Meaning = Role switch
        {
            ParameterRole.Effect => new Meaning(EstimandKind.Effect, EstimandScale.LogHazardRatio),
            ParameterRole.TimeRatio => new(EstimandKind.Effect, EstimandScale.LogTimeRatio),
            ParameterRole.LogRatio =>
                new(EstimandKind.Effect, EstimandScale.LogHazardRatio) { Title = $"proportional_to{Level}" },

            // A spline's coefficients have this role too, but are not the rate at any time.
            ParameterRole.LogRate when Group == "log_rate" =>
                new(EstimandKind.Baseline, EstimandScale.LogRate) { Title = Level },
            ParameterRole.LogTime or ParameterRole.LogPower or ParameterRole.LogSpread =>
                new(EstimandKind.Baseline, EstimandScale.Log),
            _ => new(EstimandKind.Baseline, RecordScale ?? EstimandScale.Coefficient),
        } with
        {
            Covariates = Covariates,
            Transition = RecordTarget?.States,
            Prefix = RecordTarget?.Prefix ?? "",
            Category = RecordTarget?.Category,
        },
    };

    /// <summary>Whether it has a value, and not one that stands for a rate of 0 or a share of 0 or 1.</summary>
    public bool IsInterior => Math.Abs(Value) < 700
        || ((IsEffect || Role == ParameterRole.Basis || RecordScale is not null) && double.IsFinite(Value));

    /// <summary>Whether it is a covariate's log hazard ratio or log time ratio.</summary>
    public bool IsEffect => Role is ParameterRole.Effect or ParameterRole.TimeRatio;

    /// <summary>The parameter in words, for a message.</summary>
    public override string ToString() => $"{Term} of {Target}" + (double.IsNaN(Time) ? "" : $" from {Time}");
}

/// <summary>What a parameter of the recording is about, in the parts that <see cref="Meaning"/> keeps.</summary>
/// <param name="States">The label of a state, or that of a true and a recorded one.</param>
/// <param name="Category">The category of an outcome that the state gives, if it is about one.</param>
/// <param name="Prefix">The names of the sample and the outcome where they are needed, each with a colon.</param>
internal sealed record RecordTarget(string States, string? Category = null, string Prefix = "")
{
    /// <summary>The target in the results.</summary>
    public string Label => Category is null ? Prefix + States : $"{Prefix}{States}->{Category}";

    public RecordTarget After(string prefix) => this with { Prefix = prefix + Prefix };
}

internal enum ParameterRole
{
    /// <summary>A number with no unit, such as log odds.</summary>
    Plain,

    /// <summary>A log hazard ratio for each unit of a regressor.</summary>
    Effect,

    /// <summary>The log of the ratio to another transition's hazard.</summary>
    LogRatio,

    /// <summary>The log of a rate, whose size depends on the unit of time.</summary>
    LogRate,

    /// <summary>The log of a length of time.</summary>
    LogTime,

    /// <summary>A change in the log hazard for each unit of time.</summary>
    PerTime,

    /// <summary>The log of the power to which time is raised.</summary>
    LogPower,

    /// <summary>A log time ratio for each unit of a regressor.</summary>
    TimeRatio,

    /// <summary>The location of the log of a time.</summary>
    Location,

    /// <summary>The log of the scale of the log of a time.</summary>
    LogSpread,

    /// <summary>The generalised gamma's Q, with which the log of a time leans to one side.</summary>
    Skew,

    /// <summary>What multiplies a function of log time in the log cumulative hazard.</summary>
    Basis,
}

/// <summary>Weight times a parameter times one of the model's regressors.</summary>
internal readonly record struct Product(int Parameter, int Regressor = 0, double Weight = 1);

/// <summary>
/// The part of a hazard that starts at some time and runs to the next piece: exp(a) times the family's hazard, with
/// arguments b, c and d, at the time since Origin. Each argument is a sum of products; an empty sum is 0.
/// </summary>
internal sealed record Piece(double Start, double Origin, Product[][] Arguments)
{
    /// <summary>The length of time that is 1 to the family's formulas; 1 unless <see cref="Curve.HasUnits"/>.</summary>
    public double Unit { get; init; } = 1;
}

/// <summary>
/// How a hazard changes with time. The first piece starts at minus infinity. With ClockReset, time is counted from
/// entry to the current state; otherwise it is the subject's time. Several transitions may share one curve.
/// </summary>
/// <param name="Family">The formulas of every piece.</param>
/// <param name="Pieces">The pieces in time order.</param>
/// <param name="Susceptible">The logit of the share that is liable to it; such a curve has one piece.</param>
/// <param name="ClockReset">Whether its time starts again on entry to the state.</param>
internal sealed record Curve(Family Family, Piece[] Pieces, Product[]? Susceptible, bool ClockReset)
{
    /// <summary>Whether it changes between the starts of its pieces.</summary>
    public bool IsSmooth => Family != Family.Flat || Susceptible is not null;

    /// <summary>Whether each piece has its own unit of time.</summary>
    public bool HasUnits => Family == Family.RoystonParmar;

    /// <summary>
    /// The coefficients of a spline whose knots each sample places for itself, and until then are arbitrary; otherwise
    /// null.
    /// </summary>
    public Product[][]? Unplaced { get; init; }

    /// <summary>Whether a likelihood takes a negative hazard as it stands, and not as 0.</summary>
    public bool IsSigned { get; init; }

    /// <summary>The piece in force just after a time.</summary>
    public int PieceAfter(double time)
    {
        int piece = Pieces.Length - 1;
        while (piece > 0 && Pieces[piece].Start > time)
        {
            piece--;
        }

        return piece;
    }
}

/// <summary>A transition's hazard: exp(Scale), times its curve, times its table. A position of -1 means none.</summary>
internal sealed record Hazard(Product[] Scale, int Curve = -1, int Table = -1);

/// <summary>
/// A multistate model in the one form that simulation, likelihoods and predictions share. It holds no estimates:
/// callers pass a value for each of its parameters.
/// </summary>
/// <param name="Graph">The states and transitions.</param>
/// <param name="Hazards">One for each transition.</param>
/// <param name="Curves">The curves that hazards refer to.</param>
/// <param name="Tables">The tables that hazards refer to.</param>
/// <param name="Regressors">The columns that products refer to. The first is the constant 1.</param>
/// <param name="Parameters">The parameters that products refer to, in the order of the results.</param>
/// <param name="Origin">The time at which everyone is in their first state.</param>
internal sealed record Model(
    StateGraph Graph,
    IReadOnlyList<Hazard> Hazards,
    IReadOnlyList<Curve> Curves,
    IReadOnlyList<RateTable> Tables,
    IReadOnlyList<Regressor> Regressors,
    IReadOnlyList<Parameter> Parameters,
    double Origin)
{
    /// <summary>
    /// Null unless some sojourns have hidden phases. The hazards out of such a state are then only those of its
    /// earliest phases, and whatever computes with them needs <see cref="Unfolded"/>.
    /// </summary>
    public Phases? Phases { get; init; }

    /// <summary>Whether some hazard has a reset clock, or entry_time.</summary>
    public bool HasClocks { get; } = Curves.Any(curve => curve.ClockReset)
        || Regressors.Any(regressor => regressor.Uses(Covariates.EntryTime));

    /// <summary>Whether the future depends only on the current state and time.</summary>
    public bool IsMarkov => !HasClocks && Phases is null;

    /// <summary>The states that have hidden phases.</summary>
    public ulong Phased => Phases?.Phased ?? 0;

    /// <summary>Whether all hazards are proportional between their jumps, so that P = exp(Q) over a step.</summary>
    public bool HasOneShape =>
        Phases is null ? HaveOneShape(Enumerable.Range(0, Hazards.Count)) : Unfolded().HasOneShape;

    /// <summary>Whether the file gives a value to every parameter.</summary>
    public bool IsStated => Parameters.All(parameter => !double.IsNaN(parameter.Value)) && !HasUnplacedKnots;

    public bool HasUnplacedKnots => Curves.Any(curve => curve.Unplaced is not null);

    /// <summary>The covariates that the hazards depend on, without time and entry_time.</summary>
    public IEnumerable<string> CovariateNames => Regressors
        .SelectMany(regressor => regressor.Parts, (_, part) => part.Covariate)
        .Concat(Tables.SelectMany(table => table.CovariateNames))
        .Where(name => name is not (Covariates.Time or Covariates.EntryTime))
        .Distinct();

    /// <summary>The states out of which some hazard depends on when they were entered.</summary>
    public ulong ClockedStates => Graph.Transitions
        .Where((_, j) => (Hazards[j].Curve >= 0 && Curves[Hazards[j].Curve].ClockReset)
            || ProductsOf(Hazards[j]).Any(product => Regressors[product.Regressor].Uses(Covariates.EntryTime)))
        .Aggregate(Phased, (states, move) => states | (1UL << move.From));

    /// <summary>Every product in a hazard's scale and curve.</summary>
    public IEnumerable<Product> ProductsOf(Hazard hazard) => hazard.Curve < 0 ? hazard.Scale : hazard.Scale
        .Concat(Curves[hazard.Curve].Pieces.SelectMany(piece => piece.Arguments).SelectMany(argument => argument))
        .Concat(Curves[hazard.Curve].Susceptible ?? []);

    /// <summary>Whether the hazards of some transitions are proportional between their jumps.</summary>
    public bool HaveOneShape(IEnumerable<int> transitions) => transitions
        .Select(j => Hazards[j].Curve is >= 0 and int curve && Curves[curve].IsSmooth ? curve : -1)
        .Distinct()
        .Count() <= 1;

    public bool Uses(string covariate) => Regressors.Any(regressor => regressor.Uses(covariate));

    /// <summary>The values that the file gives, which a purpose such as "simulate" needs all of.</summary>
    public double[] StatedValues(string purpose)
    {
        var faults = new Faults();
        foreach (Parameter missing in Parameters.Where(parameter => double.IsNaN(parameter.Value)))
        {
            string key = missing.Key ?? missing.Term;
            faults.Add(missing.Place, $"to {purpose}, {missing.Target} needs a value for '{key}'.");
        }

        foreach (Curve curve in Curves.Where(curve => curve.Unplaced is not null))
        {
            Parameter slope = Parameters[curve.Unplaced![0][0].Parameter];
            faults.Add(slope.Place, $"to {purpose}, {slope.Target} needs 'knots', and 'gamma' with a value for each.");
        }

        foreach (Regressor regressor in Regressors.Where(regressor => regressor.Uses(Covariates.Time)))
        {
            faults.Add(regressor.Place, $"to {purpose}, a hazard cannot have 'time' as a covariate. Use "
                + "'hazard: gompertz' for a log hazard that is linear in time, or 'hazard: weibull' for log(time).");
        }

        faults.ThrowIfAny();
        double[] values = [.. Parameters.Select(parameter => parameter.Value)];
        foreach ((Transition move, string words) in NegativeHazards.Of(this, values))
        {
            Product slope = Curves[Hazards[Graph.FindTransition(move.From, move.To)].Curve].Pieces[0].Arguments[1][0];
            faults.Add(Parameters[slope.Parameter].Place, $"to {purpose}, 'gamma' must give a cumulative hazard that "
                + $"never falls, but the {words}.");
        }

        faults.ThrowIfAny();
        return values;
    }

    /// <summary>Whether moving a curve's origin only multiplies its hazard.</summary>
    public static bool HasMovableClock(Curve curve) =>
        curve is { Family: Family.Gompertz, Pieces.Length: 1, Susceptible: null, ClockReset: false };

    /// <summary>
    /// The same hazards, with exp(b t) written as exp(b s) exp(b (t - s)) for a time s since the origin. With calendar
    /// years for times, each factor of the usual form would overflow, or lose its digits in a difference.
    /// </summary>
    public Model WithClocksFrom(double time) => this with
    {
        Curves = [.. Curves.Select(curve => HasMovableClock(curve)
            ? curve with { Pieces = [curve.Pieces[0] with { Origin = curve.Pieces[0].Origin + time }] }
            : curve)],
        Hazards = [.. Hazards.Select(hazard => hazard.Curve < 0 || !HasMovableClock(Curves[hazard.Curve])
            ? hazard
            : hazard with
            {
                Scale = [.. hazard.Scale, .. Curves[hazard.Curve].Pieces[0].Arguments[1]
                    .Select(slope => slope with { Weight = slope.Weight * time })],
            })],
    };

    /// <summary>
    /// The same hazards at the stated values, with Weibull log time ratios as log hazard ratios: those times minus the
    /// shape, where everyone has one shape.
    /// </summary>
    public Model WithHazardRatios()
    {
        Product[]?[] ratios = [.. Curves.Select(curve =>
            curve is { Family: Family.AcceleratedWeibull, Susceptible: null }
            && curve.Pieces[0].Arguments is [_, [{ Regressor: 0 } shape], Product[] own, _]
                ? Array.ConvertAll(own, one => one with { Weight = -Math.Exp(Parameters[shape.Parameter].Value) })
                : null)];
        return this with
        {
            Curves = [.. Curves.Zip(ratios, (curve, moved) => moved is null ? curve : curve with
            {
                Family = Family.Weibull,
                Pieces = [curve.Pieces[0] with { Arguments = [.. curve.Pieces[0].Arguments[..2], [], []] }],
            })],
            Hazards = [.. Hazards.Select(
                hazard => hazard with { Scale = [.. hazard.Scale, .. ratios.ElementAtOrDefault(hazard.Curve) ?? []] })],
        };
    }

    /// <summary>The same states and parameters, less some transitions. A state may become absorbing.</summary>
    public Model Without(IReadOnlyCollection<int> transitions)
    {
        int[] kept = [.. Enumerable.Range(0, Hazards.Count).Except(transitions)];
        IEnumerable<(int, int)> moves = kept.Select(j => (Graph.Transitions[j].From, Graph.Transitions[j].To));
        var fewer = new StateGraph(Graph.Labels, moves, [.. Graph.Names]);
        return this with { Graph = fewer, Hazards = [.. kept.Select(j => Hazards[j])], Phases = Phases?.Within(fewer) };
    }

    /// <summary>The Markov model whose states are this one's phases; this one itself, if it has none.</summary>
    public Model Unfolded() =>
        Phases is null ? this : this with { Graph = Phases.Graph, Hazards = Phases.Hazards, Phases = null };
}
