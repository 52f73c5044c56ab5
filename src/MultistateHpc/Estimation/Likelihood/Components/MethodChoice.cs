using System.Runtime.CompilerServices;
using MultistateHpc.Compute;
using MultistateHpc.Estimation.Likelihood.Compiled.Programs;
using MultistateHpc.Models;

namespace MultistateHpc.Estimation.Likelihood.Components;

/// <summary>The ways to compute a sample's likelihood.</summary>
internal enum LikelihoodMethod
{
    /// <summary>Code for this model's matrix exponentials and their derivatives, compiled for the CPU.</summary>
    Compiled,

    /// <summary>The interpreted kernel: the general path, for any graph, any stiffness and any backend.</summary>
    Uniformization,

    /// <summary>Galerkin steps for the forward equations, and closed forms where no move can be unseen.</summary>
    ForwardEquations,

    /// <summary>Closed forms for the sojourns that were seen, and a quadrature over an unseen onset.</summary>
    SemiMarkov,
}

/// <summary>
/// The method that a sample takes, and why. It follows from the experiment and the backend, and never from the work
/// done so far, so that no split of a study changes a digit.
/// </summary>
internal sealed record MethodChoice(LikelihoodMethod Method, string Reason)
{
    /// <summary>Beyond these, compiling the many classes of intervals takes longer than a study gains.</summary>
    private const int MaxCompiledStates = 16, MaxCompiledTransitions = 64;

    /// <summary>The subjects for which one fit gains more than compiling costs.</summary>
    private const int LargeSample = 20_000;

    private static readonly ConditionalWeakTable<Model, MethodChoice> ByModel = [];

    /// <summary>The one rule. The first case that holds decides: those of the model, and then these.</summary>
    public static MethodChoice For(SampleModel sample, IBackend backend) => ByModel.GetValue(sample.Model, Of) switch
    {
        { Method: not LikelihoodMethod.Compiled } choice => choice,
        _ when backend is not CpuBackend => Interpreted($"the backend is {backend.Name}"),
        _ when sample is { IsRefitted: false, Source.Size: < LargeSample }
            && backend is CpuBackend { AlwaysCompiles: false } =>
            Interpreted("one small fit would not repay compiling"),
        var choice => choice,
    };

    public override string ToString() => Method switch
    {
        LikelihoodMethod.Compiled => "code compiled for the model",
        LikelihoodMethod.ForwardEquations => "Galerkin steps for the forward equations",
        LikelihoodMethod.SemiMarkov => "sojourn densities, integrated over any unseen onset",
        _ => "interpreted uniformization",
    } + $", since {Reason}";

    private static MethodChoice Of(Model model) => model switch
    {
        { IsMarkov: false } => new(LikelihoodMethod.SemiMarkov, "hazards depend on when the state was entered"),
        { HasOneShape: false } =>
            new(LikelihoodMethod.ForwardEquations, "the hazards change with time in different ways"),
        _ when SharedClock.Of(model) is null => Interpreted("the hazards' one shape has no compiled form"),
        { Graph: { Count: > MaxCompiledStates } or { Transitions.Count: > MaxCompiledTransitions } } =>
            Interpreted("the graph is large"),
        _ => new(LikelihoodMethod.Compiled, "the hazards are constant, piecewise constant or on one clock"),
    };

    private static MethodChoice Interpreted(string reason) => new(LikelihoodMethod.Uniformization, reason);
}
