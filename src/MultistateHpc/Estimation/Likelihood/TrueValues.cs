using MultistateHpc.Designs;
using MultistateHpc.Input;
using MultistateHpc.Models;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Likelihood;

/// <summary>
/// The true value of each parameter that the simulation has under the same name. Where the simulation is a special case
/// of the fitted model, so is the truth: an absent effect is 0, and a constant rate holds in every band.
/// </summary>
internal static class TrueValues
{
    public static Dictionary<Estimand, double> Of(AnalysisContext context, LikelihoodModel fitted)
    {
        Model model = context.TrueModel.Value;
        var plain = new Setting(new Node(context.Setting.Place), new Dictionary<string, double>(), "");
        List<Parameter> stated = [.. model.Parameters];
        foreach (SampleSource source in context.Samples.Where(source => source.Data is null))
        {
            _ = new SampleModel(context with { Setting = plain }, source, model, stated, estimateInitial: true);
        }

        // A rate of 0 has no log to be near.
        return fitted.Estimands
            .Zip(fitted.Parameters, (estimand, parameter) => (estimand, value: Find(parameter, model, stated)))
            .Where(pair => Math.Abs(pair.value) < 700)
            .ToDictionary();
    }

    private static double Find(Parameter parameter, Model model, List<Parameter> stated)
    {
        List<Parameter> own = stated.FindAll(known => known.Target == parameter.Target);
        if (own.Find(known => known.Term == parameter.Term && known.Time.Equals(parameter.Time)) is { } same)
        {
            return same.Value;
        }

        int j = model.Graph.Transitions.ToList().FindIndex(transition => transition.Label == parameter.Target);
        bool constant = j >= 0 ? model.Hazards[j] is { Curve: < 0, Table: < 0 }
            : parameter.Target == ModelReader.TimeTransform ? model.Curves.Count + model.Tables.Count == 0
            : own.Count > 0;
        bool actsOtherwise = own.Exists(
            known => known.Role == ParameterRole.LogRatio || known.Term.Contains('[', StringComparison.Ordinal));
        return parameter.Role switch
        {
            ParameterRole.Effect when own.Count > 0 && !actsOtherwise => 0,
            ParameterRole.LogPower or ParameterRole.PerTime when constant && !actsOtherwise => 0,
            ParameterRole.LogRate when constant => own.Find(known => known.Term == "log_rate")?.Value ?? double.NaN,
            _ => double.NaN,
        };
    }
}
