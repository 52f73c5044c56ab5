using MultistateHpc.Data;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Survival.Fitting;

/// <summary>The fit of one model of a Cox analysis, on the scale of its covariates and weights.</summary>
internal sealed class CoxRegression
{
    private readonly double[] scales;
    private readonly double meanWeight;
    private readonly double[]? sandwich;
    private readonly Dictionary<CoxTarget, int> events;

    /// <param name="structure">The model.</param>
    /// <param name="sample">The data.</param>
    /// <param name="efron">Whether ties follow Efron's rule.</param>
    /// <param name="withSandwich">Whether the robust covariance will be asked for.</param>
    /// <param name="withRows">Whether to keep what predictions need, which is large.</param>
    public CoxRegression(CoxStructure structure, CoxSample sample, bool efron, bool withSandwich, bool withRows)
    {
        (Structure, meanWeight) = (structure, sample.MeanWeight);
        CoxBaseline[] baselines = [.. structure.Baselines.Select(own => new CoxBaseline(own, structure, sample))];
        var model = new CoxModel(baselines.Select(baseline => baseline.Sets), structure.FreeTerms.Count, efron);
        CoxFit fit = model.Fit([.. baselines.Select(baseline => baseline.Weights)]);
        scales = model.Scales;
        events = baselines.SelectMany(baseline => baseline.Events).ToDictionary();
        IsAtRisk = new bool[sample.Paths.Subjects];
        foreach (CoxBaseline baseline in baselines)
        {
            Array.ForEach(baseline.Subjects, subject => IsAtRisk[subject] = true);
        }

        double shift = fit.Likelihood!.Events * Math.Log(meanWeight);
        LogLikelihood = meanWeight * (fit.LogLikelihood - shift);
        NullLogLikelihood = meanWeight * (fit.NullLogLikelihood - shift);
        double[] scores = withSandwich ? ScoresByCluster(fit, baselines, sample) : [];
        sandwich = withSandwich ? Sandwich(scores, fit) : null;
        (Fit, Baselines, ClusterScores) =
            withRows ? (fit, baselines, scores) : (fit with { Likelihood = null }, [], []);
    }

    public CoxStructure Structure { get; }

    /// <summary>The fit to scaled covariates, and to weights whose mean is 1.</summary>
    public CoxFit Fit { get; }

    /// <summary>The rows of each part of the likelihood, if they were kept.</summary>
    public CoxBaseline[] Baselines { get; }

    /// <summary>Cluster after cluster, the total of its rows' score residuals, if those were kept.</summary>
    public double[] ClusterScores { get; }

    /// <summary>Whether each subject is ever at risk.</summary>
    public bool[] IsAtRisk { get; }

    public double LogLikelihood { get; }

    /// <summary>The log partial likelihood with every coefficient 0.</summary>
    public double NullLogLikelihood { get; }

    public int Events(CoxTarget target) => events[target];

    public FitStatus Status(CoxTerm term) => Fit.Statuses[Structure.Coefficient(term)];

    public double Value(CoxTerm term) =>
        Fit.Coefficients[Structure.Coefficient(term)] / scales[Structure.Coefficient(term)];

    /// <summary>The covariance of two terms' estimates: the sandwich's, or else the model's.</summary>
    public double Covariance(CoxTerm first, CoxTerm second, bool robust)
    {
        (int j, int k) = (Structure.Coefficient(first), Structure.Coefficient(second));
        int entry = (j * scales.Length) + k;
        return (robust ? sandwich![entry] : Fit.Covariance[entry] / meanWeight) / scales[j] / scales[k];
    }

    public double StdError(CoxTerm term, bool robust) => Math.Sqrt(Covariance(term, term, robust));

    public Estimate Row(CoxTerm term, bool robust, double level)
    {
        Estimand of = new(term.Target.Label, term.Regressor.Name);
        return Status(term) == FitStatus.Converged
            ? Estimate.Wald(of, Value(term), StdError(term, robust), level)
            : Estimate.Empty(of, Status(term));
    }

    /// <summary>Sentences on a target's terms that have no estimate.</summary>
    public IEnumerable<string> Gaps(CoxTarget target) => Events(target) == 0
        ? [$"{target.Label} has no events."]
        : target.Terms
            .Where(term => Status(term) != FitStatus.Converged)
            .GroupBy(Status, term => term.Regressor.Name)
            .Select(terms => $"In {target.Label}, {string.Join(", ", terms)}: " + terms.Key switch
            {
                FitStatus.Boundary => "the partial likelihood has no finite maximum.",
                FitStatus.NotIdentified => "constant or collinear among those at risk.",
                _ => "the fit did not converge.",
            });

    private static double[] ScoresByCluster(CoxFit fit, CoxBaseline[] baselines, CoxSample sample)
    {
        int size = fit.Coefficients.Length;
        double[] scores = new double[(long)sample.ClusterCount * size];
        foreach ((RiskSums sums, CoxBaseline baseline) in fit.Likelihood!.Parts.Zip(baselines))
        {
            double[] residual = new double[sums.Sets.Width];
            int[] clusters = Rows.Take(sample.Clusters, baseline.Subjects);
            for (int row = 0; row < clusters.Length; row++)
            {
                sums.ScoreResidual(row, residual);
                sums.Sets.AddTo(scores.AsSpan(clusters[row] * size, size), sums.Weight(row), residual);
            }
        }

        return scores;
    }

    private static double[] Sandwich(double[] scores, CoxFit fit)
    {
        int size = fit.Coefficients.Length;
        var meat = new SandwichMeat(size);
        for (int start = 0; start < scores.Length; start += size)
        {
            meat.Add(scores.AsSpan(start, size));
        }

        return meat.Covariance(fit.Covariance);
    }
}
