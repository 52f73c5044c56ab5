using MultistateHpc.Estimation.Likelihood.Fitting;
using MultistateHpc.Kernels.Hazards;
using MultistateHpc.Models;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Likelihood;

/// <summary>
/// Everything that a likelihood analysis estimates: the process, and each sample's wait and probabilities of error.
/// </summary>
internal sealed class LikelihoodModel
{
    /// <summary>Whether the analysis changes nothing that the experiment says of the model and the samples.</summary>
    private readonly bool isPlain;

    /// <param name="process">The states and hazards.</param>
    /// <param name="samples">The process as each sample sees it.</param>
    /// <param name="parameters">Those of the process and of the samples, with their constraints.</param>
    /// <param name="isPlain">Whether these are as the experiment states them.</param>
    public LikelihoodModel(
        Model process, IReadOnlyList<SampleModel> samples, IReadOnlyList<Parameter> parameters, bool isPlain)
    {
        (Process, Samples, Parameters, this.isPlain) = (process, samples, parameters, isPlain);
        TiedTo = [.. parameters.Select((parameter, i) => parameter.TiedTo < 0 ? i : parameter.TiedTo)];
        Free = [.. Enumerable.Range(0, parameters.Count).Where(i => TiedTo[i] == i && parameters[i].Fixed is null)];
        HasEmissionFactors = samples.Any(sample => sample.Emissions.Factors is not null);
        HasTimeRatios = parameters.Any(parameter => parameter.Role == ParameterRole.TimeRatio);
        MayTurnNegative = process.Curves.Any(curve => curve.Family == Family.RoystonParmar);
        HasUnplacedKnots = process.HasUnplacedKnots;
        HasOneShape = process.HasOneShape;
        Estimands = [.. parameters.Select(EstimandOf)];
    }

    public Model Process { get; }

    /// <summary>
    /// The same with any phases for states, so that it has a hazard for every target of the parameters.
    /// </summary>
    public Model Unfolded => field ??= Process.Unfolded();

    public IReadOnlyList<SampleModel> Samples { get; }

    /// <summary>The process's parameters, then the samples'.</summary>
    public IReadOnlyList<Parameter> Parameters { get; }

    public IReadOnlyList<Estimand> Estimands { get; }

    /// <summary>Whether some sample has outcomes, or covariates on its errors or first states.</summary>
    public bool HasEmissionFactors { get; }

    /// <summary>Whether some values of the parameters would make a hazard negative.</summary>
    public bool MayTurnNegative { get; }

    public bool HasTimeRatios { get; }

    /// <summary>See <see cref="Model.HasOneShape"/>.</summary>
    public bool HasOneShape { get; }

    /// <summary>The parameters of each transition of <see cref="Unfolded"/>.</summary>
    public HazardParameters[] Transitions => field ??= HazardParameters.OfTransitions(this);

    /// <summary>Those of each sample's wait, if it has one.</summary>
    public HazardParameters?[] Waits => field ??= HazardParameters.OfWaits(this);

    /// <summary>For each parameter, its start if it is one of a sample's probabilities, and otherwise 0.</summary>
    public double[] EmissionStarts => field ??=
        [.. Parameters.Select((_, i) => Samples.Sum(sample => sample.Emissions.Starts.GetValueOrDefault(i)))];

    /// <summary>For each parameter, the one whose value it has: itself, unless it is tied.</summary>
    public int[] TiedTo { get; }

    /// <summary>The parameters that are estimated in their own right.</summary>
    public int[] Free { get; }

    public bool HasUnplacedKnots { get; }

    /// <summary>Whether another has the same process, with the same parameters in the same order.</summary>
    public bool HasProcessOf(LikelihoodModel other) => isPlain && other.isPlain
        && Process.Parameters.Select(p => p.Estimand).SequenceEqual(other.Process.Parameters.Select(p => p.Estimand));

    /// <summary>The free parameters that are logits of a susceptible share.</summary>
    public int[] SusceptibleLogits => field ??= [.. Process.Curves
        .SelectMany(curve => curve.Susceptible ?? [], (_, product) => TiedTo[product.Parameter])
        .Intersect(Free)];

    /// <summary>The same parameters with other curves.</summary>
    public LikelihoodModel WithCurves(Curve[] curves) => new(
        Process with { Curves = curves }, [.. Samples.Select(one => one.WithCurves(curves))], Parameters, isPlain);

    /// <summary>The values with each tied parameter's replaced by its leader's.</summary>
    public double[] Tie(double[] values)
    {
        double[] tied = new double[values.Length];
        for (int i = 0; i < tied.Length; i++)
        {
            tied[i] = values[TiedTo[i]];
        }

        return tied;
    }

    /// <summary>Whether a parameter is estimated, in its own right or through its leader. That of -1 is not.</summary>
    public bool IsEstimated(int parameter) => parameter >= 0 && Parameters[TiedTo[parameter]].Fixed is null;

    /// <summary>The samples' own parameters describe how the process was seen, and so are nuisance terms.</summary>
    private Estimand EstimandOf(Parameter parameter, int position)
    {
        Estimand of = parameter.Estimand;
        return of with
        {
            Meaning = of.Meaning with
            {
                Kind = position < Process.Parameters.Count ? of.Meaning.Kind : EstimandKind.Nuisance,
                TiedTo = parameter.TiedTo < 0 ? null : Parameters[parameter.TiedTo].Target,
            },
        };
    }
}
