using MultistateHpc.Compute;
using MultistateHpc.Designs;
using MultistateHpc.Designs.FollowUp;
using MultistateHpc.Estimation.Keys;
using MultistateHpc.Models;
using MultistateHpc.Results;
using MultistateHpc.Simulation;

namespace MultistateHpc.Estimation.Summary;

/// <summary>The share of people who are seen to reach each state, and the mean time that they are seen in it.</summary>
internal sealed class SummaryAnalysis : Analysis
{
    public const string Ever = "ever";
    public const string MeanStay = "mean_stay";

    private readonly SampleSource source;
    private readonly StateGraph graph;

    private SummaryAnalysis(AnalysisContext context)
        : base(context)
    {
        source = context.Single("follow_up");
        graph = context.RequireGraph();
        Meaning share = new(EstimandKind.Prediction, EstimandScale.Probability) { Title = "Share ever in the state" };
        Meaning length = share with { Scale = EstimandScale.Natural, Title = "Mean time in the state" };
        Estimands = [.. graph.Labels.SelectMany((label, state) => graph.IsAbsorbing(state)
            ? [new Estimand(label, Ever) { Meaning = share }]
            : new Estimand[] { new(label, Ever) { Meaning = share }, new(label, MeanStay) { Meaning = length } })];
    }

    public static Method Method { get; } = new("summary", [], context => new SummaryAnalysis(context));

    public override IReadOnlyList<Estimand> Estimands { get; }

    public override string Description =>
        "The share of subjects who were ever in each state, and the mean time spent in it, were tabulated.";

    public override bool FitsModel => false;

    public override bool HoldsRows => source is not FollowUpSimulator { TakesEveryone: true, Model.Phases: null };

    public override AnalysisResult Fit(Replicate replicate)
    {
        LifeTally tally = !HoldsRows && source is FollowUpSimulator simulated
            ? simulated.Tally(replicate.SampleKey(source), replicate.Compute)
            : Count((FollowUpSample)replicate.Sample(source));
        if (tally.People == 0)
        {
            return AnalysisResult.Failure(Estimands, "the sample is empty.");
        }

        return new()
        {
            Subjects = tally.People,
            Estimates = [.. Estimands.Select(row => row.Term == Ever
                ? Share(row, tally.Ever[graph.Find(row.Target)], tally.People)
                : Mean(row, tally, graph.Find(row.Target)))],
            Warnings = tally.Censored == 0 ? [] :
            [
                "some lives are censored, so 'ever' and 'mean_stay' count only what was seen during follow-up. "
                    + "The method 'aalen_johansen' allows for censoring.",
            ],
        };
    }

    public override IReadOnlyDictionary<Estimand, double> Truth(ComputeContext compute) =>
        source is FollowUpSimulator { TakesEveryone: true } simulated
            ? SummaryTruth.Of(simulated, compute)
            : base.Truth(compute);

    private LifeTally Count(FollowUpSample sample)
    {
        var tally = new LifeTally(graph.Count, sample.Subjects);
        double[] sojourns = new double[graph.Count];
        for (int subject = 0; subject < sample.Subjects; subject++)
        {
            ulong seen = 0;
            for (int row = sample.First[subject]; row < sample.First[subject + 1]; row++)
            {
                sojourns[sample.From[row]] += sample.Stop[row] - sample.Start[row];
                seen |= (1UL << sample.From[row]) | (sample.To[row] < 0 ? 0 : 1UL << sample.To[row]);
            }

            int last = sample.To[sample.First[subject + 1] - 1];
            tally.Censored += last >= 0 && graph.IsAbsorbing(last) ? 0 : 1;
            for (; seen != 0; seen &= seen - 1)
            {
                int state = (int)ulong.TrailingZeroCount(seen);
                tally.Ever[state]++;
                tally.Time[state] += sojourns[state];
                tally.Squares[state] += sojourns[state] * sojourns[state];
                sojourns[state] = 0;
            }
        }

        return tally;
    }

    private Estimate Share(Estimand row, double count, double people)
    {
        double share = count / people;
        (double low, double high) = Wilson.Interval(count, people, Context.Level);
        return new(row, share, Math.Sqrt(share * (1 - share) / people), low, high, double.NaN, FitStatus.Converged);
    }

    private Estimate Mean(Estimand row, LifeTally tally, int state)
    {
        double mean = tally.Ever[state] == 0 ? 0 : tally.Time[state] / tally.People;
        double variance = Math.Max(tally.Squares[state] - (mean * tally.Time[state]), 0) / (tally.People - 1);
        double error = tally.People > 1 ? Math.Sqrt(variance / tally.People) : double.NaN;
        return Estimate.Wald(row, mean, error, Context.Level) with { PValue = double.NaN };
    }
}
