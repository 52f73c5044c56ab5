using MultistateHpc.Estimation.Survival.Fitting;
using MultistateHpc.Numerics;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Survival.Presentation;

/// <summary>The tables of a Cox analysis, beside its estimates.</summary>
internal static class CoxTables
{
    /// <summary>The score test does not hold with weights or clusters, and is then left empty.</summary>
    public static ResultTable Models(CoxRegression[] fits, CoxOptions options) => new(
        "cox_models",
        "Cox models, with the score test of no effect",
        ["target", "subjects", "events", "log_likelihood_null", "log_likelihood", "score_test", "df", "p_value"],
        [
            .. from fit in fits
            let tests = fit.Fit.Freedom > 0 && options is { Weights: null, Cluster: null }
            select new Cell[]
            {
                fit.Structure.Label,
                fit.IsAtRisk.Count(isAtRisk => isAtRisk),
                fit.Structure.Targets.Sum(fit.Events),
                fit.NullLogLikelihood,
                fit.LogLikelihood,
                tests ? fit.Fit.ScoreTest : double.NaN,
                fit.Fit.Freedom,
                tests ? Tails.ChiSquared(fit.Fit.ScoreTest, fit.Fit.Freedom) : double.NaN,
            },
        ]);

    public static ResultTable Errors((CoxTerm Term, CoxRegression Fit)[] terms) => new(
        "cox_errors",
        "Both standard errors",
        ["target", "term", "estimate", "se_model", "se_robust"],
        [
            .. from one in terms
            where one.Fit.Status(one.Term) == FitStatus.Converged
            select new Cell[]
            {
                one.Term.Target.Label,
                one.Term.Regressor.Name,
                one.Fit.Value(one.Term),
                one.Fit.StdError(one.Term, robust: false),
                one.Fit.StdError(one.Term, robust: true),
            },
        ]);

    /// <summary>If the models hold, the estimates of those for different transitions are uncorrelated.</summary>
    public static ResultTable[] Covariance(Estimate[] rows, (CoxTerm Term, CoxRegression Fit)[] terms, bool robust) =>
        CovarianceTable.Of(rows, (i, j) =>
            terms[i].Fit == terms[j].Fit ? terms[i].Fit.Covariance(terms[i].Term, terms[j].Term, robust)
            : !robust && terms[i].Term.Target.IsTransition && terms[j].Term.Target.IsTransition ? 0
            : double.NaN);
}
