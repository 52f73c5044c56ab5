using System.Runtime.InteropServices;
using MultistateHpc.Designs;
using MultistateHpc.Designs.Panel;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Models;

namespace MultistateHpc.Estimation.Likelihood.PhaseType;

/// <summary>
/// Turns histories of states into histories of phases, which are those of a hidden Markov model (Titman and Sharples,
/// 2010). A record of a state stands for any of its phases, and an entry for the first.
/// <para>
/// A sojourn that is known to have lasted still has unseen moves between its phases, so it is an open step that ends in
/// them. If the state can be entered again, that step would count those who left and came back. It is then taken in a
/// copy of the phases, which nothing leads into.
/// </para>
/// </summary>
internal sealed class PhaseHistories
{
    private readonly Histories whole;
    private readonly Phases phases;
    private readonly StateGraph graph;

    /// <summary>The phases that are copies.</summary>
    private readonly ulong copies;
    private readonly List<History> histories;
    private readonly List<VisitRecord> records;

    // The history in hand, the time of its last record, and the phases that are possible after that and before it.
    private History history;
    private double time;
    private ulong possible;
    private ulong earlier;

    private PhaseHistories(Histories whole)
    {
        (this.whole, phases) = (whole, whole.Model.Phases!);
        graph = phases.Graph;
        copies = ulong.MaxValue << 1 << (whole.Model.Model.Phases!.Graph.Count - 1);
        (histories, records) = (new(whole.All.Count), new(whole.Records.Length));
        foreach (History one in whole.All)
        {
            Translate(one);
        }
    }

    /// <summary>The histories as the kernels take them: the same ones, if no state has phases.</summary>
    public static Histories Of(SampleModel model, Histories histories) =>
        model.Phases is null ? histories : histories.Once(Make).For(model.Unfolded);

    /// <summary>A model's phases, and the copies that a sample with exact paths needs.</summary>
    public static Phases? WithCopies(Phases? phases, SampleSource source)
    {
        if (phases is null || !(source.Statement.ObservationModel.ExactAll || source.StatesScheme))
        {
            return phases;
        }

        (List<int> later, List<(int, int)> moves) = ([.. phases.Later], [.. phases.Moves]);
        List<Hazard> hazards = [.. phases.Hazards];
        foreach (int state in phases.PhasedStates.Where(state => phases.Whole.Leads(state, state)))
        {
            (int[] own, int first) = (phases.Of(state), phases.Whole.Count + later.Count);
            later.AddRange(own.Select(_ => state));
            foreach ((int j, Transition move) in phases.Graph.Transitions.Index().Where(x => own.Contains(x.Item.From)))
            {
                moves.Add((Copy(move.From), Copy(move.To)));
                hazards.Add(phases.Hazards[j]);
            }

            int Copy(int phase) => own.Contains(phase) ? first + Array.IndexOf(own, phase) : phase;
        }

        return phases.Whole.Count + later.Count > Input.Limits.States
            ? throw source.Place.Error("with exact paths, the phases of a state that can be entered again count "
                + $"twice, which makes more than {Input.Limits.States} states and phases. That is the limit.")
            : new(phases.Whole, later, moves) { Hazards = hazards };
    }

    /// <summary>Whether a history starts in a state whose phases began earlier, at a time that is known.</summary>
    public static bool StartsEarlier(SampleModel model, in History history) =>
        model.Statement is { Beginning: Beginning.Given, ObservationModel.ExactAll: true }
        && history.Entered < history.Start && ulong.IsPow2(history.States)
        && (history.States & model.Phases!.Phased) != 0;

    private static Histories Make(Histories whole)
    {
        var made = new PhaseHistories(whole);
        return whole.With(whole.Model.Unfolded, made.histories, made.records);
    }

    private void Translate(History given)
    {
        ReadOnlySpan<VisitRecord> seen = whole.RecordsOf(given);
        if (StartsEarlier(whole.Model, given))
        {
            if (given.Entered < 0 && whole.Rows.Model.Curves.Any(curve => curve.IsSmooth))
            {
                throw whole.Error(given, "the first state was entered before the model's 'origin'.");
            }

            // The rest is conditional on the sojourn having lasted until the first row.
            VisitRecord first = seen[0] with { Time = given.Start, Sources = new(given.States) };
            Open(given with { Start = given.Entered, Divides = true });
            Stay(first, given.States);
            Close();
            given = given with { Start = given.Entered };
        }

        Open(given with
        {
            States = whole.Model.OnsetToEntryTerms?.Enrolled ?? given.States,
            Probabilities = given.Probabilities is { } shares ? phases.Entering(shares) : null,
        });
        ulong states = given.States;
        foreach (VisitRecord record in seen)
        {
            if (record.ObservationType == ObservationType.ExactPath && (states & phases.Phased) != 0)
            {
                Follow(record, states);
            }
            else
            {
                Add(record);
            }

            states = record.Possible;
        }

        Close();
    }

