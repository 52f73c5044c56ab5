using MultistateHpc.Estimation.External;
using MultistateHpc.Results;
using MultistateHpc.Studies.Checkpoints;

namespace MultistateHpc.Studies.Performance;

/// <summary>The performance of a scenario's simulated analyses, from its replicates in order.</summary>
internal sealed class ScenarioTally
{
    private readonly IReadOnlyList<AnalysisOutline> analyses;
    private readonly OrderedDictionary<Estimand, RowTally>[] rows;
    private readonly RowFact[][] facts;

    public ScenarioTally(IReadOnlyList<AnalysisOutline> analyses, FirstReplicate first)
    {
        (this.analyses, facts) = (analyses, first.Facts);
        rows = [.. analyses.Select(_ => new OrderedDictionary<Estimand, RowTally>())];
        for (int analysis = 0; analysis < analyses.Count; analysis++)
        {
            // An external analysis's further facts are of rows that its program may never give.
            int certain = analyses[analysis].Method == ExternalAnalysis.MethodName
                ? first.Fits[analysis].Estimates.Count
                : facts[analysis].Length;
            foreach (RowFact fact in analyses[analysis].IsSimulated ? facts[analysis].Take(certain) : [])
            {
                Begin(analysis, fact.Of, fact.Truth);
            }
        }
    }

    public int Replicates { get; private set; }

    public IReadOnlyList<RowTally> Rows(int analysis) => rows[analysis].Values;

    public void Add(IReadOnlyList<AnalysisResult> fits) => Visit(++Replicates, fits, again: false);

    /// <summary>Goes through the same replicates again, for the measures that need their totals.</summary>
    public void Revisit(IEnumerable<IReadOnlyList<AnalysisResult>> replicates)
    {
        foreach (RowTally row in rows.SelectMany(table => table.Values))
        {
            row.BeginSecondVisit();
        }

        int replicate = 0;
        foreach (IReadOnlyList<AnalysisResult> fits in replicates)
        {
            Visit(++replicate, fits, again: true);
        }
    }

    private void Visit(int replicate, IReadOnlyList<AnalysisResult> fits, bool again)
    {
        for (int analysis = 0; analysis < fits.Count; analysis++)
        {
            IReadOnlyList<Estimate> estimates = analyses[analysis].IsSimulated ? fits[analysis].Estimates : [];
            for (int i = 0; i < estimates.Count; i++)
            {
                Estimate estimate = estimates[i];
                RowTally row = Find(analysis, i, estimate.Of);
                if (again)
                {
                    row.Revisit(replicate, estimate);
                }
                else
                {
                    row.Add(replicate, estimate);
                }
            }
        }
    }

    /// <summary>Rows nearly always come in the same order, so the position is tried before the hash.</summary>
    private RowTally Find(int analysis, int position, Estimand of) =>
        position < rows[analysis].Count && rows[analysis].GetAt(position).Value is { } row && row.Of.Equals(of)
            ? row
            : rows[analysis].GetValueOrDefault(of) ?? BeginLate(analysis, of);

    private RowTally BeginLate(int analysis, Estimand of) =>
        Array.FindIndex(facts[analysis], fact => fact.Of.Equals(of)) is >= 0 and int known
            ? Begin(analysis, facts[analysis][known].Of, facts[analysis][known].Truth)
            : Begin(analysis, of, double.NaN);

    private RowTally Begin(int analysis, Estimand of, double truth)
    {
        RowTally? reference = rows.Take(analysis).Select(earlier => earlier.GetValueOrDefault(of))
            .FirstOrDefault(row => row?.Of.Likeness() == of.Likeness());
        return rows[analysis][of] = new(of, truth, analyses[analysis].Level, reference);
    }
}
