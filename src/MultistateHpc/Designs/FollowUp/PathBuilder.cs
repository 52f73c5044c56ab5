using MultistateHpc.Data;
using MultistateHpc.Models;

namespace MultistateHpc.Designs;

/// <summary>Checks that each subject's stays make one path of the model, and collects the paths.</summary>
internal sealed class PathBuilder(DataTable table, StateGraph graph)
{
    // Times that were added up or printed separately may differ in their last digits.
    private const double Rounding = 1e-12;

    private readonly List<Stay> all = [];
    private readonly List<int> first = [0];
    private readonly List<int> skipped = [];
    private readonly List<int> unfinished = [];

    /// <summary>Adds one subject's stays, which may be in any order.</summary>
    public void Add(List<Stay> stays)
    {
        stays.Sort(static (a, b) =>
            (a.Start, a.Stop, a.IsCensored, a.Row).CompareTo((b.Start, b.Stop, b.IsCensored, b.Row)));
        foreach (Stay stay in stays)
        {
            Stay? before = all.Count > first[^1] ? all[^1] : null;
            if ((Impossible(stay) ?? (before is null ? null : Discontinuity(before.Value, stay))) is { } cause)
            {
                // What follows a faulty stay would only repeat the fault.
                table.Fault(stay.Row, cause);
                break;
            }

            Append(before, stay with { Start = before?.Stop ?? stay.Start });
        }

        if (all.Count > first[^1] && all[^1] is { IsCensored: false } last && !graph.IsAbsorbing(last.To))
        {
            all.Add(last with { From = last.To, To = FollowUpSample.Censored, Start = last.Stop });
            unfinished.Add(last.Row);
        }

        first.Add(all.Count);
    }

    /// <summary>The sample, given the covariates of each row of the table.</summary>
    public FollowUpSample Build(string name, Covariates covariates)
    {
        table.Warn(skipped, "of a state that was entered and left at one time, which counts as passing it by");
        table.Warn(unfinished, "of a move to a live state with no stay after it, which counts as censored there");
        int[] rows = [.. all.Select(stay => stay.Row)];
        return new()
        {
            Name = name,
            Place = table.Place,
            Lines = Rows.Take(table.Lines, rows),
            Warnings = table.Warnings,
            Covariates = covariates.Take(rows),
            States = graph.Labels,
            First = [.. first],
            From = [.. all.Select(stay => stay.From)],
            To = [.. all.Select(stay => stay.To)],
            Start = [.. all.Select(stay => stay.Start)],
            Stop = [.. all.Select(stay => stay.Stop)],
        };
    }

    /// <summary>A move that takes no time joins the one before, since nobody is at risk over no time.</summary>
    private void Append(Stay? earlier, Stay stay)
    {
        if (earlier is not { } before || stay.Stop > stay.Start || stay.IsCensored)
        {
            all.Add(stay with { Stop = Math.Max(stay.Start, stay.Stop) });
        }
        else if (graph.FindTransition(before.From, stay.To) >= 0)
        {
            all[^1] = before with { To = stay.To };
            skipped.AddRange(before.IsCensored ? [] : [stay.Row]);
        }
        else
        {
            table.Fault(stay.Row, $"state {graph.Labels[stay.From]} is entered and left at {stay.Stop}, and the model "
                + $"has no transition {graph.Label(before.From, stay.To)}. Set the two times a little apart.");
            all.Add(stay);
        }
    }

    private string? Impossible(Stay stay) =>
        stay.Stop < stay.Start ? $"the stay stops at {stay.Stop}, before it starts at {stay.Start}."
        : graph.IsAbsorbing(stay.From) ? $"state {graph.Labels[stay.From]} is absorbing, so it has no stays."
        : stay.To == stay.From ? $"the stay leads from state {graph.Labels[stay.From]} to itself. If it was censored, "
            + "leave 'to' empty."
        : !stay.IsCensored && !StateGraph.Contains(graph.Next(stay.From), stay.To)
            ? $"the model has no transition {graph.Label(stay.From, stay.To)}."
        : null;

    private string? Discontinuity(Stay before, Stay stay)
    {
        int state = before.IsCensored ? before.From : before.To;
        bool joins = Math.Abs(stay.Start - before.Stop) <= Rounding * Math.Abs(before.Stop);
        if (joins && stay.From == state)
        {
            return null;
        }

        string other = $"line {table.Lines[before.Row]}";
        return stay.Start < before.Stop && !joins
                ? $"the stay from {stay.Start} to {stay.Stop} overlaps that of {other}, which stops at {before.Stop}."
            : graph.IsAbsorbing(state)
                ? $"this stay follows the move on {other} to state {graph.Labels[state]}, which is absorbing."
            : !joins ? $"the stay starts at {stay.Start}, which leaves a gap after {other} stops at {before.Stop}."
            : $"the stay is in state {graph.Labels[stay.From]}, but {other} ends in state {graph.Labels[state]}.";
    }
}
