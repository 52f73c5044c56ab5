using MultistateHpc.Data;
using MultistateHpc.Input;
using MultistateHpc.Models;
using MultistateHpc.Numerics;
using MultistateHpc.Simulation;

namespace MultistateHpc.Designs.Outcomes;

/// <summary>A regressor and its coefficient; NaN if none was given.</summary>
internal sealed record RecordEffect(Regressor Regressor, double Value);

/// <summary>
/// A parameter of how a state is recorded, named as in the results, with the effects of the record's own covariates.
/// </summary>
internal sealed record RecordPredictor(RecordTarget Target, string Term, double Value, RecordEffect[] Effects)
{
    /// <summary>Whether a setting of covariates names any.</summary>
    public static bool HasEffects(Setting? covariates) =>
        covariates is not null && (covariates.IsMap ? covariates.Entries() : covariates.Items()).Count > 0;

    /// <summary>
    /// The effects on each of some targets. A list gives every target each covariate. In a map a covariate has one
    /// value for all, or a map from just the targets that it acts on. A factor has a list, for its later levels.
    /// </summary>
    public static RecordEffect[][] ReadEffects(Setting? covariates, CovariateSchema schema, string[] targets)
    {
        schema = new([.. schema.Sources, new Covariates(1, new Covariate(Covariates.Time, [1]))]);
        if (covariates is not { IsMap: true })
        {
            RecordEffect[] listed =
                [.. RegressionTerms.Read(covariates, schema).Select(one => new RecordEffect(one, double.NaN))];
            return Array.ConvertAll(targets, _ => listed);
        }

        List<RecordEffect>[] effects = Array.ConvertAll(targets, _ => new List<RecordEffect>());
        foreach (Setting entry in covariates.Entries())
        {
            IReadOnlyList<Regressor> regressors = RegressionTerms.Expand(entry.Name, entry.Place, schema);
            IEnumerable<(int Target, Setting Values)> given = entry.IsMap
                ? entry.Entries().Select(own => (Find(own), own))
                : targets.Select((_, target) => (target, entry));
            foreach ((int target, Setting values) in given)
            {
                effects[target].AddRange(
                    effects[target].Exists(known => regressors.Any(one => one.Name == known.Regressor.Name))
                        ? throw entry.Error($"the covariate '{entry.Name}' is listed twice.")
                        : WithValues(entry.Name, regressors, values));
            }
        }

        return Array.ConvertAll(effects, own => own.ToArray());

        int Find(Setting own) => Array.IndexOf(targets, StateGraph.Tidy(own.Name)) is >= 0 and int found
            ? found
            : throw own.Error($"'{covariates.Name}' cannot act on '{own.Name}'. Known: {string.Join(", ", targets)}.");
    }

    /// <summary>Refuses to simulate from effects that have no values.</summary>
    public static RecordEffect[] Stated(RecordEffect[] effects) =>
        Array.Find(effects, effect => double.IsNaN(effect.Value)) is { Regressor: var missing }
            ? throw missing.Place.Error($"to simulate, '{missing.Name}' needs a value, as in {{{missing.Name}: 0.5}}.")
            : effects;

    /// <summary>The sum of some effects for the current person of a simulation, at a time.</summary>
    public static double Sum(RecordEffect[] effects, CohortSampler sampler, double time)
    {
        double sum = 0;
        foreach ((Regressor regressor, double value) in effects)
        {
            double product = value;
            for (int k = 0; k < regressor.Parts.Count; k++)
            {
                (string name, bool log, Category? level) = regressor.Parts[k];
                double x = name == Covariates.Time ? time : sampler.Covariate(name, level);
                product *= !log ? x
                    : x > 0 ? Math.Log(x)
                    : throw regressor.Place.Error($"log({name}) needs values above 0, but one is {x}.");
            }

            sum += product;
        }

        return sum;
    }

    /// <summary>Fills in 0, for the reference category, and then each predictor's value for that person.</summary>
    public static void Evaluate(RecordPredictor[] predictors, CohortSampler sampler, double time, Span<double> values)
    {
        values[0] = 0;
        for (int k = 0; k < predictors.Length; k++)
        {
            values[k + 1] = predictors[k].Value + Sum(predictors[k].Effects, sampler, time);
        }
    }

    /// <summary>The position that a uniform number picks among some log odds, which it overwrites.</summary>
    public static int Choose(Span<double> logOdds, double u)
    {
        Vectors.Softmax(logOdds);
        int chosen = logOdds.Length - 1;
        while (chosen > 0 && (u -= logOdds[chosen]) >= 0)
        {
            chosen--;
        }

        return chosen;
    }

    private static IEnumerable<RecordEffect> WithValues(string name, IReadOnlyList<Regressor> regressors, Setting given)
    {
        double[] values = [.. given.Items().Select(item => item.Number())];
        return values.Length == 0 || values.Length == regressors.Count
            ? regressors.Select((regressor, k) =>
                new RecordEffect(regressor, k < values.Length ? values[k] : double.NaN))
            : throw given.Error($"'{name}' needs a list of {Numerals.Count(regressors.Count, "value")}, for "
                + $"{string.Join(", ", regressors.Select(regressor => regressor.Name))}.");
    }
}
