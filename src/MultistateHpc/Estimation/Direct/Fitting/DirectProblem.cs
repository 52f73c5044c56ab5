using MultistateHpc.Compute;
using MultistateHpc.Estimation.Survival.Fitting;

namespace MultistateHpc.Estimation.Direct.Fitting;

/// <summary>The regressions of one target, at any time, on a landmark sample that has at least one member.</summary>
internal sealed class DirectProblem
{
    /// <summary>The columns hold a value for each row of the sample, and the first is the intercept.</summary>
    public DirectProblem(DirectResponses responses, double[][] columns, DirectOptions options)
    {
        (Responses, Options) = (responses, options);
        int[] rows = Array.ConvertAll(responses.Members, member => member.Row);
        Patterns = new(columns, rows);
        if (options.CoxWeights)
        {
            bool[] censored = Array.ConvertAll(responses.Members, member => !member.Seen);
            double[][] covariates = [.. columns.Skip(1).Select(column => Array.ConvertAll(rows, row => column[row]))];
            CensoringModel =
                new([new(rows: new(null, responses.Exits, censored, covariates))], covariates.Length, efron: false);
        }

        Weights = NewWeights();
        Weights.Estimate();
    }

    public DirectResponses Responses { get; }

    public DirectOptions Options { get; }

    public DirectPatterns Patterns { get; }

    /// <summary>The Cox model for censoring; null for Kaplan-Meier weights.</summary>
    public CoxModel? CensoringModel { get; }

    /// <summary>The weights of the sample itself.</summary>
    public CensoringWeights Weights { get; }

    public Solver NewSolver(ComputeContext compute) =>
        Solver.Create(Patterns, Options, Responses.Members.Length, compute);

    /// <summary>Weights that are still to be estimated, for resamples.</summary>
    public CensoringWeights NewWeights() => new(Responses, CensoringModel);
}
