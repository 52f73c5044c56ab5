using MultistateHpc.Compute;
using MultistateHpc.Estimation.Likelihood.Compiled;
using MultistateHpc.Estimation.Likelihood.Galerkin;
using MultistateHpc.Estimation.Likelihood.Prevalent;
using MultistateHpc.Estimation.Likelihood.Terms;

namespace MultistateHpc.Estimation.Likelihood.Components;

/// <summary>How to make one part of a sample's likelihood at any resolution, and how good it must be.</summary>
/// <param name="Build">Makes the part for some values of the parameters, at a resolution of 1 or more.</param>
/// <param name="Method">What in it is approximate.</param>
internal sealed record ComponentBuilder(Func<double[], double, LikelihoodComponent> Build, Approximation Method)
{
    /// <summary>A measure of its quadrature's error that must meet a tolerance, as each subject's error must.</summary>
    public Func<QuadratureError, double>? Bias { get; init; }

    /// <summary>The components of a sample, by the method that <see cref="MethodChoice.For"/> gives it.</summary>
    public static ComponentBuilder[] Of(SampleModel model, Histories histories, ComputeContext compute)
    {
        ComponentBuilder[] records = MethodChoice.For(model, compute.Backend).Method switch
        {
            _ when model.OnsetToEntryTerms is not null && model.OnsetRoute.HasPhases => [],
            LikelihoodMethod.Compiled => Compiled(model, histories, compute),
            _ when TransitionTerms.Suit(histories) => ByTransition(histories, compute),
            LikelihoodMethod.ForwardEquations => Galerkin(model, histories, compute),
            LikelihoodMethod.SemiMarkov => SemiMarkov(model, histories, compute),
            _ => Interpreted(model, histories, compute),
        };

        // A prevalent cohort also has its density of entry, which takes in its follow-up if its state has phases.
        return model.OnsetToEntryTerms is not null && histories.Used.Count > 0
            ? [.. records, .. new Enrolment(model, histories, compute).Builders()]
            : records;
    }

    /// <summary>Some steps of a Markov model with no emissions, on the general path that suits its hazards.</summary>
    public static KernelComponent OfSteps(StepWriter written, ComputeContext compute) => written.Rows.Model.HasOneShape
        ? PathComponent.Of(written, null, compute)
        : GalerkinComponent.Of(written, null, new(written.Rows.Model), compute);

    /// <summary>The interpreted kernel takes over at values for which some block is too stiff.</summary>
    private static ComponentBuilder[] Compiled(
        SampleModel model, Histories histories, ComputeContext compute)
    {
        CompiledTerms terms = histories.Once(SamplePacker.Pack);
        return terms.Count == 0 ? [] : [new(Build, Approximation.None)];

        LikelihoodComponent Build(double[] values, double resolution) => new CompiledComponent(
            terms, () => Interpreted(model, histories, compute).Single().Build(values, resolution), compute);
    }

    private static ComponentBuilder[] Interpreted(
        SampleModel model, Histories histories, ComputeContext compute)
    {
        var writer = new StepWriter(histories.RowsNearTimes, new TermList(histories.Records.Length));
        MarkovTerms.Write(histories, writer);
        return Exact(writer, () => PathComponent.Of(writer, histories.Emissions, compute));
    }

    private static ComponentBuilder[] ByTransition(Histories histories, ComputeContext compute) => [.. Enumerable
        .Range(0, histories.Graph.Transitions.Count)
        .Select(transition => TransitionTerms.Of(histories, transition))
        .SelectMany(writer => Exact(writer, () => PathComponent.Of(writer, null, compute)))];

    private static ComponentBuilder[] Galerkin(
        SampleModel model, Histories histories, ComputeContext compute)
    {
        var terms = new ChangingHazardTerms(histories);
        var emissions = histories.Emissions;
        return
        [
            .. Exact(terms.Sojourns, () => PathComponent.Of(terms.Sojourns, emissions, compute)),
            .. Exact(terms.Moves, () => GalerkinComponent.Of(terms.Moves, emissions, new(model.Model), compute)),
        ];
    }

    private static ComponentBuilder[] SemiMarkov(
        SampleModel model, Histories histories, ComputeContext compute)
    {
        var terms = new SemiMarkovTerms(histories);
        ComponentBuilder[] seen = Exact(terms.Seen, () => PathComponent.Of(terms.Seen, histories.Emissions, compute));
        return terms.HasUnseenOnsets ? [.. seen, new(Onsets, Approximation.Quadrature)] : seen;

        LikelihoodComponent Onsets(double[] values, double resolution)
        {
            StepWriter onsets = terms.Onsets(values, resolution);
            return terms.NeedsForwardEquations(onsets.Terms)
                ? GalerkinComponent.Of(onsets, histories.Emissions, new(model.Model), compute)
                : PathComponent.Of(onsets, histories.Emissions, compute);
        }
    }

    /// <summary>A component with no quadrature, unless it would have no terms.</summary>
    private static ComponentBuilder[] Exact(StepWriter written, Func<LikelihoodComponent> build) =>
        written.Terms.Terms.Count == 0 ? [] : [new((_, _) => build(), Approximation.None)];
}

/// <summary>The largest error in a subject, and the weighted sums of their sizes and of themselves.</summary>
internal readonly record struct QuadratureError(double Largest, double Total, double Net);

internal enum Approximation
{
    /// <summary>The component is exact, or controls its own error.</summary>
    None,

    /// <summary>A rule whose error falls geometrically with its nodes.</summary>
    Quadrature,
}
