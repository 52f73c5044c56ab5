using MultistateHpc.Compute;
using MultistateHpc.Designs.OnDevice;
using MultistateHpc.Designs.Panel;
using MultistateHpc.Estimation.Likelihood.Compiled;
using MultistateHpc.Estimation.Likelihood.Compiled.Programs;
using MultistateHpc.Estimation.Likelihood.Components;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Models;

namespace MultistateHpc.Estimation.Likelihood.OnDevice;

/// <summary>A sample's intervals of one class, for <see cref="IntervalTerms{TRoutines}"/>.</summary>
internal sealed class IntervalPart : DevicePart
{
    private readonly IntervalClass kind;
    private readonly Route[] routes;
    private readonly int classes;

    private IntervalPart(DrawPlan draw, Histories pilot, Coefficients coefficients, Route[] routes, int classes)
        : base(draw, pilot, coefficients, routes[0].Class.Shape.Predictors) =>
        (kind, this.routes, this.classes) = (routes[0].Class, routes, classes);

    /// <summary>A part for each class of the intervals that a sample can have.</summary>
    public static IEnumerable<DevicePart> Of(DrawPlan draw, Histories pilot)
    {
        var coefficients = Coefficients.Of(pilot.RowsNearTimes, null);
        Route[][] classes = [.. draw.Intervals().Distinct()
            .Select(interval => RouteOf(interval, draw, pilot, coefficients))
            .GroupBy(route => route.Class, (_, members) => members.ToArray())];
        return Array.TrueForAll(classes, routes => routes[0].Class.HasHessian)
            ? classes.Select(routes => new IntervalPart(draw, pilot, coefficients, routes, classes.Length))
            : throw new NotCoveredException(ReplicatePlan.TooLarge);
    }

    public override double Cost(int rung) => kind.Programs.For(2, CpuBackend.Widest)
        .Operations(Draw.Capacity / 2, (int)(Draw.Capacity * Draw.IntervalsEach / Math.Sqrt(classes)));

    public override (int Field, int Value)[] Write(PartWriter parts)
    {
        IntervalShape shape = kind.Shape;
        int stiff = parts.WithFallbacks && kind.StiffPrograms is { } programs
            ? parts.Write($"{shape.Key} stiff", programs.For(2, CpuBackend.Widest).Listing, null, 0, -1)
            : -1;
        int states = Pilot.Graph.Count;
        int[] byKey = [.. Enumerable.Repeat(-1, IntervalSlot.Keys(states))];
        foreach ((PossibleInterval interval, ulong end, _, int moves) in routes)
        {
            byKey[IntervalSlot.KeyOf(states, interval.Start, interval.End, interval.Type)] = parts.Writer.Write(
            [
                moves, interval.End == IntervalSlot.Selected ? -1 : 1,
                .. Marks(shape.Starts, 1UL << interval.Start), .. Marks(shape.Ends, end),
            ]);
        }

        parts.FieldSlots = Math.Max(parts.FieldSlots, shape.Fields);
        bool isGompertz = shape.Clock.Family == Kernels.Hazards.Family.Gompertz;
        return
        [
            (PartEntry.Program,
                parts.Write(shape.Key, kind.Programs.For(2, CpuBackend.Widest).Listing, null, 0, stiff)),
            (PartEntry.States, shape.Generator.Count),
            (PartEntry.Routes, parts.Writer.Write(byKey)),
            (PartEntry.ClockFields, shape.Clock.Fields),
            (PartEntry.Fields, shape.Fields),
            (PartEntry.ClockStart, parts.Writer.Constants(isGompertz ? Coefficients.SharedClockStart : 0)),
        ];

        IEnumerable<int> Marks(int[] members, ulong set) => members.Length < 2
            ? []
            : members.Select(member => StateGraph.Contains(set, shape.Generator.States[member]) ? 1 : 0);
    }

    private static Route RouteOf(PossibleInterval interval, DrawPlan draw, Histories pilot, Coefficients coefficients)
    {
        (StateGraph graph, ulong start) = (pilot.Graph, 1UL << interval.Start);
        ulong seen = interval.End == IntervalSlot.Alive ? draw.Alive & graph.Transient
            : interval.End == IntervalSlot.Selected ? pilot.Model.Statement.Selection!.In(graph)
            : 1UL << interval.End;
        ulong end = seen & interval.Type switch
        {
            ObservationType.Visit => graph.Closure(start),
            ObservationType.ExactEntry => graph.NextOfAny(graph.Closure(start)),
            _ => start | graph.NextOfAny(start),
        };
        if (end == 0 || graph.IsAbsorbing(interval.Start))
        {
            throw new NotCoveredException("the fitted model lacks a move that the true one has");
        }

        (IntervalClass kind, int moves) = IntervalClass.Of(pilot.Rows.Model, coefficients, start, end, interval.Type);
        return new(interval, end, kind, moves);
    }

    private sealed record Route(PossibleInterval Interval, ulong End, IntervalClass Class, int Moves);
}
