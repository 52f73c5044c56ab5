using MultistateHpc.Designs;
using MultistateHpc.Designs.Panel;
using MultistateHpc.Estimation.Likelihood;
using MultistateHpc.Estimation.Likelihood.Components;
using MultistateHpc.Estimation.Likelihood.Hidden;
using MultistateHpc.Estimation.Likelihood.PhaseType;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Input;
using MultistateHpc.Models;
using MultistateHpc.Numerics;
using MultistateHpc.Prediction;

namespace MultistateHpc.Estimation.Checks;

/// <summary>A sample beside its fitted model: what was seen of each subject, and what is expected.</summary>
internal sealed class FittedSample
{
    private readonly SampleModel model;
    private readonly Histories histories;
    private readonly double[] values;

    // By true state, the probability of each of the emissions' codes.
    private readonly double[][] emissions;

    // Where those differ from row to row, the log of a record's in each true state.
    private readonly Func<RecordSources, double[]>? rowLogs;

    /// <summary>With a stride above 1, only every so many of the subjects are taken.</summary>
    public FittedSample(SampleModel model, Histories histories, double[] values, int stride = 1)
    {
        (this.model, this.histories, this.values) = (model, histories, values);
        Histories = ObservedHistory.Of(histories, stride);
        Transient = Graph.Transient;
        Rows = Statement.Beginning == Beginning.Birth ? histories.Rows : histories.RowsNearTimes;
        Rows = Rows.With(Rows.Model.Unfolded());
        int codes = model.Emissions.All.Select(emission => emission.Code).Append(Graph.Count).Max() + 1;
        emissions = [.. Enumerable.Range(0, Graph.Count).Select(state => new double[codes])];
        for (int state = 0; state < Graph.Count; state++)
        {
            emissions[state][state] = 1;
        }

        rowLogs = histories.EmissionRows?.LogsAt(values, Graph.Count);
        double[] probabilities = new double[model.Emissions.Count];
        model.Emissions.Fill(values, probabilities);
        foreach ((Emission emission, double probability) in model.Emissions.All.Zip(probabilities))
        {
            emissions[emission.State][emission.Code] = probability;
        }
    }

    public Sample Sample => histories.Sample;

    /// <summary>The estimates.</summary>
    public double[] Values => values;

    /// <summary>
    /// The rows of the model, with any phases for states, for histories that may start at the origin.
    /// </summary>
    public ModelRows Rows { get; }

    public IReadOnlyList<FittedOutcome> Outcomes => model.Emissions.Factors?.Outcomes ?? [];

    public EmissionRows? EmissionRows => histories.EmissionRows;

    public string Name => Sample.Name;

    public DesignStatement Statement => model.Statement;

    public Model Model => model.Model;

    public StateGraph Graph => Model.Graph;

    public ulong Transient { get; }

    /// <summary>The states as tables list them: numbers by value, and words in the model's order.</summary>
    public int[] Listed => [.. Enumerable.Range(0, Graph.Count)
        .OrderBy(state => Numerals.Parse(Graph.Labels[state]) ?? double.PositiveInfinity)];

    public IReadOnlyList<ObservedHistory> Histories { get; }

    /// <summary>Why the probabilities of later states cannot be worked out from entry; null if they can.</summary>
    public string? Unpredictable => !OccupancySolver.CanFollow(Model) ? "the model is not Markov, and has a cycle"
        : Model.HasClocks && !Statement.IsCrossSection && Histories.Any(IsClockRunning)
            ? "the model is not Markov, and subjects were chosen for a state that they had entered earlier"
        : null;

    /// <summary>
    /// Probabilities within a set of states, scaled to add up to 1; equal ones if the set has no probability.
    /// </summary>
    public static double[] Given(double[] probabilities, ulong states)
    {
        double[] within =
            [.. probabilities.Select((probability, s) => StateGraph.Contains(states, s) ? probability : 0)];
        double total = within.Sum();
        return total == 0
            ? [.. probabilities.Select((_, s) => StateGraph.Contains(states, s) ? 1.0 / ulong.PopCount(states) : 0)]
            : Array.ConvertAll(within, probability => probability / total);
    }

    /// <summary>The people that a history stands for.</summary>
    public double CountOf(ObservedHistory history) => histories.LikelihoodData.Counts?[history.Subject] ?? 1;

    /// <summary>Whether a record has its row's outcomes.</summary>
    public bool IsMeasured(in VisitRecord record) => model.Emissions.Meaning(record.Sources.Code).IsMeasured;

