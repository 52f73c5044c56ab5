using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using MultistateHpc.Data;
using MultistateHpc.Designs;
using MultistateHpc.Designs.Panel;
using MultistateHpc.Estimation.Likelihood.Hidden;
using MultistateHpc.Input;
using MultistateHpc.Models;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Likelihood.Terms;

/// <summary>
/// Turns what was seen of each subject into the factors of their likelihood, by the design's statement:
///     P(records, and selected) / P(selected), from the origin;   or P(records), from the first row.
/// Each record keeps only the states that can follow from those before it.
/// </summary>
internal sealed class HistoryBuilder : IHistoryWriter
{
    private readonly SampleModel model;
    private readonly DesignStatement statement;
    private readonly Sample sample;
    private readonly Covariates covariates;
    private readonly int[] patterns;
    private readonly EmissionRows? emissionRows;
    private readonly double origin;
    private readonly ulong selected;
    private readonly double[]? entered;
    private readonly Faults faults = new();

    // The subject and the history in hand, the states that they may now be in, and their first row.
    private readonly int subject;
    private History history;
    private ulong possible;
    private VisitRecord entry;
    private bool isOpen;
    private bool hasEntered;
    private bool complete;

    public HistoryBuilder(
        SampleModel model, Sample sample, LikelihoodData data, int[] patterns, EmissionRows? emissionRows)
    {
        (this.model, this.sample, this.patterns, this.emissionRows) = (model, sample, patterns, emissionRows);
        (statement, covariates) = (model.Statement, data.Covariates);
        (origin, Graph) = (model.Model.Origin, model.Model.Graph);
        selected = statement.Selection?.In(Graph) ?? ulong.MaxValue;
        entered = model.Model.IsMarkov ? null : sample.Entered?.Value;
        (Histories, Used) = (Recycled.List<History>(sample.Subjects), Recycled.List<int>(sample.Subjects));
        Records = Recycled.List<VisitRecord>(covariates.Rows);
        for (subject = 0; subject < sample.Subjects; subject++)
        {
            (int histories, int records) = (Histories.Count, Records.Count);
            complete = true;
            data.Write(subject, this);
            Close();
            Silent += Histories.Count == histories ? 1 : 0;
            if (!complete)
            {
                CollectionsMarshal.SetCount(Histories, histories);
                CollectionsMarshal.SetCount(Records, records);
            }
            else if (Histories.Count > histories)
            {
                Used.Add(subject);
            }
        }

        faults.ThrowIfAny();
    }

    public StateGraph Graph { get; }

    public List<History> Histories { get; }

    public List<VisitRecord> Records { get; }

    public List<int> Used { get; }

    public int Silent { get; }

    void IHistoryWriter.Recall(double time, int state, int row)
    {
        var observation = new VisitRecord(time - origin, 1UL << state, ObservationType.ExactEntry, row, row);
        if (isOpen)
        {
            Add(observation);
        }
        else
        {
            OpenAtOrigin(observation);
            Add(AtBirth(observation));
        }
    }

    void IHistoryWriter.Enter(double time, ulong states, int row, ObservationType type, bool fallible)
    {
        // What is known of when a state was entered is about a subject's first, and not one after a gap.
        bool resumes = hasEntered;
        if (resumes)
        {
            Close();
        }

        entry = new(time - origin, states, type, row, row, fallible && statement.FirstRowIsFallible);
        hasEntered = true;
        complete &= emissionRows is null || Rows.IsComplete(emissionRows.Columns, row);
        if (statement.Beginning != Beginning.Birth)
        {
            OpenAtEntry(time, resumes);
            return;
        }

        if (!isOpen)
        {
            OpenAtOrigin(entry);
            entry = AtBirth(entry);
        }

        // The numerator is the probability of the records and of being selected.
        bool onRecord = !entry.Fallible || statement.Selection is { OnRecord: true };
        AddRow(entry, onRecord ? entry.States & selected : entry.States, onRecord ? ulong.MaxValue : selected);
    }

