using MultistateHpc.Data;
using MultistateHpc.Designs.Outcomes;
using MultistateHpc.Input;
using MultistateHpc.Models;
using MultistateHpc.Simulation;

namespace MultistateHpc.Designs.Panel;

/// <summary>What a simulated visit records of a true state: that state, a wrong one, or a censored code.</summary>
internal sealed class VisitErrors
{
    private readonly ObservationModel observationModel;
    private readonly int states;
    private readonly double sure;
    private readonly double[] coded;

    /// <summary>The log odds of each error, if they have covariates.</summary>
    private readonly RecordPredictor[]? logOdds;

    public VisitErrors(Setting sample, ObservationModel observationModel, StateGraph graph, CovariateSchema schema)
    {
        (this.observationModel, states) = (observationModel, graph.Count);
        Setting? visits = sample.Optional(Visits.Name) is { IsMap: true } map ? map : null;
        sure = visits?.Optional("error_free")?.Number(Domain.Probability) ?? 0;
        coded = ReadCoded(visits?.Optional("censored"));
        MarksRows = sure > 0 || sample.Has("error_free");
        foreach (Misclassification error in observationModel.Misclassified)
        {
            Mistaken |= (1UL << error.True) | (1UL << error.Recorded);
            if (double.IsNaN(error.Probability))
            {
                throw sample.Required("misclassified").Error(
                    "to simulate, 'misclassified' needs the probability of each error, such as {1: {2: 0.05}}.");
            }
        }

        MarksRows |= Mistaken != 0 && observationModel.Outcomes.Any(outcome => outcome.Codes.Count > 0);
        logOdds = observationModel.ErrorCovariates is null ? null : observationModel.ErrorPredictors(graph, schema);
        Array.ForEach(logOdds ?? [], error => RecordPredictor.Stated(error.Effects));
        if ((Mistaken & observationModel.Exact) != 0
            || (observationModel.ExactAll && (Mistaken != 0 || coded.Sum() > 0)))
        {
            throw sample.Required("exact").Error("a state whose time of entry is exact cannot be recorded wrongly.");
        }
    }

    /// <summary>The keys that 'visits' has where a state is recorded.</summary>
    public static Key[] Keys { get; } =
    [
        new("censored",
            "A map from censored codes to the probability that a visit gives the code for a state in its set."),
        new("error_free", "The probability that a visit is known to be free of error."),
    ];

    /// <summary>Whether the sample says which rows are free of error.</summary>
    public bool MarksRows { get; }

    /// <summary>The states that take part in a misclassification.</summary>
    public ulong Mistaken { get; }

    /// <summary>
    /// The record of the current person's visit of some number. The one at entry, -1, is never a code.
    /// </summary>
    public (int State, bool Sure) Record(CohortSampler sampler, int visit, int state, double time)
    {
        if (Mistaken == 0 && coded.Length == 0 && sure == 0)
        {
            return (state, false);
        }

        (uint isSure, uint code, uint error, _) = sampler.Words(visit, (int)Purpose.Record);
        if (Visits.Uniform(isSure) < sure)
        {
            return (state, true);
        }

        int chosen = visit < 0 ? -1 : ChooseCode(Visits.Uniform(code));
        int recorded = logOdds is null
            ? Misclassify(state, Visits.Uniform(error))
            : Misclassify(state, Visits.Uniform(error), sampler, time);
        int censored = observationModel.CensorsRecords ? recorded : state;
        bool isCoded = chosen >= 0 && StateGraph.Contains(observationModel.Censored[chosen].States, censored);
        return (isCoded ? states + chosen : recorded, false);
    }

    /// <summary>The choice ignores the state, so that a code says no more than that the state is in its set.</summary>
    private int ChooseCode(double u)
    {
        for (int k = 0; k < coded.Length; k++)
        {
            u -= coded[k];
            if (u < 0)
            {
                return k;
            }
        }

        return -1;
    }

    private int Misclassify(int state, double u)
    {
        for (int k = 0; k < observationModel.Misclassified.Count && u >= 0; k++)
        {
            Misclassification error = observationModel.Misclassified[k];
            u -= error.True == state ? error.Probability : 0;
            if (u < 0)
            {
                return error.Recorded;
            }
        }

        return state;
    }

    private int Misclassify(int state, double u, CohortSampler sampler, double time)
    {
        // A right record comes last, and the errors of other states have no odds.
        Span<double> own = stackalloc double[logOdds!.Length + 1];
        own[^1] = 0;
        for (int k = 0; k < logOdds.Length; k++)
        {
            own[k] = observationModel.Misclassified[k].True != state ? double.NegativeInfinity
                : logOdds[k].Value + RecordPredictor.Sum(logOdds[k].Effects, sampler, time);
        }

        int chosen = RecordPredictor.Choose(own, u);
        return chosen < logOdds.Length && own[chosen] > 0 ? observationModel.Misclassified[chosen].Recorded : state;
    }

    private double[] ReadCoded(Setting? setting)
    {
        string[] codes = [.. observationModel.Censored.Select(code => code.Code)];
        double[] probabilities = new double[setting is null ? 0 : codes.Length];
        foreach (Setting entry in setting?.Entries() ?? [])
        {
            int k = Array.IndexOf(codes, entry.Name);
            if (k < 0 || (observationModel.Censored[k].States & observationModel.Exact) != 0)
            {
                throw entry.Error($"'{entry.Name}' must be one of the sample's 'censored' codes, with no exact state.");
            }

            probabilities[k] = entry.Number(Domain.Probability);
        }

        return probabilities.Sum() > 1 + 1e-9
            ? throw setting!.Error("the probabilities of the codes add up to more than 1.")
            : probabilities;
    }
}
