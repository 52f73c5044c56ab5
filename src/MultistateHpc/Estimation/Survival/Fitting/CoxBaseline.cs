using MultistateHpc.Data;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Survival.Fitting;

/// <summary>
/// The stacked spells of the targets that share a baseline hazard, less those that lack a covariate, a stratum or a
/// weight.
/// </summary>
internal sealed class CoxBaseline
{
    public CoxBaseline(CoxTarget[] targets, CoxStructure structure, CoxSample sample)
    {
        Targets = targets;
        int[] coefficients = structure.Coefficients(targets);
        List<Spell>[] spells = Endpoint.Spells([.. targets.Select(one => one.Endpoint)], sample.Paths, sample.Zeros);
        double[][][] columns = new double[targets.Length][][];
        List<(int Target, int Spell)> kept = new(spells.Sum(own => own.Count));
        foreach ((int k, CoxTarget target) in targets.Index())
        {
            Covariates taken = sample.Covariates.Take([.. spells[k].Select(spell => spell.Row)]);
            columns[k] = structure.Columns(target, coefficients, taken);
            bool[] complete = FollowUpTerms.Complete(columns[k], taken.Rows);
            var spans = Spans[target] = new (double, double)[sample.StratumCount];
            Array.Fill(spans, (double.PositiveInfinity, double.NegativeInfinity));
            int events = 0;
            for (int i = 0; i < complete.Length; i++)
            {
                if (spells[k][i] is var spell && complete[i] && sample.Counts(spell.Row))
                {
                    kept.Add((k, i));
                    events += spell.IsEvent ? 1 : 0;
                    ref (double First, double Last) span = ref spans[sample.Strata?[spell.Row] ?? 0];
                    span = (Math.Min(span.First, spell.Entry), Math.Max(span.Last, spell.Exit));
                }
            }

            Events[target] = events;
        }

        // In the order of exit, a pass over the rows goes through each stratum's sums in order too. In any other it
        // misses the cache at each row of a large sample.
        int[] order = SortedTimes.Order([.. kept.Select(row => spells[row.Target][row.Spell].Exit)]);
        (int Target, int Spell)[] rows = Array.ConvertAll(order, i => kept[i]);
        Spell[] sorted = Array.ConvertAll(rows, row => spells[row.Target][row.Spell]);
        Subjects = Array.ConvertAll(sorted, spell => spell.Subject);
        Weights = sample.Weights is { } weights ? Array.ConvertAll(sorted, spell => weights[spell.Row]) : null;
        Sets = new(new(
            Array.ConvertAll(sorted, spell => spell.Entry),
            Array.ConvertAll(sorted, spell => spell.Exit),
            Array.ConvertAll(sorted, spell => spell.IsEvent),
            [.. coefficients.Select((_, j) => Array.ConvertAll(rows, row => columns[row.Target][j][row.Spell]))])
        {
            Coefficients = coefficients,
            Strata = sample.Strata is { } strata ? Array.ConvertAll(sorted, spell => strata[spell.Row]) : null,
            StratumCount = sample.StratumCount,
        });
    }

    public CoxTarget[] Targets { get; }

    /// <summary>The number of events of each target.</summary>
    public Dictionary<CoxTarget, int> Events { get; } = [];

    /// <summary>For each target and stratum, the first and the last time at which anyone is at risk.</summary>
    public Dictionary<CoxTarget, (double First, double Last)[]> Spans { get; } = [];

    public RiskSets Sets { get; }

    /// <summary>Each row's subject.</summary>
    public int[] Subjects { get; }

    public double[]? Weights { get; }
}