    void IHistoryWriter.See(double time, ulong states, int row, ObservationType type, int covariates, bool fallible) =>
        AddRow(new(time - origin, states, type, covariates, row, fallible), states, ulong.MaxValue);

    /// <summary>An onset at the origin means that the life began in that state.</summary>
    private VisitRecord AtBirth(in VisitRecord first) => first.Time == 0 && (possible & first.States) != 0
        ? first with { ObservationType = ObservationType.Visit }
        : first;

    private void OpenAtOrigin(in VisitRecord first)
    {
        double[] probabilities = model.FirstStates(covariates, first.Row);
        Open(first, 0, SampleModel.Support(probabilities), mayPrecedeOrigin: false);
        history = history with { Probabilities = ulong.IsPow2(possible) ? null : probabilities };
    }

    private void OpenAtEntry(double time, bool resumes)
    {
        bool given = statement.Beginning == Beginning.Given;
        ulong states = given ? entry.States : model.Emissions.InitialStates;
        int state = (int)ulong.TrailingZeroCount(states);
        (double seen, double known) = resumes ? (time, double.NaN)
            : (sample.FirstSeen?[subject] ?? time, entered?[subject] ?? double.NaN);
        double clock = DesignStatement.ClockStart(Graph, state, origin, seen, known);
        bool timeless = time >= origin || ((!model.Model.HasClocks || clock <= time)
            && !model.Model.Curves.Any(curve => curve is { IsSmooth: true, ClockReset: false }));
        Open(entry, entry.Time, states, timeless);
        history = history with { Entered = clock - origin };
        if (!given && !ulong.IsPow2(states))
        {
            Add(entry with { ObservationType = ObservationType.Visit }, new RecordSources(0, states, Graph.Count));
        }

        // A state that is given still has to give its outcomes.
        if (!given || emissionRows?.Outcomes?.IsMeasured(entry.Source) == true)
        {
            AddRow(
                given ? entry with { ObservationType = ObservationType.Visit } : entry, entry.States, ulong.MaxValue);
        }
    }

    private void Open(in VisitRecord first, double start, ulong states, bool mayPrecedeOrigin)
    {
        if (first.Time < 0 && !mayPrecedeOrigin)
        {
            Fault(first.Source, $"the time {first.Time + origin:G15} is before {origin}, the model's 'origin'.");
        }

        history = new(subject, start, states, Records.Count, 0) { Source = first.Source };
        (possible, isOpen) = (states, true);
    }

    /// <summary>Ends the history in hand. One that is only a given first row says nothing.</summary>
    private void Close()
    {
        if (isOpen && Records.Count > history.First)
        {
            history = history with { Count = Records.Count - history.First };
            if (emissionRows?.Outcomes is not null)
            {
                LookAhead();
            }

            bool divides = statement.Selection is not null && !TryCondition();
            Histories.Add(history);
            if (divides)
            {
                Divide();
            }
        }

        (isOpen, hasEntered) = (false, false);
    }

    /// <summary>
    /// Keeps in each record with outcomes only the states that can lead to the later records, so that its densities
    /// are not scaled by that of a state which is ruled out afterwards.
    /// </summary>
    private void LookAhead()
    {
        Span<VisitRecord> records = CollectionsMarshal.AsSpan(Records)[history.First..];
        ulong leading = ulong.MaxValue;
        for (int k = records.Length - 1; k >= 0; k--)
        {
            records[k] = records[k].Sources.Row < 0 || (records[k].Possible & leading) == 0
                ? records[k]
                : records[k] with { Sources = records[k].Sources.Among(leading) };
            leading = Graph.Ancestry(records[k].Possible & leading);
        }
    }

