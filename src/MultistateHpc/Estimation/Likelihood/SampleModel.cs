using MultistateHpc.Data;
using MultistateHpc.Designs;
using MultistateHpc.Designs.Prevalent;
using MultistateHpc.Estimation.Likelihood.PhaseType;
using MultistateHpc.Estimation.Likelihood.Prevalent;
using MultistateHpc.Kernels.Hazards;
using MultistateHpc.Models;
using MultistateHpc.Simulation;

namespace MultistateHpc.Estimation.Likelihood;

/// <summary>
/// The wait from onset to enrolment, in the parameters and regressors of a <see cref="SampleModel"/>.
/// </summary>
internal sealed record OnsetToEntryTerms(
    int State, OnsetToEntryFamily Family, Product[] Rate, Product[] Shape, double Limit)
{
    /// <summary>What people can be enrolled in: the state, or all its phases.</summary>
    public ulong Enrolled { get; init; } = 1UL << State;
}

/// <summary>
/// An analysis's model as one sample sees it: with its wait's regressors and its probabilities of error.
/// </summary>
internal sealed class SampleModel
{
    private readonly Population population;
    private readonly double[]? commonStart;
    private OnsetRoute? onsetRoute;
    private SampleModel? unfolded;

    private SampleModel(
        SampleSource source,
        Model model,
        OnsetToEntry? wait,
        List<Parameter> parameters,
        string prefix,
        bool estimateInitial)
    {
        (Source, Model, Wait, population) = (source, model, wait, source.Context.Population);
        HasMovableClock = model.Curves.Any(Model.HasMovableClock);
        HasCostlyCurves = model.Curves.Any(curve => curve.Family is Family.GeneralisedGamma or Family.RoystonParmar);
        (Parameters, FirstParameter) = (parameters, parameters.Count);
        if (wait is not null)
        {
            Product[] rate = Adopt(wait.Model?.Hazards[0].Scale ?? []);
            Product[] shape = Adopt(wait.Model?.Curves is [Curve curve] ? curve.Pieces[0].Arguments[1] : []);
            OnsetToEntryTerms = new(Statement.Enrolment!.State, wait.Family, rate, shape, wait.Limit)
            {
                Enrolled = model.Phases?.Widen(1UL << Statement.Enrolment.State) ?? 1UL << Statement.Enrolment.State,
            };
            parameters.AddRange(wait.Model?.Parameters ?? []);
            Model = model with { Regressors = [.. model.Regressors, .. wait.Model?.Regressors.Skip(1) ?? []] };

            Product[] Adopt(Product[] products) => [.. products.Select(product => new Product(
                product.Parameter + parameters.Count,
                product.Regressor == 0 ? 0 : product.Regressor - 1 + model.Regressors.Count))];
        }

        Emissions = new(source, model.Graph, parameters, prefix, estimateInitial);
        Phases = PhaseHistories.WithCopies(model.Phases, source);
        commonStart = Statement.FirstStates is { } own ? Padded(own) : null;
        Covariates support = population.Support;
        double[][] starts = [.. Enumerable.Range(0, Math.Max(1, support.Rows)).Select(i => FirstStates(support, i))];
        commonStart = starts.All(start => start.SequenceEqual(starts[0])) ? starts[0] : null;
    }

    public SampleSource Source { get; }

    public DesignStatement Statement => Source.Statement;

    public Model Model { get; private set; }

    /// <summary>The phases that its likelihood goes through; null if the model has none.</summary>
    public Phases? Phases { get; private set; }

    /// <summary>The same with those phases for states, as the kernels take it.</summary>
    public SampleModel Unfolded => Phases is null ? this : LazyInitializer.EnsureInitialized(ref unfolded, Unfold);

    /// <summary>All the analysis's parameters, with its constraints.</summary>
    public IReadOnlyList<Parameter> Parameters { get; }

    /// <summary>The position of its own first parameter. Those of its wait come first.</summary>
    public int FirstParameter { get; }

