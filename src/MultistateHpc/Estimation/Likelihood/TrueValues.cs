using MultistateHpc.Designs;
using MultistateHpc.Designs.Prevalent;
using MultistateHpc.Estimation.Likelihood.PhaseType;
using MultistateHpc.Models;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Likelihood;

/// <summary>The true value of each parameter that means the same in the simulation as in the fitted model.</summary>
internal static class TrueValues
{
    public static Dictionary<Estimand, double> Of(Model truth, LikelihoodModel fitted)
    {
        double[] values = [.. fitted.Parameters.Select(_ => double.NaN)];
        Match(truth.Without([.. fitted.Samples.SelectMany(one => one.Statement.Without)]), fitted.Process, first: 0);
        foreach (SampleModel sample in fitted.Samples)
        {
            if (sample.Wait?.Model is { } wait && TrueWait(sample.Source)?.Model is { } drawn)
            {
                Match(drawn, wait, sample.FirstParameter);
            }

            foreach (int i in DrawnEmissions(sample))
            {
                values[i] = fitted.Parameters[i].Value;
            }
        }

        // A rate of 0 has no log to be near.
        values = CanonicalForm.Apply(CanonicalForm.Of(fitted), values);
        return fitted.Estimands.Zip(values)
            .Where((pair, i) =>
                Math.Abs(pair.Second) < (fitted.Parameters[i].RecordScale is null ? 700 : double.MaxValue))
            .ToDictionary();

        void Match(Model simulated, Model model, int first)
        {
            var terms = new TrueTerms(simulated, model with { Parameters = [.. fitted.Parameters.Skip(first)] });
            for (int i = 0; i < model.Parameters.Count; i++)
            {
                values[first + i] = terms.ValueOf(i);
            }
        }
    }

    /// <summary>The parameters that some samples are drawn with: the model's, and their waits' and errors'.</summary>
    public static IEnumerable<Parameter> Drawn(Model truth, IReadOnlyList<SampleSource> sources)
    {
        List<Parameter> all = [.. truth.Parameters];
        return truth.Parameters.Concat(SampleModel.Of(sources, truth, TrueWait, all, estimateInitial: true).SelectMany(
            sample => (sample.Wait?.Model?.Parameters ?? []).Concat(DrawnEmissions(sample).Select(i => all[i]))));
    }

    private static OnsetToEntry? TrueWait(SampleSource source) =>
        source.Data is null ? source.Statement.Enrolment?.Wait(source.Schema) : null;

    /// <summary>Records are drawn as stated, but initial probabilities only where people start by them.</summary>
    private static IEnumerable<int> DrawnEmissions(SampleModel sample) => sample.Emissions.Starts.Keys
        .Where(_ => sample.Source.Data is null)
        .Except(sample.Statement.FirstStates is null ? sample.Emissions.InitialParameters : []);
}