    /// <summary>Conditions a history on its selection with no second history, where that can be done.</summary>
    private bool TryCondition()
    {
        VisitRecord first = Records[history.First];
        if (first.Time != entry.Time || first.ObservationType != ObservationType.Visit
            || (entry.Fallible && statement.Selection!.OnRecord))
        {
            return false;
        }

        // With one state to select, the probability of reaching it cancels, unless it matters when that was.
        if (ulong.IsPow2(selected) && (selected & model.Model.Phased) == 0
            && (!model.Model.HasClocks || !Graph.CanBeEntered((int)ulong.TrailingZeroCount(selected))))
        {
            int skipped = first.IsKnown ? 1 : 0;
            history = new(subject, first.Time, selected, history.First + skipped, history.Count - skipped)
            {
                Source = history.Source,
            };
            return true;
        }

        bool single = model.Model.IsMarkov && history is { Count: 1, Probabilities: null };
        history = history with { Given = single ? selected : 0 };
        return single;
    }

    /// <summary>Adds the probability of being selected, as a history that divides.</summary>
    private void Divide()
    {
        OpenAtOrigin(entry);
        bool onRecord = entry.Fallible && statement.Selection!.OnRecord;
        Add(entry with { States = selected, ObservationType = ObservationType.Visit, Fallible = onRecord });
        Histories.Add(history with { Count = 1, Divides = true });
    }

    private void Add(in VisitRecord observation) =>
        Add(observation, SourcesOf(observation, observation.States, ulong.MaxValue));

    /// <summary>
    /// Adds a row with its outcomes, as one of some recorded states which one of some true states gave.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void AddRow(in VisitRecord row, ulong recorded, ulong allowed) =>
        Add(row, SourcesOf(row, recorded, allowed), withOutcomes: true);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private RecordSources SourcesOf(in VisitRecord observation, ulong recorded, ulong allowed) =>
        observation.Fallible ? model.Emissions.Giving(recorded, allowed) : new(recorded);

    private void Add(in VisitRecord observation, in RecordSources given, bool withOutcomes = false)
    {
        RecordSources sources = new(given.Sure, given.Unsure, given.Code, given.Row);

        // On an exact path, a code whose set has the state in hand says that it lasted. Outcomes do not say so.
        ulong lasting = sources.Sure;
        if (emissionRows is not null)
        {
            sources = emissionRows.At(sources, observation.Source, withOutcomes);
            lasting = model.Emissions.Meaning(sources.Code).IsMeasured && !ulong.IsPow2(lasting) ? 0 : lasting;
        }

        (double time, ObservationType type) = (observation.Time, observation.ObservationType);
        double before = Records.Count == history.First ? history.Start : CollectionsMarshal.AsSpan(Records)[^1].Time;
        ulong arrived = time > before && type != ObservationType.ExactPath ? Graph.Closure(possible) : possible;
        ulong reached = sources.Possible & type switch
        {
            ObservationType.Visit => arrived,
            ObservationType.ExactEntry => Graph.NextOfAny(arrived),
            _ when ulong.IsPow2(possible) && (possible & lasting) != 0 => possible,
            _ => arrived | Graph.NextOfAny(arrived),
        };
        if (reached == 0 && possible != 0)
        {
            FaultUnreachable(observation);
        }

        possible = reached;
        complete &= patterns[observation.Row] >= 0;

        // It is written in its place: a copy would wait for the stores that made it.
        CollectionsMarshal.SetCount(Records, Records.Count + 1);
        CollectionsMarshal.AsSpan(Records)[^1] =
            new(time, observation.States, type, patterns[observation.Row], observation.Source, observation.Fallible)
            {
                Sources = new(sources.Sure & reached, sources.Unsure & reached, sources.Code, sources.Row),
            };
    }

    private void FaultUnreachable(in VisitRecord record) =>
        Fault(record.Source, $"the model cannot lead to what was seen at time {record.Time + origin:G15}.");

    private void Fault(int row, string cause) =>
        faults.Add(sample.PlaceOf(row), $"subject {sample.Id(subject)}: {cause}");
}
