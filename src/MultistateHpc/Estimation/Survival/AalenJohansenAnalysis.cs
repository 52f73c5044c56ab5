using MultistateHpc.Compute;
using MultistateHpc.Designs;
using MultistateHpc.Designs.FollowUp;
using MultistateHpc.Estimation.Keys;
using MultistateHpc.Estimation.Survival.Fitting;
using MultistateHpc.Estimation.Survival.Keys;
using MultistateHpc.Estimation.Survival.Presentation;
using MultistateHpc.Models;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Survival;

/// <summary>The method aalen_johansen: transition probabilities with no model for the hazards.</summary>
internal sealed class AalenJohansenAnalysis : Analysis
{
    /// <summary>A grid of landmarks would otherwise keep far more curves than a report can show.</summary>
    private const int MaxCurves = 500;

    private const string Term = "probability";

    private readonly SampleSource source;
    private readonly StateGraph graph;
    private readonly Landmarks landmarks;
    private readonly IReadOnlyList<Group> groups;
    private readonly OccupancyEstimator estimator;
    private readonly bool greenwood;

    private AalenJohansenAnalysis(AnalysisContext context)
        : base(context)
    {
        (source, graph) = (context.Single("follow_up"), context.RequireGraph());
        landmarks = LandmarkKeys.Read(context, inclusive: true);
        groups = FollowUpKeys.ReadGroups(context);
        (estimator, greenwood) = AalenJohansenKeys.ReadEstimator(context);
        Estimands = [.. groups.SelectMany(group => landmarks.Estimands(target => [EstimandOf(target, group)]))];
    }

    public static Method Method { get; } =
        new("aalen_johansen", AalenJohansenKeys.All, context => new AalenJohansenAnalysis(context));

    public override IReadOnlyList<Estimand> Estimands { get; }

    public override string Description => "Transition probabilities were estimated by "
        + estimator switch
        {
            OccupancyEstimator.Markov => "the Aalen-Johansen method, which takes the process to be Markov",
            OccupancyEstimator.LandmarkKaplanMeier =>
                "differences between Kaplan-Meier curves in the landmark sample",
            _ => "the Aalen-Johansen method in the landmark sample, which needs no Markov property",
        }
        + $", with {(greenwood ? "Greenwood-type" : "infinitesimal jackknife")} standard errors.";

    public override IReadOnlyList<string> Citations => estimator == OccupancyEstimator.LandmarkKaplanMeier
        ? [
            "de Uña-Álvarez J, Meira-Machado L (2015). Nonparametric estimation of transition probabilities in the "
                + "non-Markov illness-death model: a comparative study. Biometrics 71:364-375.",
        ]
        : [
            "Aalen OO, Johansen S (1978). An empirical transition matrix for non-homogeneous Markov chains based on "
                + "censored observations. Scandinavian Journal of Statistics 5:141-150.",
        ];

    public override string? LimitObstacle => Context.IsSimulated ? landmarks.LimitObstacle : null;

    public override DataNeeds Needs(Sample sample) => groups[0].Needs;

    protected override IEnumerable<string> OwnDoubts =>
        LateEntry.Doubts(source, Context.Origin, landmarks.Targets[0].Landmark);

    public override AnalysisResult Fit(Replicate replicate)
    {
        var sample = FollowUpSample.Ranked(replicate, source);
        (List<Estimate> rows, List<string> gaps, List<CurveSet> curves) = ([], [], []);
        LandmarkTarget[][] starts =
            [.. landmarks.Targets.GroupBy(t => (t.Landmark, t.From), (_, all) => all.ToArray())];
        int subjects = 0;
        foreach (Group group in groups)
        {
            int[] members = group.Subjects(sample);
            subjects += members.Length;
            foreach (LandmarkTarget[] targets in starts)
            {
                replicate.Compute.Cancellation.ThrowIfCancellationRequested();
                OccupancyCurve curve = Curve(sample, members, targets[0]);
                AddRows(curve, targets, group, rows, gaps);
                if (replicate.Detailed && double.IsFinite(curve.Begin) && curves.Count < MaxCurves)
                {
                    curves.Add(SurvivalOutput.Occupancy(graph, curve, targets[0], group));
                }
            }
        }

        return ResultBuilder.Of(rows, gaps, subjects) with { Curves = curves };
    }

