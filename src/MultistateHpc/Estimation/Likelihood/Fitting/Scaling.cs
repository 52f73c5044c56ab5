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
        foreach ((int j, Transition transition) in unfolded.Graph.Transitions.Index())
        {
            // A phase has its state's crude rates, and moves on to the next as fast as the state is left.
            (int from, int whole) = (phases?.StateOf(transition.From) ?? transition.From, phases?.WholeOf(j) ?? j);
            double rate = whole >= 0 ? crude.Rate(whole)
                : graph.Transitions.Index().Where(exit => exit.Item.From == from).Sum(exit => crude.Rate(exit.Index));
            Hazard hazard = unfolded.Hazards[j];
            IEnumerable<Product> inCurve = hazard.Curve < 0 ? [] : model.Process.Curves[hazard.Curve].Pieces
                .SelectMany(piece => piece.Arguments.Take(2).SelectMany(argument => argument));
            Product[] products = [.. hazard.Scale, .. inCurve];
            bool reset = hazard.Curve >= 0 && model.Process.Curves[hazard.Curve].ClockReset;
            double atRisk = crude.TimeAtRisk(from, reset);
            double time = reset ? atRisk : crude.MeanTime;
            HazardScale scale =
                Describe(transition.Label, products, moments, time, rate) with { AtRisk = atRisk / time };
            Hazards.Add(hazard.Curve >= 0 && model.Process.Curves[hazard.Curve] is { HasUnits: true } spline
                ? SplineScale.Extend(scale, Own(transition.Label, products), model.Process, spline, moments)
                : scale);
        }

        foreach ((SampleModel sample, Histories histories) in model.Samples.Zip(samples))
        {
            if (sample.OnsetToEntryTerms is { } wait && histories.Sample.Subjects > 0)
            {
                // Waits among those who were enrolled are of about the length of the sojourns that were then seen.
                double seen = histories.MeanLength is > 0 and double length ? length : crude.Span;
                double typical = Math.Min((histories.Times.Average() - model.Process.Origin) / 2, seen);
                var own = new ColumnMoments([histories], sample.Model.Regressors.Count);
                Hazards.Add(Describe(sample.Source.Name, [.. wait.Rate, .. wait.Shape], own, typical, 1 / typical));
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
        double[] given = [.. parameters.Select(
            parameter => parameter.Fixed ?? (useStated && parameter.IsInterior ? parameter.Value : double.NaN))];
        double[] values = [.. parameters.Select((parameter, i) => !double.IsNaN(given[i]) ? given[i]
            : parameter.Role == ParameterRole.LogTime ? Math.Log(IsDeviation(i) ? Deviation : crude.MeanTime)
            : parameter.Role == ParameterRole.Location ? -LogRateOf(parameter.Target)
            : parameter.Role == ParameterRole.Skew ? 1
            : parameter is { Role: ParameterRole.Basis, Group: RoystonParmarForm.Slope } ? 1
            : model.Samples.Sum(sample => sample.Emissions.Starts.GetValueOrDefault(i)))];
        values = model.Tie(Emissions is not { Groupings: > 0 }
            ? values
            : [.. Emissions.Start(values, 0).Select((value, i) => double.IsNaN(given[i]) ? value : given[i])]);
        foreach (HazardScale hazard in Hazards)
        {
            double offset = hazard.Offset(values);
            foreach (int level in hazard.Levels.Where(level => double.IsNaN(given[level])))
            {
                double logRate = parameters[level].Role == ParameterRole.LogRate ? hazard.LogRate : 0;
                values[level] = logRate - offset;
            }
        }

        Stretches.Shift(values, 1);
        return model.Tie([.. values.Select((value, i) => double.IsNaN(given[i]) ? value : given[i])]);
    }

    private double LogRateOf(string transition) =>
        Hazards.Zip(model.Unfolded.Graph.Transitions).First(pair => pair.Second.Label == transition).First.LogRate;

    /// <summary>Whether a parameter is a family's second length of time, which is a spread about its first.</summary>
    private bool IsDeviation(int parameter) => model.Process.Curves
        .Any(curve => Array.Exists(curve.Pieces[0].Arguments[2], product => product.Parameter == parameter));

    /// <summary>
    /// A target has its own parameters and those of the shared clock, but not those of a hazard that it multiplies.
    /// </summary>
    private Product[] Own(string target, Product[] products) => [.. products
        .Where(product => model.Parameters[product.Parameter].Target is var own
            && (own == target || own == ModelReader.TimeTransform))
        .DistinctBy(product => product.Parameter)];

    private HazardScale Describe(string target, Product[] products, ColumnMoments moments, double time, double rate)
    {
        Product[] own = Own(target, products);
        Product[] effects = With(ParameterRole.Effect);
        Product[] derivatives = With(ParameterRole.PerTime);
        int count = effects.Length + derivatives.Length;
        double[] covariances = new double[count * count];
        for (int i = 0; i < count; i++)
        {
            for (int k = 0; k < count; k++)
            {
                covariances[(i * count) + k] = i < effects.Length && k < effects.Length
                    ? moments.Covariance(effects[i].Regressor, effects[k].Regressor)
                    : i == k ? TimeSpread * TimeSpread : 0;
            }
        }

        int[] levels = [.. With(ParameterRole.LogRate).Concat(With(ParameterRole.LogRatio)).Select(p => p.Parameter)];
        IEnumerable<double> means = effects.Select(effect => moments.Mean(effect.Regressor))
            .Concat(derivatives.Select(derivative => time * moments.Mean(derivative.Regressor)));
        Product[] shapes = With(ParameterRole.LogPower);
        bool onlyRatio = With(ParameterRole.LogRate).Length == 0;
        return new(levels, [.. effects.Concat(derivatives).Select(effect => effect.Parameter)], [.. means], covariances)
        {
            Shape = shapes.Length == 1 && !onlyRatio ? shapes[0].Parameter : -1,
            LogTime = Math.Log(time),
            LogRate = Math.Log(rate),
            Columns = [.. effects.Select(effect => moments.Column(effect.Regressor))],
        };

        Product[] With(ParameterRole role) => Array.FindAll(own, p => model.Parameters[p.Parameter].Role == role);
    }
}
