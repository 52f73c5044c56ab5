using MultistateHpc.Compute;
using MultistateHpc.Designs;
using MultistateHpc.Estimation.Likelihood.Fitting;
using MultistateHpc.Estimation.Likelihood.Inference;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Numerics;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.Likelihood.OnDevice;

/// <summary>
/// The host's fit to a replicate whose key is fixed, from which a device takes the start and the coordinates of every
/// search. The parameters are linear in those coordinates, which are the host's own near that maximum.
/// </summary>
internal sealed class PilotFit
{
    /// <summary>The replicates that are tried for one with a clear maximum.</summary>
    private const int Tries = 8;

    /// <summary>
    /// The most that a coordinate's variance may be, times its own information or 1,000 if that is more. Beyond it, the
    /// host may find a direction flat.
    /// </summary>
    private const double MaxInflation = 2e5, MinInformation = 1e3;

    private readonly SoftBounds bounds;

    private PilotFit(LikelihoodFit fit, RandomKey key)
    {
        (Model, Key, Maximum, Samples, bounds) = (fit.Model, key, fit.Maximum, fit.Samples, fit.Maximiser.Bounds);

        // A wait's likelihood can have two maxima, so it starts where the host's would, to end at the same one.
        int process = Model.Process.Parameters.Count;
        Anchor = [.. Maximum.Values[..process], .. fit.Scaling.Start(useStated: false)[process..]];
        Coordinates = new(Model, fit.Scaling, Anchor);
        Jacobian = Coordinates.Jacobian(Anchor);
    }

    public LikelihoodModel Model { get; }

    public RandomKey Key { get; }

    public Maximum Maximum { get; }

    public IReadOnlyList<Histories> Samples { get; }

    /// <summary>The parameters where the coordinates are 0.</summary>
    public double[] Anchor { get; }

    public Reparameterisation Coordinates { get; }

    /// <summary>The slopes of the parameters in the coordinates, a row for each parameter.</summary>
    public double[] Jacobian { get; }

    public int Axes => Coordinates.Count;

    /// <summary>Pilots depend on neither the seed nor the machine.</summary>
    public static PilotFit Find(LikelihoodModel model, InferenceOptions options, ComputeContext compute)
    {
        for (int number = 0; number < Tries; number++)
        {
            RandomKey key = RandomKey.FromSeed(0).For("pilot").For(number);
            using var fit = new LikelihoodFit(model, options, new Replicate(key, compute, false), startAtStated: false);
            if (Coverage.Obstacle(fit.Samples) is { } obstacle)
            {
                throw new NotCoveredException(obstacle);
            }

            if (fit.Maximum.Status == FitStatus.Converged && new PilotFit(fit, key) is { IsClear: true } pilot)
            {
                return pilot;
            }
        }

        throw new NotCoveredException($"none of {Tries} trial samples had a clear maximum");
    }

    private bool IsClear => Model.Free.All(i =>
    {
        ReadOnlySpan<double> row = Jacobian.AsSpan(i * Axes, Axes);
        return Maximum.Covariance[i * (Maximum.Values.Length + 1)] < 4 * Vectors.Dot(row, row);
    });

    /// <summary>
    /// The maximum in a device's <see cref="FitOutput"/>s; null if the host must judge this fit itself. A trial
    /// starts at the host's maximum, so it cannot be at another.
    /// </summary>
    public Maximum? Read(ReadOnlySpan<double> outputs, bool isTrial = false)
    {
        int n = Axes;
        ReadOnlySpan<double> point = outputs.Slice(FitOutput.Point, n), information =
            outputs.Slice(FitOutput.Point + n, n);
        double[] covariance = new double[n * n];
        for (int i = 0, at = FitOutput.Point + (2 * n); i < n; i++)
        {
            for (int j = 0; j <= i; j++)
            {
                covariance[(i * n) + j] = covariance[(j * n) + i] = outputs[at++];
            }
        }

        var statuses = new FitStatus[Maximum.Values.Length];
        double[] values = new double[statuses.Length];
        Vectors.Multiply(Jacobian, point, values);
        Vectors.AddScaled(values, 1, Anchor);
        bool isClear = outputs[FitOutput.HasConverged] == 1
            && (isTrial || !Doubt.Surrounds(Coordinates, point, covariance));
        for (int axis = 0; axis < n && isClear; axis++)
        {
            double inflation = covariance[axis * (n + 1)] * Math.Max(information[axis], MinInformation);
            isClear = inflation < MaxInflation;
            for (int i = 0; i < statuses.Length && inflation == 0; i++)
            {
                statuses[i] = Jacobian[(i * n) + axis] == 0 ? statuses[i] : FitStatus.Boundary;
            }
        }

        if (!isClear || bounds.Active(values).Count > 0)
        {
            return null;
        }

        var found = new Maximum(
            FitStatus.Converged, Maximum.AtTop, values, outputs[FitOutput.Value], (int)outputs[FitOutput.Steps])
        {
            Covariance = Vectors.Sandwich(Jacobian, covariance, n),
        };
        return statuses.Contains(FitStatus.Boundary) ? FlatParameters.WithStatuses(found, statuses, Model) : found;
    }

    /// <summary>Whether a device's fit to the pilot's own replicate is the same.</summary>
    public bool Agrees(Maximum found) =>
        Math.Abs(found.LogLikelihood - Maximum.LogLikelihood) < 1e-3 && Model.Free.All(i =>
    {
        int k = i * (Maximum.Values.Length + 1);
        return Math.Abs(found.Values[i] - Maximum.Values[i]) < 1e-3 * Math.Sqrt(Maximum.Covariance[k])
            && Math.Abs(found.Covariance[k] - Maximum.Covariance[k]) < 1e-2 * Maximum.Covariance[k];
    });
}
