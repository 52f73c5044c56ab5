using MultistateHpc.Compute;
using MultistateHpc.Designs;
using MultistateHpc.Designs.Panel;
using MultistateHpc.Estimation.Keys;
using MultistateHpc.Estimation.Ordinal.Fitting;
using MultistateHpc.Estimation.Ordinal.Keys;
using MultistateHpc.Estimation.Ordinal.Presentation;
using MultistateHpc.Numerics;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Ordinal;

/// <summary>One model for the level at a visit given the level before, from which every course follows.</summary>
internal sealed class OrdinalJointAnalysis : OrdinalAnalysis
{
    private const string JointTarget = "joint";
    private const string AssociationTarget = "association";

    private static readonly Estimand MarkovTest =
        new(AssociationTarget, "wald_chi_square") { Meaning = new(EstimandKind.Diagnostic, EstimandScale.Natural) };

    private readonly LogitForm form;
    private readonly JointTerms terms;
    private readonly AssociationModel? association;
    private readonly IReadOnlyList<OrdinalCourse> courses;
    private readonly CourseEffects effects;
    private readonly Variance variance;
    private readonly PanelTables tables;
    private readonly CoursePredictions? predictions;
    private readonly CourseCurves curves;

    // The coefficients, those of the association, and then what is derived from them.
    private readonly Effect[] wanted;
    private readonly int unknowns;

    private OrdinalJointAnalysis(AnalysisContext context)
        : base(context)
    {
        form = JointKeys.ReadForm(context);
        terms = JointTermsReader.Read(context, Scale, Regressors, Schema, form);
        association = JointKeys.ReadAssociation(context, Scale);
        courses = OrdinalKeys.ReadCourses(context, Scale);
        effects = CourseOutputKeys.ReadEffects(context, Regressors, Schema);
        variance = association is null
            ? OrdinalKeys.ReadVariance(context, "se_robust", "se_expected", "se_observed")
            : OrdinalKeys.ReadVariance(context, "se_ij", "se_robust");
        tables = CourseOutputKeys.ReadTables(context, Schema, courses);
        predictions = CourseOutputKeys.ReadPredictions(context, Regressors, Schema, Scale, courses);
        curves = CourseOutputKeys.ReadCurves(context, Regressors, Schema, courses, effects);
        RefuseConflicts();

        unknowns = terms.Count + (association?.Terms.Count ?? 0);
        wanted = [.. Enumerable.Range(0, unknowns).Select(Coefficient), .. Derived()];
        Estimands = [.. wanted.Select(Described), .. association is null ? [] : new[] { MarkovTest }];
    }

    public static Method Method { get; } = new(
        "ordinal_joint",
        [
            .. OrdinalKeys.Shared, .. JointKeys.All, OrdinalKeys.Courses, CourseOutputKeys.Per, CourseOutputKeys.By,
            CourseOutputKeys.Predict, CourseOutputKeys.JointPlot,
        ],
        context => new OrdinalJointAnalysis(context));

    public override IReadOnlyList<Estimand> Estimands { get; }

    public override IReadOnlyList<string> Citations => association is null ? base.Citations :
    [
        .. base.Citations,
        "Heagerty PJ, Zeger SL (1996). Marginal regression models for clustered ordinal measurements. Journal of the "
            + "American Statistical Association 91, 1024-1036.",
    ];

    protected override bool IsMarginal => terms.Coding == PreviousCoding.None;

    public override string Description =>
        $"All the courses were modelled jointly, by {(form is GeneralisedLogit ? "generalised" : "cumulative")} logits "
        + $"for the level at each visit{(IsMarginal ? "" : " given the previous one")}, fitted by "
        + $"{(association is null ? "maximum likelihood" : "generalised estimating equations")}. {Errors}";

    protected override AnalysisResult Analyse(OrdinalPanel panel, Replicate replicate, Resampling resampling)
    {
        var responses = OrdinalResponses.Of(panel, Regressors, IsMarginal);
        if (responses.Count == 0)
        {
            return NoCompleteRow();
        }

        association?.CheckSize(responses.Longest(), Scale.Count);
        OrdinalFit fit = Solve(responses, responses.EachOnce(), variance, replicate.Compute);
        (Estimate[] rows, int[] failed) = resampling.Apply(
            fit.RowsOf(wanted, Context.Level),
            responses.Subjects,
            Context.Level,
            counts => Values(Solve(responses, counts, Variance.None, replicate.Compute.Serial)));
        Estimate[] test = association is null ? [] : [TestAssociation(fit, rows)];
        List<string> warnings = [.. resampling.Warn(failed)];
        warnings.AddRange(IsMarginal ? [] : tables.Warn(panel));
        ResultTable[] covariance = WritesCovariance(replicate) && Resamples == 0 && fit.Covariance is not null
            ? CovarianceTable.Of(rows, fit.CovarianceOf(wanted))
            : [];
        return WorstStatus(rows[..unknowns], NameOf, [fit.Message]) with
        {
            LogLikelihood = fit.LogLikelihood,
            Subjects = responses.Clusters,
            Iterations = fit.Iterations,
            Estimates = association is null ? rows : [.. rows, .. test],
            Predictions = predictions?.Joint(fit, form, warnings) ?? [],
            Warnings = warnings,
            Notes = replicate.Detailed ? [.. Remarks(test)] : [],
            Tables = replicate.Detailed
                ? [.. tables.Describe(panel), OrdinalTables.FittedProbabilities(fit, form, Scale), .. covariance]
                : [],
            Curves = replicate.Detailed && !IsMarginal ? curves.Joint(panel, fit, form, rows) : [],
        };
    }