    public override IReadOnlyDictionary<Estimand, double> Truth(ComputeContext compute) =>
        TrueProcess.Truths(
            source, groups[0].Categories.Select(one => one.Covariate), process => TruthOf(process, compute));

    private Dictionary<Estimand, double> TruthOf(TrueProcess process, ComputeContext compute)
    {
        Dictionary<Estimand, double> truth = [];
        double earliest = LateEntry.Earliest(source, Context.Origin);
        foreach (LandmarkTarget target in landmarks.Targets.Where(target => target.Landmark >= earliest))
        {
            double[] times = landmarks.Times(target.Landmark);
            (double Share, double[] Probabilities)[] nodes = process.Transitions(target, times, compute);
            foreach (Group group in groups)
            {
                bool[] holds = group.Holds(process.Nodes);
                (double Share, double[] Probabilities)[] own =
                    [.. nodes.Where((node, k) => holds[k] && node.Share != 0)];
                for (int t = 0; t < times.Length; t++)
                {
                    truth[new(target.Label + group.Suffix, Term, times[t])] =
                        own.Sum(node => node.Share * node.Probabilities[t]) / own.Sum(node => node.Share);
                }
            }
        }

        return truth;
    }

    private OccupancyCurve Curve(FollowUpSample sample, int[] subjects, LandmarkTarget start)
    {
        if (estimator != OccupancyEstimator.Markov)
        {
            subjects = Array.FindAll(
                subjects,
                i => sample.SojournAt(i, start.Landmark) is >= 0 and int row && sample.From[row] == start.From);
        }

        return estimator == OccupancyEstimator.LandmarkKaplanMeier
            ? LandmarkKaplanMeier.Fit(sample, graph, subjects, start.From, start.Landmark)
            : AalenJohansen.Fit(sample, subjects, start.From, start.Landmark, greenwood);
    }

    private static Estimand EstimandOf(LandmarkTarget target, Group group) => target.EstimandOf(
        Term, new(EstimandKind.Prediction, EstimandScale.Probability) { Group = group.Qualifier }, group.Suffix);

    private void AddRows(
        OccupancyCurve curve, LandmarkTarget[] targets, Group group, List<Estimate> rows, List<string> gaps)
    {
        (int from, double landmark) = (targets[0].From, targets[0].Landmark);
        double[] times = landmarks.AtJumps ? curve.Jumps : landmarks.Times(landmark);
        bool absorbed = Enumerable.Range(0, graph.Count)
            .All(state => graph.IsAbsorbing(state) || curve.Probability(state, curve.End) == 0);
        foreach (LandmarkTarget target in targets)
        {
            Estimand row = EstimandOf(target, group);
            foreach (double time in times)
            {
                Estimand of = row with { Time = time };
                (double p, double stdError) = (curve.Probability(target.To, time), curve.StdError(target.To, time));
                rows.Add(IsKnown(time)
                    ? ResultBuilder.Probability(of, p, stdError, Context.Level)
                    : Estimate.Empty(of, FitStatus.NotIdentified));
            }
        }

        if (Array.FindAll(times, time => !IsKnown(time)) is { Length: > 0 } unknown)
        {
            gaps.Add($"Nobody is followed from state {graph.Labels[from]}{targets[0].Suffix}{group.Suffix} to "
                + $"{TimeList.Words(unknown)}.");
        }

        bool IsKnown(double time) => time == landmark || (time > curve.Begin && (time <= curve.End || absorbed));
    }
}
