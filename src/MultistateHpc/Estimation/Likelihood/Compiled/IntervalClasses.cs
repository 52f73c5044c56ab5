using System.Runtime.CompilerServices;
using MultistateHpc.Designs.Panel;
using MultistateHpc.Estimation.Likelihood.Components;
using MultistateHpc.Models;

namespace MultistateHpc.Estimation.Likelihood.Compiled;

/// <summary>A way from one set of states to another, which is seen in some way. A model has one of each.</summary>
internal sealed class IntervalRoute(ulong start, ulong end, ObservationType type, IntervalClass kind)
{
    public ulong Start => start;

    public ulong End => end;

    public ObservationType Type => type;

    public IntervalClass Class => kind;

    /// <summary>The fewest transitions on the way.</summary>
    public required int Moves { get; init; }

    /// <summary>The fields of its rows that are 1.</summary>
    public required int[] Marks { get; init; }

    /// <summary>Whether nobody can have left the state on the way, so that the interval can be cut or joined.</summary>
    public bool IsSojourn { get; } = kind.Shape.Generator.Count == 1;
}

/// <summary>What packing needs to know of a model, found once for all its samples. Any thread may ask.</summary>
internal sealed class IntervalClasses
{
    private static readonly ConditionalWeakTable<Model, IntervalClasses> Known = [];

    private readonly Model model;
    private readonly Coefficients coefficients;
    private readonly Lock adding = new();
    private volatile IntervalRoute[] routes = [];

    private IntervalClasses(Model model, Coefficients coefficients)
    {
        (this.model, this.coefficients) = (model, coefficients);
        Cuts = model.Tables.Count > 0 ? null : [.. model.Curves
            .SelectMany(curve => curve.Pieces.Skip(1), (_, piece) => piece.Start - model.Origin)];
        IsTimeless = Cuts is [] && coefficients.Curves is [];
    }

    /// <summary>
    /// The times since the origin at which rates jump for everyone; null if a table has times of its own.
    /// </summary>
    public double[]? Cuts { get; }

    /// <summary>Whether only an interval's length matters.</summary>
    public bool IsTimeless { get; }

    public static IntervalClasses Of(Model model, Coefficients coefficients) =>
        Known.GetOrAdd(model, static (model, coefficients) => new(model, coefficients), coefficients);

    public IntervalRoute Route(ulong start, ulong end, ObservationType type) =>
        Find(start, end, type) ?? Add(start, end, type);

    private IntervalRoute? Find(ulong start, ulong end, ObservationType type)
    {
        foreach (IntervalRoute route in routes)
        {
            if (route.Start == start && route.End == end && route.Type == type)
            {
                return route;
            }
        }

        return null;
    }

    private IntervalRoute Add(ulong start, ulong end, ObservationType type)
    {
        lock (adding)
        {
            if (Find(start, end, type) is { } known)
            {
                return known;
            }

            (IntervalClass kind, int moves) = IntervalClass.Of(model, coefficients, start, end, type);
            int[] marks =
            [
                .. Marks(kind, kind.Shape.Starts, start, kind.Shape.FirstStart),
                .. Marks(kind, kind.Shape.Ends, end, kind.Shape.FirstEnd),
            ];
            routes = [.. routes, new(start, end, type, kind) { Moves = moves, Marks = marks }];
            return routes[^1];
        }

        static IEnumerable<int> Marks(IntervalClass kind, int[] members, ulong set, int firstField) => Enumerable
            .Range(firstField, members.Length > 1 ? members.Length : 0)
            .Where(field => StateGraph.Contains(set, kind.Shape.Generator.States[members[field - firstField]]));
    }
}
