using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Models;
using MultistateHpc.Models.Hazards;

namespace MultistateHpc.Estimation.Likelihood.Fitting;

/// <summary>
/// The sizes of things in one replicate's data, from which a fit takes its start and its coordinates.
/// </summary>
internal sealed class Scaling
{
    private readonly LikelihoodModel model;
    private readonly CrudeRates crude;

    public Scaling(LikelihoodModel model, IReadOnlyList<Histories> samples)
    {
        this.model = model;
        StateGraph graph = model.Process.Graph;
        Emissions = model.HasEmissionFactors ? new(model, samples) : null;
        crude = new CrudeRates(graph, samples, isHidden: Emissions?.Groupings > 0);
        var moments = new ColumnMoments(samples, model.Process.Regressors.Count);
        (Phases? phases, Model unfolded) = (model.Process.Phases, model.Unfolded);
        for (int j = 0; j < model.Transitions.Length; j++)
        {
            Transition transition = unfolded.Graph.Transitions[j];

            // A phase has its state's crude rates, and moves on to the next as fast as the state is left.
            (int from, int whole) = (phases?.StateOf(transition.From) ?? transition.From, phases?.WholeOf(j) ?? j);
            double rate = whole >= 0 ? crude.Rate(whole) : ExitRate(from);
            Hazard hazard = unfolded.Hazards[j];
            bool reset = hazard.Curve >= 0 && model.Process.Curves[hazard.Curve].ClockReset;
            double atRisk = crude.TimeAtRisk(from, reset);
            double time = reset ? atRisk : crude.MeanTime;
            HazardScale scale =
                model.Transitions[j].In(moments, time, TimeSpread, rate) with { AtRisk = atRisk / time };
            Hazards.Add(hazard.Curve >= 0 && model.Process.Curves[hazard.Curve] is { HasUnits: true } spline
                ? SplineScale.Extend(scale, model.Transitions[j].Own, model.Process, spline, moments)
                : scale);
        }

        for (int k = 0; k < samples.Count; k++)
        {
            if (model.Waits[k] is { } wait && samples[k] is { Sample.Subjects: > 0 } histories)
            {
                // Waits among those who were enrolled are of about the length of the sojourns that were then seen.
                double seen = histories.MeanLength is > 0 and double length ? length : crude.Span;
                double typical = Math.Min((histories.Times.Average() - model.Process.Origin) / 2, seen);
                var own = new ColumnMoments([histories], model.Samples[k].Model.Regressors.Count);
                Hazards.Add(wait.In(own, typical, TimeSpread, 1 / typical));
            }
        }

        Stretches = new(model, moments);
        Hazards.AddRange(Stretches.Scales);
    }

    /// <summary>One for each transition, then each wait, and then each transition's log time ratios.</summary>
    public List<HazardScale> Hazards { get; } = [];

    public TimeStretches Stretches { get; }

    /// <summary>Null unless emission probabilities differ from row to row.</summary>
    public EmissionScaling? Emissions { get; }

    public double TimeSpread => crude.TimeSpread;

    public double MeanTime => crude.MeanTime;

    /// <summary>The length of a typical history.</summary>
    public double Span => crude.Span;

    /// <summary>The range that the records' times would have if they were uniform.</summary>
    public double TimeRange => Math.Sqrt(12) * crude.TimeSpread;

    private double Deviation => Math.Min(crude.MeanTime, TimeRange);

    /// <summary>Whether a hazard of ten or more moves in a history is under half that at other values.</summary>
    public bool HasFastHazardFalling(double[] values, double[] others) => Hazards
        .Take(model.Unfolded.Hazards.Count)
        .Any(hazard => hazard.Levels.Any(
            level => hazard.LogMean(level, values, Math.Log(10 / Span)) is (double now, not null)
                && now > Math.Log(10 / Span)
                && hazard.LogMean(level, others, double.NegativeInfinity).Value < now - Math.Log(2)));

    /// <summary>Starting values. Fixed ones are kept, and so are the file's if they are to be used.</summary>
    public double[] Start(bool useStated)
    {
        IReadOnlyList<Parameter> parameters = model.Parameters;
        (double[] given, double[] values) = (new double[parameters.Count], new double[parameters.Count]);
        for (int i = 0; i < values.Length; i++)
        {
            Parameter parameter = parameters[i];
            given[i] = parameter.Fixed ?? (useStated && parameter.IsInterior ? parameter.Value : double.NaN);
            values[i] = double.IsNaN(given[i]) ? Usual(i) : given[i];
        }

        values = model.Tie(Emissions is { Groupings: > 0 } ? Keeping(given, Emissions.Start(values, 0)) : values);
        foreach (HazardScale hazard in Hazards)
        {
            double offset = hazard.Offset(values);
            foreach (int level in hazard.Levels)
            {
                double logRate = parameters[level].Role == ParameterRole.LogRate ? hazard.LogRate : 0;
                values[level] = double.IsNaN(given[level]) ? logRate - offset : values[level];
            }
        }

        Stretches.Shift(values, 1);
        return model.Tie(Keeping(given, values));
    }

    /// <summary>Puts the given values, those that are numbers, back among others.</summary>
    private static double[] Keeping(double[] given, double[] values)
    {
        for (int i = 0; i < values.Length; i++)
        {
            values[i] = double.IsNaN(given[i]) ? values[i] : given[i];
        }

        return values;
    }

    /// <summary>Where a parameter starts, unless it is a level.</summary>
    private double Usual(int i) => model.Parameters[i] switch
    {
        { Role: ParameterRole.LogTime } => Math.Log(IsDeviation(i) ? Deviation : crude.MeanTime),
        { Role: ParameterRole.Location } location => -ScaleOf(location.Target).LogRate,
        { Role: ParameterRole.Skew } => 1,
        { Role: ParameterRole.Basis, Group: RoystonParmarForm.Slope } slope => ScaleOf(slope.Target).Power,
        _ => model.EmissionStarts[i],
    };

    private double ExitRate(int state) => model.Process.Graph.Transitions.Index()
        .Where(exit => exit.Item.From == state)
        .Sum(exit => crude.Rate(exit.Index));

    private HazardScale ScaleOf(string transition) =>
        Hazards.Zip(model.Unfolded.Graph.Transitions).First(pair => pair.Second.Label == transition).First;

    /// <summary>Whether a parameter is a family's second length of time, which is a spread about its first.</summary>
    private bool IsDeviation(int parameter) => model.Process.Curves
        .Any(curve => Array.Exists(curve.Pieces[0].Arguments[2], product => product.Parameter == parameter));
}
