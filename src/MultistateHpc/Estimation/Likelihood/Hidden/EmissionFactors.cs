using MultistateHpc.Data;
using MultistateHpc.Designs.Outcomes;
using MultistateHpc.Kernels.Likelihood;

namespace MultistateHpc.Estimation.Likelihood.Hidden;

/// <summary>A <see cref="RecordPredictor"/> in a fit.</summary>
/// <param name="Intercept">The parameter that is its value at covariates of 0; -1 if that is known.</param>
/// <param name="Effects">The parameters of its effects.</param>
/// <param name="Regressors">Their regressors, among those of the <see cref="EmissionFactors"/>.</param>
/// <param name="First">The first of its coefficients, which is the intercept.</param>
internal sealed record FittedPredictor(int Intercept, int[] Effects, int[] Regressors, int First);

/// <summary>An outcome, and its predictors in each state that has its law.</summary>
internal sealed record FittedOutcome(OutcomeModel Outcome, Dictionary<int, FittedPredictor[]> Predictors);

/// <summary>
/// A sample's emission probabilities where they differ from row to row, as <see cref="RowEmissions{T, TMemory}"/>
/// takes them. Each is a product over channels: the outcomes, the recorded state, and the start.
/// </summary>
internal sealed class EmissionFactors(int outcomes, bool hasErrors, bool hasStart)
{
    private readonly List<(int Parameter, int Regressor, double Known)> coefficients = [];
    private readonly List<Factor> factors = [];

    public List<Regressor> Regressors { get; } = [];

    public List<FittedPredictor> Predictors { get; } = [];

    public List<FittedOutcome> Outcomes { get; } = [];

    /// <summary>The number of the kernel's parameters.</summary>
    public int Count => coefficients.Count;

    /// <summary>The channel of the recorded state; -1 if there is none.</summary>
    public int Errors => hasErrors ? outcomes : -1;

    /// <summary>The channel of the initial probabilities; -1 if there is none.</summary>
    public int Start => hasStart ? outcomes + (hasErrors ? 1 : 0) : -1;

    public int FirstColumn => FieldOf(outcomes + (hasErrors ? 1 : 0) + (hasStart ? 1 : 0));

    /// <summary>A step's fields: the log of the constant, two for each channel, and the regressors.</summary>
    public int Fields => FirstColumn + Regressors.Count;

    public static int FieldOf(int channel) => 1 + (2 * channel);

    /// <summary>The slots that a table works in.</summary>
    public static int Slots(int[] table) => table[FactorTable.Slopes] + table[FactorTable.Predictors];

    /// <summary>Adds a predictor whose parameters follow a first one, or with -1 one that is known.</summary>
    public FittedPredictor Add(RecordPredictor predictor, int first)
    {
        var fitted = new FittedPredictor(
            first,
            [.. Enumerable.Range(first + 1, predictor.Effects.Length)],
            Array.ConvertAll(predictor.Effects, effect => Number(effect.Regressor)),
            Count);
        coefficients.Add((first, -1, first < 0 ? predictor.Value : 0));
        coefficients.AddRange(fitted.Effects.Zip(fitted.Regressors, (parameter, column) => (parameter, column, 0.0)));
        Predictors.Add(fitted);
        return fitted;
    }

    /// <summary>Gives a state a law for the numbers in a channel.</summary>
    public void AddLaw(int state, int channel, OutcomeDensity density, FittedPredictor[] arguments) =>
        factors.Add(new(state, channel, density, arguments, new int[arguments.Length]));

    /// <summary>Gives a state some categories, and the log odds of all but the first.</summary>
    public void AddCategories(int state, int channel, int[] categories, FittedPredictor[] logOdds, bool sets = false) =>
        factors.Add(new(
            state, channel, sets ? OutcomeDensity.CategorySet : OutcomeDensity.Category,
                [null, .. logOdds], categories));

    /// <summary>The kernel's parameters at values of the model's.</summary>
    public void Fill(ReadOnlySpan<double> values, Span<double> parameters)
    {
        for (int c = 0; c < Count; c++)
        {
            parameters[c] = coefficients[c].Parameter < 0 ? coefficients[c].Known : values[coefficients[c].Parameter];
        }
    }

    public void AddGradient(ReadOnlySpan<double> derivatives, Span<double> gradient)
    {
        for (int c = 0; c < Count; c++)
        {
            if (coefficients[c].Parameter >= 0)
            {
                gradient[coefficients[c].Parameter] += derivatives[c];
            }
        }
    }

    /// <summary>The <see cref="FactorTable"/> for a kernel whose states stand for these; -1 for none.</summary>
    public int[] Table(int[] states)
    {
        (List<int> rows, List<int> predictors) = ([], []);
        for (int k = 0; k < states.Length; k++)
        {
            foreach (Factor factor in factors.Where(factor => factor.State == states[k]))
            {
                int first = predictors.Count / PredictorRow.Length;
                rows.AddRange(
                    [k, (int)factor.Density, FieldOf(factor.Channel), first, first + factor.Predictors.Length]);
                foreach ((FittedPredictor? one, int category) in factor.Predictors.Zip(factor.Categories))
                {
                    predictors.AddRange(
                        [k, one?.First ?? 0, one is null ? 0 : one.First + 1 + one.Effects.Length, category]);
                }
            }
        }

        int[] header = new int[FactorTable.Length];
        (header[FactorTable.States], header[FactorTable.Coefficients]) = (states.Length, Count);
        header[FactorTable.Factors] = rows.Count / FactorRow.Length;
        header[FactorTable.Predictors] = predictors.Count / PredictorRow.Length;
        header[FactorTable.FactorRows] = header.Length;
        header[FactorTable.PredictorRows] = header.Length + rows.Count;
        header[FactorTable.Columns] = header.Length + rows.Count + predictors.Count;
        (header[FactorTable.Logs], header[FactorTable.Slopes]) = (Count, Count + states.Length);
        return [.. header, .. rows, .. predictors, .. coefficients.Select(
            c => c.Regressor < 0 ? -1 : FirstColumn + c.Regressor)];
    }

    private int Number(Regressor regressor)
    {
        int known = Regressors.FindIndex(other => other.Parts.SequenceEqual(regressor.Parts));
        Regressors.AddRange(known < 0 ? [regressor] : []);
        return known < 0 ? Regressors.Count - 1 : known;
    }

    private sealed record Factor(
        int State, int Channel, OutcomeDensity Density, FittedPredictor?[] Predictors, int[] Categories);
}
