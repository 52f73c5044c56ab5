using MultistateHpc.Compute;
using MultistateHpc.Designs;
using MultistateHpc.Estimation.Likelihood.Components;
using MultistateHpc.Estimation.Likelihood.Fitting;
using MultistateHpc.Estimation.Likelihood.Hidden;
using MultistateHpc.Estimation.Likelihood.Inference;
using MultistateHpc.Estimation.Likelihood.PhaseType;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Likelihood;

/// <summary>The maximum of one replicate's likelihood, which stays loaded for the inference that follows.</summary>
internal sealed class LikelihoodFit : IDisposable
{
    /// <summary>A start is wild if its log-likelihood is lower than the data's own by this for each subject.</summary>
    private const double WildLoss = 2;

    /// <summary>A second start must gain more than two searches for one maximum could differ by.</summary>
    private const double Higher = 1e-5;

    private readonly Lock building = new();
    private Scores? scores;

    /// <summary>
    /// Fits the samples. Stated values are a start for files only: in a study they are the truth. An earlier fit of the
    /// same process may serve as one there.
    /// </summary>
    public LikelihoodFit(
        LikelihoodModel model, InferenceOptions options, Replicate replicate, bool startAtStated,
        Maximum? earlier = null)
    {
        if (model.HasUnplacedKnots)
        {
            model = DefaultKnots.Place(model, HistoriesOf(model, replicate));
        }

        (Model, Compute) = (model, replicate.Compute);
        Samples = HistoriesOf(model, replicate);
        Subjects = new Subjects(Samples, options);
        if (!(Subjects.MeanWeight > 0))
        {
            throw Samples[0].Sample.Place.Error("no subject can be used: each has only one row, or lacks a covariate.");
        }

        Scaling = new Scaling(model, Samples);
        double[] own = Scaling.Start(useStated: false);
        double[] start = startAtStated ? Scaling.Start(useStated: true)
            : earlier is null ? own
            : WarmStart.From(earlier, own, model, Scaling);
        Likelihood = new LogLikelihood(model.Samples, Samples, Subjects.Weights, own, replicate.Compute);
        Maximiser = new Maximiser(model, Likelihood, Scaling, new SearchOptions { Trace = replicate.Compute.Trace });
        try
        {
            Maximum = Maximise(own, start, startAtStated);
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public LikelihoodModel Model { get; }

    public ComputeContext Compute { get; }

    public IReadOnlyList<Histories> Samples { get; }

    public Subjects Subjects { get; }

    public Scaling Scaling { get; }

    public LogLikelihood Likelihood { get; }

    public Maximiser Maximiser { get; }

    public Maximum Maximum { get; }

    public Scores Scores => scores ??= new Scores(Likelihood, Maximum, Subjects);

    public FitSummary Summary => new(
        Maximum.IsReached ? Maximum.LogLikelihood * Subjects.MeanWeight : double.NaN,
        Model.Free.Length - Maximum.Undetermined,
        (long)Math.Round(Subjects.Counts.Sum()));

    /// <summary>Who was left out, and any error that the quadrature could not remove.</summary>
    public IEnumerable<string> Warnings() => Likelihood.Error == 0 ? LeftOut() : LeftOut().Append(
        $"Numerical integration missed its aim of {Refinement.Promised:0e0} for each subject: the log-likelihood "
        + $"may be off by {Likelihood.Error:0e0}.");

    /// <summary>What is doubtful about the hidden states at the maximum.</summary>
    public IEnumerable<string> OutcomeWarnings() => Scaling.Emissions is null || !Maximum.IsReached
        ? []
        : LabelSearch.Warnings(Scaling.Emissions, Maximum.Values)
            .Concat(Samples.SelectMany(sample => OutlierCheck.Warnings(sample, Maximum.Values)));

    /// <summary>The same likelihood again, for one thread, with rules that are good at the maximum.</summary>
    public LogLikelihood SerialLikelihood()
    {
        // Samples keep what has been packed from them.
        lock (building)
        {
            var copy = new LogLikelihood(Model.Samples, Samples, Subjects.Weights, Maximum.Values, Compute.Serial);
            copy.Refine(Maximum.Values, Refinement.Promised);
            return copy;
        }
    }

    public void Dispose() => Likelihood.Dispose();

    /// <summary>The warning that some of a simulated sample's subjects say nothing.</summary>
    public static string Silent(string sample, int silent, int subjects) =>
        $"{SubjectsLeftOut.Of(sample, "only one row", silent, subjects)}";

    public static Sample Usable(SampleModel model, Replicate replicate)
    {
        Sample sample = replicate.Sample(model.Source);
        return sample.File is null ? sample : model.Needs(sample).Trim(sample);
    }

    private static Histories[] HistoriesOf(LikelihoodModel model, Replicate replicate)
    {
        var all = new Histories[model.Samples.Count];
        for (int k = 0; k < all.Length; k++)
        {
            SampleModel own = model.Samples[k];
            all[k] = replicate.Once(own.Twin ?? own, () => new Histories(own, Usable(own, replicate))).For(own);
        }

        return all;
    }

    /// <summary>Settles which hidden state is which, if that is open, and then searches any phases.</summary>
    private Maximum Maximise(double[] own, double[] given, bool stated)
    {
        Maximum? labelled = Scaling.Emissions?.Groupings > 0
            ? new LabelSearch(Model, Likelihood, Scaling, Maximiser).Run(own, given, stated)
            : null;
        return Model.Process.Phases is null
            ? labelled ?? BestOf(own, given, stated)
            : new PhaseSearch(Model, Likelihood, Scaling, Maximiser).Run(Labelled(own), Labelled(given), stated);

        double[] Labelled(double[] values) => labelled is null ? values : [.. values.Select((value, i) =>
            i >= Model.Process.Parameters.Count && labelled.Statuses[i] == FitStatus.Converged
                ? labelled.Values[i]
                : value)];
    }

    /// <summary>
    /// Searches from a given start, unless a user's is far worse than the data's own. The other is tried too if that
    /// gives no estimates, or if a user's ends on a boundary: a poor start must not cost them the answer.
    /// </summary>
    private Maximum BestOf(double[] own, double[] given, bool stated)
    {
        if (given.SequenceEqual(own))
        {
            return Maximiser.From(own);
        }

        double[] gradient = new double[own.Length];
        bool wild = stated && !(Likelihood.Evaluate(own, gradient) - Likelihood.Evaluate(given, gradient)
            < WildLoss * Subjects.Weights.Sum());
        Maximum first = From(wild ? own : given);
        if (stated && !wild ? first.Status == FitStatus.Converged : first.IsReached)
        {
            return first;
        }

        Maximum second = From(wild ? given : own);
        bool higher = second.IsReached && second.LogLikelihood > first.LogLikelihood + Higher;
        return higher || (!first.IsReached && (second.IsReached || !wild)) ? second : Maximiser.Restore(first);

        Maximum From(double[] start)
        {
            Likelihood.Follow(start);
            return Maximiser.From(start);
        }
    }

    /// <summary>What is left out of a file is counted before the fit, by <see cref="DataUse"/>.</summary>
    private IEnumerable<string> LeftOut() => Samples
        .Where(histories => histories is { Silent: > 0, Sample.File: null })
        .Select(one => Silent(one.Sample.Name, one.Silent, one.Sample.Subjects));
}
