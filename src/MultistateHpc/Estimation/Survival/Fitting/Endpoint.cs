using MultistateHpc.Designs.FollowUp;
using MultistateHpc.Models;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Survival.Fitting;

/// <summary>An event whose time is studied: a move from one set of states into another.</summary>
/// <param name="Label">The target in the results.</param>
/// <param name="AtRisk">The states in which it can happen.</param>
/// <param name="Ends">The states that it leads to. Any other way out of those at risk is a censoring.</param>
internal sealed record Endpoint(string Label, ulong AtRisk, ulong Ends)
{
    public const string EventFree = "event_free";
    public const string Overall = "overall";

    /// <summary>Any move from any state.</summary>
    public static Endpoint AnyMove { get; } = new("", ulong.MaxValue, ulong.MaxValue);

    public static Endpoint Of(Transition transition) =>
        new(transition.Label, 1UL << transition.From, 1UL << transition.To);

    /// <summary>Everyone's spells for each of some endpoints, whose times are tied across them all.</summary>
    public static List<Spell>[] Spells(Endpoint[] endpoints, FollowUpSample sample, double[]? zeros)
    {
        IEnumerable<int> everyone = Enumerable.Range(0, sample.Subjects);
        List<Spell>[] spells = Array.ConvertAll(endpoints, endpoint => endpoint.Spells(sample, everyone, zeros));
        if (zeros is not null && sample.Lines is not null)
        {
            var tied = new Queue<Spell>(WithTies([.. spells.SelectMany(own => own)], sample, zeros));
            spells = Array.ConvertAll(spells, own => own.ConvertAll(_ => tied.Dequeue()));
        }

        return spells;
    }

    /// <summary>
    /// The rows in which some subjects are at risk. Those followed from the sample's earliest time are at risk at
    /// that time too, so that an event at time 0 counts. Time runs from each row's zero, if those are given.
    /// </summary>
    public List<Spell> Spells(FollowUpSample sample, IEnumerable<int> subjects, double[]? zeros = null)
    {
        double origin = sample.Start.Length == 0 ? 0 : sample.Start.Min();
        List<Spell> spells = [];
        foreach (int subject in subjects)
        {
            for (int row = sample.First[subject]; row < sample.First[subject + 1]; row++)
            {
                bool atRisk = StateGraph.Contains(AtRisk, sample.From[row]);
                if (!atRisk && Label == EventFree)
                {
                    break;
                }

                double zero = zeros?[row] ?? 0;
                bool fromOrigin = row == sample.First[subject] && sample.Start[row] == origin;
                if (atRisk && (fromOrigin || sample.Start[row] < sample.Stop[row]))
                {
                    int to = sample.To[row];
                    bool isEvent = to != FollowUpSample.Censored && StateGraph.Contains(Ends, to);
                    double entry = fromOrigin ? Math.BitDecrement(origin - zero) : sample.Start[row] - zero;
                    spells.Add(new(subject, row, entry, sample.Stop[row] - zero, isEvent));
                }
            }
        }

        return spells;
    }

    /// <summary>Subtraction breaks a file's ties, which are made again. No spell loses all its length.</summary>
    private static List<Spell> WithTies(List<Spell> spells, FollowUpSample sample, double[] zeros)
    {
        double[] starts = [.. spells.Select(spell => sample.Start[spell.Row] - zeros[spell.Row])];
        (double[] entries, double[] exits) = ([.. starts], [.. spells.Select(spell => spell.Exit)]);
        TiedTimes.Merge(entries, exits);
        return [.. spells.Select((spell, i) => spell with
        {
            Entry = spell.Entry < starts[i] || entries[i] >= exits[i] ? Math.BitDecrement(entries[i]) : entries[i],
            Exit = exits[i],
        })];
    }
}

/// <summary>A row of a sample during which a subject is at risk: after Entry, up to and including Exit.</summary>
internal readonly record struct Spell(int Subject, int Row, double Entry, double Exit, bool IsEvent);
