using MultistateHpc.Models;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Survival.Fitting;

/// <summary>
/// The true coefficients of the Cox models that are right: every transition that makes a target's event has the same
/// log hazard ratios, the analysis has all their terms, nothing else in the hazard differs between people in one
/// stratum at one time, and what the model takes to be shared is so.
/// </summary>
internal sealed class CoxTruth(Model model, CoxOptions options)
{
    /// <summary>The difference up to which two stated values are the same.</summary>
    private const double Rounding = 1e-12;

    public Dictionary<Estimand, double> Values() => options.Models.SelectMany(Of).ToDictionary(
        pair => new Estimand(pair.Key.Target.Label, pair.Key.Regressor.Name), pair => pair.Value);

    /// <summary>One target that is wrong leaves no truth for any that is fitted with it.</summary>
    private Dictionary<CoxTerm, double> Of(CoxStructure structure)
    {
        Dictionary<CoxTerm, double> truth = [];
        foreach (CoxTarget target in structure.Targets)
        {
            double[]?[] effects = [.. HazardsOf(target).Select(j => Effects(j, target))];
            if (!ulong.IsPow2(target.Endpoint.AtRisk) || (target.Endpoint.AtRisk & model.Phased) != 0
                || effects is not [{ } first, ..]
                || !effects.All(other => other is not null && other.SequenceEqual(first)))
            {
                return [];
            }

            foreach ((CoxTerm term, double value) in target.Terms.Zip(first))
            {
                truth[term] = term.Regressor == CoxTarget.LogRatio ? LogRatio(target, target.ProportionalTo!) : value;
            }
        }

        bool isRight = truth.All(
            pair => Math.Abs(pair.Value - truth[structure.FreeTerms[structure.Coefficient(pair.Key)]]) <= Rounding);
        return isRight ? truth : [];
    }

    /// <summary>The transitions that make a target's event.</summary>
    private IEnumerable<int> HazardsOf(CoxTarget target) => Enumerable.Range(0, model.Hazards.Count).Where(j =>
        StateGraph.Contains(target.Endpoint.AtRisk, model.Graph.Transitions[j].From)
        && StateGraph.Contains(target.Endpoint.Ends, model.Graph.Transitions[j].To));

    /// <summary>The effect of each term on a transition; null if its hazard is not proportional in them.</summary>
    private double[]? Effects(int transition, CoxTarget target)
    {
        if (!HasCommonBaseline(transition))
        {
            return null;
        }

        double[] effects = new double[target.Regressors.Count];
        foreach (Product product in model.Hazards[transition].Scale.Where(product => !IsConstant(product)))
        {
            int term = TermOf(product, target);
            if (term >= 0)
            {
                effects[term] += Value(product);
            }
            else if (!IsStratified(product))
            {
                return null;
            }
        }

        return effects;
    }

    private bool HasCommonBaseline(int transition)
    {
        Hazard hazard = model.Hazards[transition];
        if (hazard.Table >= 0
            && model.Tables[hazard.Table] is var table
            && (options.Reset || !table.CovariateNames.All(IsStratum) || table.YearCuts.Length > 0))
        {
            return false;
        }

        return hazard.Curve < 0
            || ((model.Curves[hazard.Curve].ClockReset == options.Reset
                    || !model.Graph.CanBeEntered(model.Graph.Transitions[transition].From))
                && model.ProductsOf(hazard with { Scale = [] }).All(one => IsConstant(one) || IsStratified(one)));
    }

    /// <summary>The log of the ratio of two baselines; NaN if it changes with time or between strata.</summary>
    private double LogRatio(CoxTarget target, CoxTarget other)
    {
        Hazard own = model.Hazards[HazardsOf(target).Single()], basis = model.Hazards[HazardsOf(other).Single()];
        bool strataAgree = ByStratum(own, target).SequenceEqual(ByStratum(basis, other));
        return !strataAgree || own.Table != basis.Table ? double.NaN
            : Constant(own.Scale) - Constant(basis.Scale) + (own.Curve == basis.Curve ? 0 : LogRatio(own, basis));

        IEnumerable<(int, double)> ByStratum(Hazard hazard, CoxTarget of) => hazard.Scale
            .Where(product => !IsConstant(product) && TermOf(product, of) < 0)
            .Select(product => (product.Regressor, Value(product)))
            .Order();
    }

    /// <summary>The same for the curves of two hazards, which were stated apart.</summary>
    private double LogRatio(Hazard own, Hazard basis)
    {
        if (own.Curve < 0 || basis.Curve < 0
            || !((Hazard[])[own, basis]).All(one => model.ProductsOf(one with { Scale = [] }).All(IsConstant)))
        {
            return double.NaN;
        }

        (Curve a, Curve b) = (model.Curves[own.Curve], model.Curves[basis.Curve]);
        double shift = Constant(a.Pieces[0].Arguments[0]) - Constant(b.Pieces[0].Arguments[0]);
        bool alike = (a.Family, a.ClockReset, a.Pieces.Length) == (b.Family, b.ClockReset, b.Pieces.Length)
            && a.Susceptible is null && b.Susceptible is null
            && a.Pieces.Zip(b.Pieces).All(pair => AreAlike(pair.First, pair.Second));
        return alike ? shift : double.NaN;

        // The first argument is the log of a piece's level.
        bool AreAlike(Piece first, Piece second) => (first.Start, first.Origin) == (second.Start, second.Origin)
            && first.Arguments.Zip(second.Arguments, (x, y) => Constant(x) - Constant(y))
                .Select((gap, k) => k == 0 ? gap - shift : gap)
                .All(gap => Math.Abs(gap) <= Rounding);
    }

    private int TermOf(Product product, CoxTarget target) => target.Regressors.ToList()
        .FindIndex(known => known.Parts.ToHashSet().SetEquals(model.Regressors[product.Regressor].Parts));

    private double Value(Product product) => product.Weight * model.Parameters[product.Parameter].Value;

    private double Constant(Product[] products) => products.Where(IsConstant).Sum(Value);

    private bool IsConstant(Product product) =>
        model.Regressors[product.Regressor].Parts.Count == 0 || model.Parameters[product.Parameter].Value == 0;

    private bool IsStratified(Product product) =>
        model.Regressors[product.Regressor].Parts.All(part => IsStratum(part.Covariate));

    private bool IsStratum(string covariate) =>
        options.Strata.Any(column => column.Name.Equals(covariate, StringComparison.OrdinalIgnoreCase));
}
