using System.Runtime.InteropServices;
using MultistateHpc.Compute;
using MultistateHpc.Designs.Prevalent;
using MultistateHpc.Estimation.Likelihood.Components;
using MultistateHpc.Estimation.Likelihood.Prevalent;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Kernels.Hazards;
using MultistateHpc.Models;

namespace MultistateHpc.Estimation.Likelihood.Galerkin;

/// <summary>
/// I(u) and D of a prevalent cohort for any Markov model. I(u) is the probability of being in the state at u, from the
/// origin, when each onset at a counts g(u - a). So it is a path like any other, with weighted flows into the state.
/// </summary>
internal sealed class LatticeEnrolment(OnsetRoute route, Histories histories, double[] entries, ComputeContext compute)
{
    /// <summary>The panels up to the latest entry. Later ones grow by half each, since tails can be long.</summary>
    private const int PanelsToLatest = 3;

    /// <summary>Past this many times the latest entry only a tail is left, and panels grow by as much.</summary>
    private const double TailRatio = 4;

    /// <summary>The nodes in a panel of a quadrature over u, at the first resolution.</summary>
    private const int FirstNodes = 4;

    private readonly double latest = histories.Used.Max(subject => entries[subject]);
    private readonly double typical = histories.Used.Average(subject => entries[subject]);
    private readonly double lowerQuartile =
        histories.Used.Select(subject => entries[subject]).Order().ElementAt(histories.Used.Count / 4);

    private readonly ulong before = route.Before.Aggregate(0UL, (set, s) => set | (1UL << s));
    private double? sojourn;

    private OnsetToEntryTerms Wait => route.OnsetToEntry;

    private bool IsUniform => Wait.Family == OnsetToEntryFamily.Uniform;

    /// <summary>The waits of those who were enrolled are about as long as the sojourns then seen.</summary>
    private double Sojourn => sojourn ??= Math.Max(histories.MeanLength, latest / 100);

    /// <summary>
    /// The sum of log I(u), on steps that suit the waits at some values. With phases, follow-up is no separate factor,
    /// and each path goes on through it.
    /// </summary>
    public LikelihoodComponent Entries(double[] values)
    {
        var writer = new StepWriter(
            histories.Rows.With(route.Model), new TermList(histories.Used.Count, 5), latest / PanelsToLatest)
        {
            KeepsTimes = true,
        };
        foreach (History history in histories.All)
        {
            int subject = history.Subject;
            ReadOnlySpan<VisitRecord> later = route.HasPhases ? histories.RecordsOf(history) : [];
            WriteEntry(writer, histories.PatternOf(subject), entries[subject], 1, values, later);
            writer.Terms.Shares.Add(new(writer.Terms.EndTerm(), subject, 1));
        }

        return PackEntries(writer, values);
    }

    /// <summary>
    /// A weighted sum of log D over some profiles, out to a horizon that suits some values. If the state can be entered
    /// again or has phases, no cumulative hazard gives the probability of being in it, and D is a quadrature of I(u)
    /// itself.
    /// </summary>
    public LikelihoodComponent Selection(Profiles profiles, double[] values, double resolution)
    {
        ModelRows rows = profiles.Rows.With(route.Model);
        var scales = new SelectionScales(route, rows, profiles.Count, typical, latest);
        double horizon = scales.Horizon(values, SelectionScales.Depth);
        var writer = new StepWriter(rows, new TermList(profiles.Count)) { KeepsTimes = true };
        for (int row = 0; row < profiles.Count; row++)
        {
            if (route.Recurrent == 0)
            {
                WriteLattice(writer, row, horizon);
            }
            else
            {
                WriteQuadrature(writer, row, horizon, (int)Math.Round(FirstNodes * resolution), values);
            }

            writer.Terms.EndTerm();
        }

        writer.Terms.Shares.AddRange(profiles.Shares);
        GalerkinComponent component = route.Recurrent == 0
            ? SelectionComponent.Of(
                writer, new(route.Model, new(route.State, before, Collects: true), Wait), scales, horizon, compute)
            : PackEntries(writer, values);
        Predicate<double[]>? waits = component.Covers;
        component.Covers = at => scales.Suits(horizon, at) && waits?.Invoke(at) != false;
        component.Truncation = scales.IsFurthest(horizon) ? scales.Remainder : null;
        return component;
    }

    private GalerkinComponent PackEntries(StepWriter writer, double[] values)
    {
        if (IsUniform)
        {
            return GalerkinComponent.Of(writer, null, new(route.Model), compute);
        }

        var terms = new GalerkinTerms(route.Model, new(route.State, before, Collects: false), Wait);
        var component = GalerkinComponent.Of(writer, null, terms, compute);
        (int Row, WaitScale Wait)[] made = [.. writer.Terms.Paths
            .Select(path => writer.Terms.Steps[path.First].Row)
            .Distinct()
            .Select(row => (Row: row, Wait: WaitScale.Of(Wait, writer.Rows, row, values)))
            .DistinctBy(one => one.Wait)];
        component.Covers = at => Array.TrueForAll(
            made, one => one.Wait.Suits(WaitScale.Of(Wait, writer.Rows, one.Row, at), Sojourn, latest));
        return component;
    }