    /// <summary>The wait as a model of its own, which <see cref="OnsetToEntryTerms"/> joins to the process.</summary>
    public OnsetToEntry? Wait { get; }

    public OnsetToEntryTerms? OnsetToEntryTerms { get; }

    /// <summary>Whether some curve has one, as <see cref="Model.HasMovableClock"/> has it.</summary>
    public bool HasMovableClock { get; }

    /// <summary>For a prevalent cohort.</summary>
    public OnsetRoute OnsetRoute => onsetRoute ??= new(this, OnsetToEntryTerms!.State);

    public Emissions Emissions { get; private set; }

    /// <summary>Whether some hazard takes many times the work of a Weibull one, by its formulas or pieces.</summary>
    public bool HasCostlyCurves { get; }

    /// <summary>Whether it is fitted many times, in a study or a bootstrap.</summary>
    public bool IsRefitted { get; set; }

    /// <summary>An earlier analysis's model of this sample whose histories would be the same; null if none.</summary>
    public SampleModel? Twin { get; set; }

    /// <summary>The one state in which every life starts; -1 if lives start in several.</summary>
    public int OnlyFirstState => commonStart is null ? -1 : Array.IndexOf(commonStart, 1.0);

    /// <summary>The covariates of its outcomes, errors and initial probabilities.</summary>
    private IEnumerable<string> RecordCovariates =>
        Regressor.CovariatesOf(Emissions.Factors?.Regressors ?? []).Except([Covariates.Time]);

    /// <summary>What the likelihood asks of the rows of the sample.</summary>
    public DataNeeds Needs(Sample sample) => new(Model.CovariateNames.Concat(RecordCovariates))
    {
        // A clock that may have been reset between two visits cannot be started at the second.
        FromFirstRow = Statement.Beginning != Beginning.Given || !sample.MayStartLater
            || (!Model.IsMarkov && sample.RowsAreVisits && !Statement.ObservationModel.ExactAll),
        NeedsTwoRows = Statement.Beginning == Beginning.Given && sample.RowsAreVisits
            && Statement.ObservationModel.Outcomes.Count == 0,
    };

    /// <summary>The models of samples that are fitted together, whose own parameters are added to a list.</summary>
    public static SampleModel[] Of(
        IReadOnlyList<SampleSource> sources,
        Model model,
        Func<SampleSource, OnsetToEntry?> wait,
        List<Parameter> parameters,
        bool estimateInitial)
    {
        bool several = sources.Count(source => source.Statement.ObservationModel
            is { Misclassified.Count: > 0 } or { Initial: not null } or { Outcomes.Count: > 0 }) > 1;
        return [.. sources.Select(source => new SampleModel(
            source, model, wait(source), parameters, several ? $"{source.Name}:" : "", estimateInitial))];
    }

    /// <summary>The states that have a probability.</summary>
    public static ulong Support(double[] probabilities)
    {
        ulong set = 0;
        for (int s = 0; s < probabilities.Length; s++)
        {
            set |= probabilities[s] > 0 ? 1UL << s : 0;
        }

        return set;
    }

    /// <summary>The same parameters with other curves, which no earlier analysis has.</summary>
    public SampleModel WithCurves(Curve[] curves)
    {
        var copy = (SampleModel)MemberwiseClone();
        (copy.Model, copy.Twin, copy.unfolded, copy.onsetRoute) = (Model with { Curves = curves }, null, null, null);
        return copy;
    }

    /// <summary>The probability of starting life in each of the model's states.</summary>
    public double[] FirstStates(Covariates covariates, int row) =>
        commonStart ?? Padded(population.InitialProbabilities(covariates, row));

    private SampleModel Unfold()
    {
        var copy = (SampleModel)MemberwiseClone();
        (copy.Model, copy.Emissions) = ((Model with { Phases = Phases }).Unfolded(), Emissions.Over(Phases!));
        (copy.Phases, copy.onsetRoute) = (null, null);
        return copy;
    }

    private double[] Padded(double[] own) => [.. own.Concat(new double[Model.Graph.Count]).Take(Model.Graph.Count)];
}