    /// <summary>The probability of a record given each true state, up to a factor that they share.</summary>
    public double[] ProbabilitiesOf(RecordSources record)
    {
        if (record.Row >= 0)
        {
            double[] logs = rowLogs!(record);
            double largest = logs.Max();
            return Array.ConvertAll(
                logs, log => double.IsFinite(log) ? Math.Exp(Math.Max(log - largest, EmissionRows.Floor)) : 0);
        }

        return [.. emissions.Select((own, state) => StateGraph.Contains(record.Sure, state) ? 1
            : StateGraph.Contains(record.Possible, state) ? own[record.Code]
            : 0)];
    }

    /// <summary>The probabilities of the states at entry among those selected, from those among all born.</summary>
    public double[] Selected(ObservedHistory history, double[] occupancy) => history.Selection is { } selection
        ? Given([.. occupancy.Zip(ProbabilitiesOf(selection.Sources), (p, record) => p * record)], selection.Possible)
        : occupancy;

    /// <summary>
    /// The probability of each record in a row, known to be among some, from that of each true state.
    /// </summary>
    public double[] Recorded(double[] probabilities, int row, ulong among = ulong.MaxValue)
    {
        double[][] errors = model.Emissions.Factors is { Errors: >= 0 } ? ErrorsIn(row) : emissions;
        double[] recorded = new double[probabilities.Length];
        for (int state = 0; state < probabilities.Length; state++)
        {
            Vectors.AddScaled(recorded, probabilities[state], Given(errors[state][..Graph.Count], among));
        }

        return recorded;
    }

    /// <summary>The probability of each state where the likelihood starts a history.</summary>
    public double[] FirstStates(ObservedHistory history) =>
        history.Records[0].Sources is var start && start.Code == Graph.Count
            ? Given(
                ProbabilitiesOf(start.Row < 0 ? start : start with { Sure = history.History.States }), ulong.MaxValue)
            : history.History.Probabilities ?? Given(new double[Graph.Count], history.History.States);

    /// <summary>The same for each of the states of <see cref="Rows"/>, which are the phases if there are any.</summary>
    public double[] FirstPhases(ObservedHistory history)
    {
        if (Model.Phases is not { } phases || !PhaseHistories.StartsEarlier(model, history.History))
        {
            return Model.Phases?.Entering(FirstStates(history)) ?? FirstStates(history);
        }

        (History own, int state) = (history.History, (int)ulong.TrailingZeroCount(history.History.States));
        InitialCondition entered = InitialCondition.In(phases.Whole, state, Model.Origin + own.Entered);
        return new PhaseTypeSolver(histories.Rows, history.Records[0].Row, values, entered with { Stops = ~own.States })
            .PhasesWithin(state, Model.Origin + own.Start);
    }

    /// <summary>The probabilities of the states, from those of any phases.</summary>
    public double[] Fold(double[] byPhase) => Model.Phases?.Fold(byPhase) ?? byPhase;

    /// <summary>The probability of a record given each phase. An entry at an exact time is to a first one.</summary>
    public double[] Emitting(VisitRecord record)
    {
        double[] byState = ProbabilitiesOf(record.Sources);
        return [.. Enumerable.Range(0, Rows.Model.Graph.Count).Select(phase => phase < Graph.Count ? byState[phase]
            : record.ObservationType == ObservationType.ExactEntry ? 0
            : byState[Model.Phases!.StateOf(phase)])];
    }

    /// <summary>The time of the row that a record was read from, as the data have it.</summary>
    public double TimeOf(in VisitRecord record) => histories.Times[record.Source];

    /// <summary>Times as the histories have them.</summary>
    public double[] SinceOrigin(double[] times) => Array.ConvertAll(times, time => time - Model.Origin);

    /// <summary>A way to ask for moves within the histories.</summary>
    public MoveProbabilities NewMoves() => new(Rows);

    /// <summary>By true state, the probability of recording each state in a row.</summary>
    private double[][] ErrorsIn(int row)
    {
        double[][] logs = [.. Enumerable.Range(0, Graph.Count).Select(recorded => rowLogs!(
            histories.EmissionRows!.At(model.Emissions.Giving(1UL << recorded, ulong.MaxValue), row, false)))];
        return [.. logs.Select((_, state) => Array.ConvertAll(logs, byState => Math.Exp(byState[state])))];
    }

    /// <summary>Whether a hazard may count from before entry, whereas a solver starts every clock afresh.</summary>
    private bool IsClockRunning(ObservedHistory history) => history.Selection is not null
        || (history.History.Entered != history.History.Start && (history.History.States & Model.ClockedStates) != 0);
}