    /// <summary>The ends of the panels up to a horizon, with some kinks among them.</summary>
    private IEnumerable<(double From, double To)> Panels(double horizon, IEnumerable<double> kinks)
    {
        // A few very late entries must not widen the panels, and a singular origin wants a short one of its own.
        double early = Math.Clamp(1.5 * lowerQuartile, typical / 20, 0.75 * typical);
        double width = Math.Min(latest / PanelsToLatest, early);
        double first = route.Model.Curves.Any(curve => Families.IsSingularAtOrigin(curve.Family)) ? width / 2.5 : 0;
        List<double> ends = [0, first, horizon, .. kinks.Where(kink => kink > 0 && kink < horizon)];
        for (double end = width; end < horizon / 1.1;)
        {
            ends.Add(end);
            end = end > TailRatio * latest ? TailRatio * end : end + Math.Max(width, end / 2);
        }

        ends = [.. ends.Distinct().Order()];
        return ends.Zip(ends.Skip(1));
    }

    /// <summary>With a uniform wait, psi has a kink where the longest wait reaches a jump of the hazards.</summary>
    private void WriteLattice(StepWriter writer, int row, double horizon)
    {
        IEnumerable<double> kinks = writer.Breaks(row, 0, horizon).Select(jump => jump - Wait.Limit);
        foreach ((double from, double to) in Panels(horizon, kinks))
        {
            writer.Move(row, from, to, open: true);
        }

        writer.Terms.Last.End = new(1UL << route.State);
        writer.Terms.EndPath(1UL << route.First);
    }

    /// <summary>I(u) sets out as a power from the origin and from each jump, so nodes crowd there.</summary>
    private void WriteQuadrature(StepWriter writer, int row, double horizon, int nodes, double[] values)
    {
        double[] jumps = [0, .. writer.Breaks(row, 0, horizon)];
        List<double> waits = IsUniform
            ? [.. jumps.Select(jump => jump + Wait.Limit)]
            : WaitScale.Of(Wait, writer.Rows, row, values).Cuts(Sojourn, latest / PanelsToLatest);
        foreach ((double from, double to) in Panels(horizon, jumps.Concat(waits)))
        {
            (int power, int count) = jumps.Contains(from) ? (Singularity.Power(1), 2 * nodes) : (1, nodes);
            foreach ((double beyond, double weight) in Singularity.Nodes(0, to - from, power, count))
            {
                WriteEntry(writer, row, from + beyond, weight, values);
            }
        }

        if (writer.Terms.Steps.Count > 2 * TermList.MaxSteps)
        {
            throw route.Model.Parameters[0].Place.Error(
                "the quadrature of this prevalent cohort would be too large. Its state has phases or can be entered "
                + "again, so it is done for each date of birth and each band of a table: round the dates, or use wider "
                + "bands.");
        }
    }

    /// <summary>
    /// Adds the path whose value is weight times I(u), and times the probability of any later records.
    /// </summary>
    private void WriteEntry(
        StepWriter writer, int row, double u, double weight, double[] values, ReadOnlySpan<VisitRecord> later = default)
    {
        if (IsUniform)
        {
            WriteWithinLimit(writer, row, u);
        }
        else
        {
            WriteWeighted(writer, row, u, WaitScale.Of(Wait, writer.Rows, row, values).Cuts(Sojourn, u));
        }

        writer.Terms.Last.End = new(Wait.Enrolled);
        (int first, double time) = (writer.Terms.Steps.Count, u);
        foreach (VisitRecord record in later)
        {
            writer.Move(row, time, record.Time, open: true);
            writer.See(record, MarkovTerms.JumpOf(record, Wait.Enrolled));
            time = record.Time;
        }

        // No first onset is left to weigh, so these steps only keep clear of the wait of 0, where nodes would crowd.
        foreach (ref Step step in CollectionsMarshal.AsSpan(writer.Terms.Steps)[first..])
        {
            step.Wait = time;
        }

        writer.Terms.EndPath(1UL << route.First, weight);
    }

    /// <summary>The steps up to an entry, cut at some waits before it, and so that none is graded twice.</summary>
    private static void WriteWeighted(StepWriter writer, int row, double u, List<double> waits)
    {
        if (!waits.Exists(wait => GalerkinTerms.GradingRatio * Math.Min(wait, u - wait) >= u / 2))
        {
            waits.Add(u / 2);
            waits.Sort();
        }

        int first = writer.Terms.Steps.Count;
        double from = 0;
        for (int k = waits.Count - 1; k >= 0; k--)
        {
            writer.Move(row, from, u - waits[k], open: true);
            from = u - waits[k];
        }

        writer.Move(row, from, u, open: true);
        foreach (ref Step step in CollectionsMarshal.AsSpan(writer.Terms.Steps)[first..])
        {
            step.Wait = u - step.To;
        }
    }

    /// <summary>A uniform wait only says that onset had not yet come, its limit before entry.</summary>
    private void WriteWithinLimit(StepWriter writer, int row, double u)
    {
        double earliest = Math.Max(0, u - Wait.Limit);
        if (earliest > 0)
        {
            writer.Move(row, 0, earliest, open: true);
            writer.Terms.Last.End = new(before);
        }

        writer.Move(row, earliest, u, open: true);
    }
}
