using MultistateHpc.Data;

namespace MultistateHpc.Estimation.Survival.Fitting;

/// <summary>One hazard of a Cox analysis: its target in the results, its event, and its terms.</summary>
internal sealed record CoxTarget(string Label, Endpoint Endpoint, IReadOnlyList<Regressor> Regressors)
{
    /// <summary>The last term of a target that has another's baseline hazard. Its column is the constant 1.</summary>
    public static Regressor LogRatio { get; } = new("log_ratio", [], default);

    /// <summary>The target whose baseline hazard it has, up to a ratio; null if it has its own.</summary>
    public CoxTarget? ProportionalTo { get; init; }

    /// <summary>The target whose own baseline hazard it has in the end.</summary>
    public CoxTarget Root => ProportionalTo?.Root ?? this;

    /// <summary>Whether it is fitted only for the Markov check.</summary>
    public bool IsCheck => Label != Endpoint.Label;

    public bool IsTransition => !IsCheck && Label is not (Endpoint.EventFree or Endpoint.Overall);

    public IEnumerable<CoxTerm> Terms => Regressors.Select(regressor => new CoxTerm(this, regressor));

    /// <summary>The terms of its linear predictor: its own, and the log ratios that lead on to its root.</summary>
    public IEnumerable<CoxTerm> Predictor => Terms.Concat(
        ProportionalTo?.Predictor.Where(term => term.Regressor == LogRatio) ?? []);
}

/// <summary>A term of one target, which is a row of the results.</summary>
internal sealed record CoxTerm(CoxTarget Target, Regressor Regressor);

/// <summary>
/// Targets that shared effects or baselines join into one partial likelihood, with their coefficients numbered. A
/// target that shares nothing is a model by itself.
/// </summary>
internal sealed class CoxStructure
{
    private readonly Dictionary<CoxTerm, int> numbers = [];

    private CoxStructure(CoxTarget[] targets, List<HashSet<CoxTerm>> ties)
    {
        Targets = targets;
        List<CoxTerm> free = [];
        foreach (CoxTerm term in targets.SelectMany(target => target.Terms))
        {
            if (!numbers.ContainsKey(term))
            {
                foreach (CoxTerm member in ties.Find(tie => tie.Contains(term)) ?? [term])
                {
                    numbers[member] = free.Count;
                }

                free.Add(term);
            }
        }

        FreeTerms = free;
        Baselines = [.. targets.GroupBy(target => target.Root, (_, sharing) => sharing.ToArray())];
    }

    public IReadOnlyList<CoxTarget> Targets { get; }

    /// <summary>The targets that share each baseline hazard.</summary>
    public IReadOnlyList<CoxTarget[]> Baselines { get; }

    /// <summary>For each coefficient, the first term that has it.</summary>
    public IReadOnlyList<CoxTerm> FreeTerms { get; }

    public string Label => string.Join(", ", Targets.Select(target => target.Label));

    /// <summary>The models that some targets make, given the sets of terms that are equal.</summary>
    public static CoxStructure[] Of(IReadOnlyList<CoxTarget> targets, IReadOnlyList<CoxTerm[]> equal)
    {
        List<HashSet<CoxTerm>> ties = Merge(equal);
        List<HashSet<CoxTarget>> joined = Merge(
            targets.Select(target => (CoxTarget[])[target, target.Root])
                .Concat(ties.Select(tie => tie.Select(term => term.Target).ToArray())));
        return [.. targets.GroupBy(
            target => joined.FindIndex(set => set.Contains(target)), (_, own) => new CoxStructure([.. own], ties))];
    }

    /// <summary>The position of a term's coefficient.</summary>
    public int Coefficient(CoxTerm term) => numbers[term];

    /// <summary>The coefficients that some targets' predictors have, in rising order.</summary>
    public int[] Coefficients(IEnumerable<CoxTarget> targets) =>
        [.. targets.SelectMany(target => target.Predictor).Select(Coefficient).Distinct().Order()];

    /// <summary>A target's column for each of some coefficients, which is 0 for those that it lacks.</summary>
    public double[][] Columns(CoxTarget target, int[] coefficients, Covariates covariates)
    {
        double[][] columns = Array.ConvertAll(coefficients, _ => new double[covariates.Rows]);
        foreach (CoxTerm term in target.Predictor)
        {
            double[] column = columns[Array.IndexOf(coefficients, Coefficient(term))];
            Numerics.Vectors.AddScaled(column, 1, term.Regressor.Values(covariates));
        }

        return columns;
    }

    /// <summary>The unions of those sets that overlap.</summary>
    private static List<HashSet<T>> Merge<T>(IEnumerable<T[]> sets)
    {
        List<HashSet<T>> merged = [];
        foreach (T[] set in sets)
        {
            HashSet<T> union = [.. set, .. merged.Where(known => known.Overlaps(set)).SelectMany(known => known)];
            merged.RemoveAll(union.Overlaps);
            merged.Add(union);
        }

        return merged;
    }
}