    /// <summary>A row that says that a state with phases lasted, and whether it was left at the end.</summary>
    private void Follow(in VisitRecord record, ulong state)
    {
        if (!ulong.IsPow2(state) || (record.Possible != state && (record.Possible & state) != 0))
        {
            throw whole.Error(history, "with 'phases', a row whose time is exact must say for certain which state "
                + "lasted until then, and whether it was left. Here one is censored or may be misclassified.");
        }

        bool stays = record.Possible == state;
        ulong own = Stay(stays ? record : record with { Sources = new(state) }, state);
        if (stays)
        {
            return;
        }

        // Where nothing else could have led there, the two records are one entry at an exact time.
        bool only = (graph.Closure(own) & graph.PreviousOfAny(record.Possible) & ~own) == 0;
        if (only)
        {
            TakeBack();
        }

        Add(record with { ObservationType = only ? ObservationType.ExactEntry : ObservationType.ExactPath });
    }

    /// <summary>Adds a record that finds a state unleft, and gives the phases that it lasted in.</summary>
    private ulong Stay(in VisitRecord record, ulong state)
    {
        ulong own = phases.Widen(state);
        if ((own & copies) != 0 && (possible & ~copies) != 0)
        {
            if (possible != state)
            {
                throw whole.Error(history, $"state {StateColumn.Words(phases.Whole.Labels, state)} has phases and can "
                    + "be entered again, so a sojourn in it that is observed exactly must be seen from its start. "
                    + "Take the first row as given, and say when its state was entered, with 'exact: all'.");
            }

            Close();
            ulong first = 1UL << (int)ulong.TrailingZeroCount(own & copies);
            Open(history with { Start = time, States = first, Probabilities = null });
        }

        own = (own & copies) != 0 ? own & copies : own;
        Add(record with { ObservationType = ObservationType.Visit }, own);
        return own;
    }

    private void Open(in History opened) =>
        (history, time, possible) = (opened with { First = records.Count }, opened.Start, opened.States);

    private void Close()
    {
        if (records.Count > history.First)
        {
            histories.Add(history with { Count = records.Count - history.First });
        }
    }

    private void Add(in VisitRecord record, ulong among = ulong.MaxValue)
    {
        RecordSources sources = record.Sources;
        bool open = record.ObservationType != ObservationType.ExactPath;
        ulong arrived = open && record.Time > time ? graph.Closure(possible) : possible;
        ulong reached = among & record.ObservationType switch
        {
            ObservationType.Visit => arrived & phases.Widen(sources.Possible),
            ObservationType.ExactEntry => graph.NextOfAny(arrived) & sources.Possible,
            _ => (arrived | graph.NextOfAny(arrived)) & sources.Possible,
        };
        if (reached == 0)
        {
            throw whole.Error(history, "no way through the phases leads to what was seen at time "
                + $"{record.Time + whole.Rows.Model.Origin:G15}.");
        }

        if (open && IsImplied(record, reached))
        {
            TakeBack();
        }

        sources = sources with { Sure = phases.Widen(sources.Sure), Unsure = phases.Widen(sources.Unsure) };
        records.Add(record with { Sources = sources.Among(reached) });
        (time, earlier, possible) = (record.Time, possible, reached);
    }

    /// <summary>
    /// Whether the last record says nothing that the next does not, as when both find a state unleft.
    /// </summary>
    private bool IsImplied(in VisitRecord next, ulong reached)
    {
        if (records.Count == history.First)
        {
            return false;
        }

        ref VisitRecord last = ref CollectionsMarshal.AsSpan(records)[^1];
        ulong ends = next.ObservationType == ObservationType.Visit ? reached : graph.PreviousOfAny(reached);
        return last is { IsKnown: false, Sources.Code: < 0, ObservationType: ObservationType.Visit }
            && last.Row == next.Row && (graph.Closure(earlier) & graph.Ancestry(ends) & ~last.Sources.Sure) == 0;
    }

    private void TakeBack()
    {
        records.RemoveAt(records.Count - 1);
        (time, possible) = (records.Count == history.First ? history.Start : records[^1].Time, earlier);
        earlier = records.Count > history.First + 1 ? records[^2].Possible : history.States;
    }
}
