using MultistateHpc.Compute;
using MultistateHpc.Data;
using MultistateHpc.Input;
using MultistateHpc.Models;
using MultistateHpc.Prediction;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Likelihood.Presentation;

/// <summary>The hazards that a state's phases imply, by the time since it was entered, at typical covariates.</summary>
internal static class PhaseHazards
{
    private const int Points = 60;

    /// <summary>The curves end when this share have left, unless follow-up has ended first.</summary>
    private const double Left = 0.95;

    /// <summary>A set of curves for each state that has phases.</summary>
    public static CurveSet[] Of(FittedModel fit, CovariateSchema schema, double span, double level)
    {
        Model model = fit.Model;
        if (model.Phases is not { } phases)
        {
            return [];
        }

        double entry = Math.Max(model.Origin, fit.Scope?.First ?? model.Origin);
        Profile profile = new([.. model.CovariateNames.Select(n => ProfileFiller.Typical(n, model, schema, default))]);
        var rows = new ModelRows(model, profile.Covariates.With(new(Covariates.Time, [entry])));
        var uncertainty = new PredictionUncertainty(fit, level, ComputeContext.Default);
        bool ages = model.Curves.Count + model.Tables.Count > 0 || model.Uses(Covariates.Time);
        return [.. phases.PhasedStates.Select(state => new CurveSet(CurveKind.PhaseHazard, Curves(state))
        {
            Facts =
            {
                ["state"] = model.Graph.Names[state],
                ["at"] = string.Join(", ", profile.Labels.Select(at => $"{at.Covariate} = {Rounded(at.Value)}")),
                ["entry"] = ages ? Numerals.Format(entry) : "",
            },
        })];

        CurveValues[] Curves(int state)
        {
            InitialCondition entering = InitialCondition.In(model.Graph, state, entry) with { Stops = ~(1UL << state) };
            double most = new Mixture([OccupancySolver.Of(rows, 0, fit.Values, entering)], [1])
                .TimeUntil(entering.Stops, Left);
            double[] times = [.. Enumerable.Range(0, Points + 1).Select(k => (most < span ? most : span) * k / Points)];
            return [.. model.Graph.Transitions.Index().Where(move => move.Item.From == state).Select(move =>
                Curve($"{model.Graph.Names[state]}->{model.Graph.Names[move.Item.To]}", times, values =>
                {
                    var solver = OccupancySolver.Of(rows, 0, values, entering);
                    return Array.ConvertAll(times, time => solver.Hazard(move.Index, entry + time));
                }))];
        }

        CurveValues Curve(string name, double[] times, Func<double[], double[]> hazards)
        {
            double[] fitted = Array.ConvertAll(hazards(fit.Values), x => double.IsFinite(x) ? x : double.NaN);
            IntervalEstimate[]? bands = fit.NotIdentified.Count + fit.OnBoundary.Count > 0 ? null
                : uncertainty.Delta(hazards, fitted, Array.ConvertAll(times, _ => ValueRange.Positive));
            return new(name, CurveRole.Estimated, times, fitted)
            {
                Low = bands?.Select(band => band.Low).ToArray(),
                High = bands?.Select(band => band.High).ToArray(),
            };
        }
    }

    private static string Rounded(string value) => Numerals.Parse(value) is double number ? $"{number:G4}" : value;
}