    protected override IEnumerable<(Estimand Of, double Value)> Truths(TrueChain chain)
    {
        // The residuals of a Markov chain are uncorrelated, so there is no association.
        OrdinalFit? truth = chain.Joint(terms, OrdinalResponses.Of(chain.Panel, Regressors, IsMarginal), form);
        return truth is null ? [] : wanted.Select((effect, k) =>
            (effect.Of, k >= terms.Count && k < unknowns ? 0 : truth.Value(effect.Weights)));
    }

    /// <summary>The courses' odds ratios are what is reported; the model's own coefficients lead to them.</summary>
    private Estimand Described(Effect effect, int position) => position >= unknowns ? effect.Of : effect.Of with
    {
        Meaning = new(
            position < terms.Count ? EstimandKind.Baseline : EstimandKind.Nuisance, EstimandScale.Coefficient),
    };

    private static string NameOf(Estimand of) => of.Target == JointTarget ? of.Term : $"{of.Term} of the {of.Target}";

    private void RefuseConflicts()
    {
        if (association is not null && form is GeneralisedLogit)
        {
            throw association.Place.Error("the GEEs are for cumulative logits. Use 'estimator: likelihood'.");
        }

        if (courses.FirstOrDefault(course => course.Name is JointTarget or AssociationTarget) is { } taken)
        {
            throw Context.PlaceOf("courses").Error($"the name '{taken.Name}' is taken, so the course needs another.");
        }

        if (association is not null && Source.Data is PanelSample sample)
        {
            var panel = new OrdinalPanel(sample, Scale, mayBeNumbered: true);
            association.CheckSize(OrdinalResponses.Of(panel, Regressors, IsMarginal).Longest(), Scale.Count);
        }
        else if (Source is OrdinalPanelSimulator simulator)
        {
            association?.CheckSize(simulator.Visits - (IsMarginal ? 0 : 1), Scale.Count);
        }
    }

    private Effect Coefficient(int index)
    {
        double[] weights = new double[Math.Max(terms.Count, index + 1)];
        weights[index] = 1;
        return index < terms.Count
            ? new(new(JointTarget, terms[index].Name), weights)
            : new(new(AssociationTarget, association!.Terms[index - terms.Count]), weights);
    }

    private IEnumerable<Effect> Derived() => IsMarginal ? []
        : form is GeneralisedLogit ? effects.Generalised(terms, Scale)
        : courses.SelectMany(course => effects.Cumulative(course, terms, Scale));

    private OrdinalFit Solve(OrdinalResponses responses, double[] counts, Variance kind, ComputeContext compute)
    {
        OrdinalFit maximum =
            new ConditionalFitter(terms, form, responses, counts).Fit(association is null ? kind : Variance.None);
        return association is null ? maximum : AssociationFitter.Fit(maximum, association, counts, kind, compute);
    }

    private double[] Values(OrdinalFit fit) => Array.ConvertAll(wanted, effect => fit.Value(effect.Weights));

    /// <summary>The Wald test that every coefficient of the association that has an estimate is 0.</summary>
    private Estimate TestAssociation(OrdinalFit fit, Estimate[] rows)
    {
        int[] tested = [.. Enumerable.Range(terms.Count, unknowns - terms.Count)
            .Where(k => rows[k].Status == FitStatus.Converged)];
        if (tested.Length == 0 || fit.Covariance is not { } covariance)
        {
            return Estimate.Empty(MarkovTest, fit.Status == FitStatus.Converged ? FitStatus.NotIdentified : fit.Status);
        }

        double[] alpha = Array.ConvertAll(tested, k => fit.Coefficients[k]);
        double[] block = [.. tested.SelectMany(i => tested.Select(j => covariance[(i * unknowns) + j]))];
        double statistic = Vectors.Dot(alpha, new RankRevealingCholesky(block, tested.Length).Solve(alpha));
        return Estimate.Empty(MarkovTest, FitStatus.Converged) with
        {
            Value = statistic,
            PValue = Tails.ChiSquared(statistic, tested.Length),
        };
    }

    private IEnumerable<string> Remarks(Estimate[] test)
    {
        if (test is [{ Status: FitStatus.Converged } wald] && !IsMarginal)
        {
            yield return $"The Wald test of association gives p = {wald.PValue:G2}. A small value means that earlier "
                + "visits matter beyond the previous level, against the Markov assumption.";
        }

        foreach (OrdinalCourse course in IsMarginal || form is GeneralisedLogit ? [] : courses)
        {
            if (!effects.Cumulative(course, terms, Scale).Any())
            {
                yield return $"The course '{course.Name}' does not end above or below one cutpoint, so the joint model "
                    + "gives it probabilities but no odds ratios.";
            }
        }
    }
}
