using MultistateHpc.Designs.Panel;
using MultistateHpc.Models;

namespace MultistateHpc.Estimation.Likelihood.Terms;

/// <summary>The terms of a Markov model: a history falls into factors at every record whose state is known.</summary>
internal static class MarkovTerms
{
    /// <summary>
    /// An interval this many times the mean is an outlier, whose probability could underflow in one step.
    /// </summary>
    private const double Outlying = 30;

    public static void Write(Histories histories, StepWriter writer)
    {
        double stride = Stride(histories);
        foreach (History history in histories.All)
        {
            ReadOnlySpan<VisitRecord> records = histories.RecordsOf(history);
            for (var start = new FactorStart(history); !records.IsEmpty;)
            {
                ReadOnlySpan<VisitRecord> factor = records[..FactorLength(records)];
                WriteFactor(writer, history, start, factor, stride);
                start = new(factor[^1].Time, factor[^1].Possible, null);
                records = records[factor.Length..];
            }
        }
    }

    /// <summary>The longest time that a path is carried over before it is scaled up.</summary>
    public static double Stride(Histories histories) => Outlying * histories.TotalLength / histories.Records.Length;

    /// <summary>The number of records up to the first whose state is known.</summary>
    public static int FactorLength(ReadOnlySpan<VisitRecord> records)
    {
        int count = 1;
        while (count < records.Length && !records[count - 1].IsKnown)
        {
            count++;
        }

        return count;
    }

    /// <summary>Writes a term, with a path for each state if the start has probabilities of its own.</summary>
    public static void WriteFactor(
        StepWriter writer, in History history, FactorStart start, ReadOnlySpan<VisitRecord> records, double stride)
    {
        stride = history.Given == 0 ? stride : double.PositiveInfinity;
        for (int s = 0; start.Probabilities is { } probabilities && s < probabilities.Length; s++)
        {
            if (probabilities[s] > 0)
            {
                WritePath(writer, start, records, stride);
                writer.Terms.EndPath(1UL << s, probabilities[s]);
            }
        }

        if (start.Probabilities is null)
        {
            WritePath(writer, start, records, stride);
            writer.Terms.EndPath(start.States, read: start.Read);
        }

        writer.Terms.EndTerm(history, history.Given);
    }

    /// <summary>
    /// The kernel's jump for a record, after one that allowed some states. An exact path has one if the state must have
    /// changed, none if it is known not to have, and otherwise the sum of both.
    /// </summary>
    public static double JumpOf(in VisitRecord record, ulong before) => record.ObservationType switch
    {
        ObservationType.Visit => 0,
        ObservationType.ExactEntry => 1,
        _ => (record.Possible & before) == 0 ? 1 : record.Possible == before && ulong.IsPow2(before) ? 0 : -1,
    };

    /// <summary>The states from which a record can still come about.</summary>
    public static ulong Leading(StateGraph graph, in VisitRecord record) => graph.Ancestry(record.Possible)
        & (record.ObservationType == ObservationType.Visit ? ulong.MaxValue : graph.Transient);

    private static void WritePath(
        StepWriter writer, FactorStart start, ReadOnlySpan<VisitRecord> records, double stride)
    {
        (double time, ulong states) = (start.Time, start.States);
        foreach (VisitRecord record in records)
        {
            // Each stride keeps only the states that can still lead to the record, and is then scaled up.
            bool open = record.ObservationType != ObservationType.ExactPath;
            for (; record.Time - time > stride && time + stride > time; time += stride)
            {
                writer.Move(record.Row, time, time + stride, open);
                writer.Terms.Last.End = new(Leading(writer.Rows.Model.Graph, record));
            }

            writer.Move(record.Row, time, record.Time, open);
            writer.See(record, JumpOf(record, states));
            (time, states) = (record.Time, record.Possible);
        }
    }
}

/// <summary>Where a factor of a history starts: a time, the possible states, and their probabilities if any.</summary>
internal readonly record struct FactorStart(double Time, ulong States, double[]? Probabilities)
{
    public FactorStart(in History history)
        : this(history.Start, history.States, history.Probabilities)
    {
    }

    /// <summary>The point of a lattice that has the probabilities; -1 if none does.</summary>
    public int Read { get; init; } = -1;
}
