using MultistateHpc.Estimation.Survival.Fitting;
using MultistateHpc.Models;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Survival.Presentation;

/// <summary>The whole curves of the Kaplan-Meier and Aalen-Johansen methods, and the numbers at risk.</summary>
internal static class SurvivalOutput
{
    public static ResultTable AtRisk(GroupCurve[] curves, double[]? times) => new(
        "at_risk",
        "Numbers at risk",
        ["target", "time", "at_risk", "events_so_far"],
        curves.SelectMany(curve => times ?? curve.Fit.Times, (curve, time) =>
            new Cell[] { curve.Target, time, curve.Fit.AtRisk(time), curve.Fit.EventsUpTo(time) }));

    public static CurveSet Steps(IGrouping<Endpoint, GroupCurve> curves, double level)
    {
        CurveValues[] steps = [.. curves.Where(curve => curve.Fit.Subjects > 0).Select(curve =>
        {
            KaplanMeier fit = curve.Fit;
            double[] x = TimeList.Thin<double>([curve.Start, .. fit.Times, fit.End]);
            return new CurveValues(curve.Group.Name, CurveRole.Estimated, x, Array.ConvertAll(x, fit.At))
            {
                IsStep = true,
                Low = Array.ConvertAll(x, time => fit.Interval(time, level).Low),
                High = Array.ConvertAll(x, time => fit.Interval(time, level).High),
            };
        })];
        return new(CurveKind.KaplanMeier, steps) { Facts = { ["target"] = curves.Key.Label } };
    }

    public static CurveSet Occupancy(StateGraph graph, OccupancyCurve curve, LandmarkTarget start, Group group)
    {
        // A curve joins its points, so each jump has one on either side.
        double[] jumps = TimeList.Thin(curve.Jumps);
        double[] x = [start.Landmark, .. jumps.SelectMany(time => new[] { Math.BitDecrement(time), time }), curve.End];
        IEnumerable<CurveValues> states = Enumerable.Range(0, graph.Count)
            .Where(state => state == start.From || graph.Leads(start.From, state))
            .Select(state => new CurveValues(
                graph.Names[state], CurveRole.Proportion, x, Array.ConvertAll(x, t => curve.Probability(state, t))));
        return new(CurveKind.Occupancy, [.. states])
        {
            Facts =
            {
                ["from"] = graph.Names[start.From], ["landmark"] = $"{start.Landmark}", ["group"] = group.Qualifier,
            },
        };
    }
}
