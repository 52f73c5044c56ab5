using MultistateHpc.Compute;
using MultistateHpc.Data;
using MultistateHpc.Designs;
using MultistateHpc.Designs.OnDevice;
using MultistateHpc.Designs.Prevalent;
using MultistateHpc.Estimation.Likelihood.Components;
using MultistateHpc.Estimation.Likelihood.Inference;
using MultistateHpc.Estimation.Likelihood.Prevalent;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Models;

namespace MultistateHpc.Estimation.Likelihood.OnDevice;

/// <summary>Says why a device cannot take a study's replicates whole. The message follows "since".</summary>
internal sealed class NotCoveredException(string reason) : Exception(reason);

/// <summary>
/// The rules for which likelihoods a device can fit by itself. Each gives a reason, or null if it can.
/// </summary>
internal static class Coverage
{
    /// <summary>Beyond this, one thread's Cholesky factor would take longer than the group's evaluation.</summary>
    private const int MaxParameters = 96;

    /// <summary>What follows from the experiment alone.</summary>
    public static string? Obstacle(LikelihoodModel model, InferenceOptions options) =>
        options is not { Robust: false, IsOrdinary: true, Resamples: 0, ProfileIntervals: false }
            ? "its standard errors or intervals need the subjects"
            : model.Free.Length is 0 or > MaxParameters ? $"it has {model.Free.Length} parameters to estimate"
            : First(model.Samples, sample => DrawPlan.Obstacle(sample.Source) ?? Obstacle(sample), sample => sample);

    /// <summary>What a pilot's histories show: a device has intervals between known states, and no chains.</summary>
    public static string? Obstacle(IEnumerable<Histories> samples) =>
        First(samples, sample =>
            sample.All.TrueForAll(one => IsPlain(sample, one)) ? null : DrawPlan.HiddenStates, sample => sample.Model);

    public static string InSample(SampleSource sample, string reason) => $"in the sample '{sample.Name}', {reason}";

    private static string? First<T>(IEnumerable<T> samples, Func<T, string?> obstacle, Func<T, SampleModel> model) =>
        samples
        .Select(sample => obstacle(sample) is { } reason ? InSample(model(sample).Source, reason) : null)
        .FirstOrDefault(reason => reason is not null);

    private static string? Obstacle(SampleModel sample)
    {
        (Model model, var source) = (sample.Model, (SimulatedSource)sample.Source);
        IReadOnlyList<string> drawn = source.Context.Population.Support.Names;
        return MethodChoice.For(
            sample, ComputeContext.Default.Backend) is { Method: not LikelihoodMethod.Compiled } choice
                ? choice.Reason
            : model.Tables.Count > 0 || model.Curves.Any(curve => curve.Pieces.Length > 1) ? "rates change in steps"
            : model.Uses(Covariates.Time) || model.CovariateNames.Except(drawn, StringComparer.OrdinalIgnoreCase).Any()
                ? "a covariate changes with time"
            : sample.Emissions.All.Count > 0 || sample.Phases is not null ? DrawPlan.HiddenStates
            : model.Origin != source.Model.Origin || !model.Graph.Labels.SequenceEqual(source.Model.Graph.Labels)
                ? "the fitted model has other states or another origin than the true one"
            : sample is { Statement.Beginning: Beginning.Birth, OnlyFirstState: < 0 } ? "lives start in several states"
            : sample.OnsetToEntryTerms is not { } wait ? null
            : wait.Family == OnsetToEntryFamily.Uniform && double.IsFinite(wait.Limit) ? "the wait has a limit"
            : !new OnsetRoute(sample, wait.State).HasSharedClock ? "the way to onset is not on one Weibull clock"
            : null;
    }

    private static bool IsPlain(Histories sample, in History history)
    {
        ReadOnlySpan<VisitRecord> records = sample.RecordsOf(history);
        bool plain = history.Probabilities is null && ulong.IsPow2(history.States);
        for (int k = 0; k < records.Length; k++)
        {
            plain &= records[k].IsKnown || (k == records.Length - 1 && records[k].Sources.Code < 0);
        }

        return plain;
    }
}
