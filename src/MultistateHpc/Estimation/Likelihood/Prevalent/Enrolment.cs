using MultistateHpc.Compute;
using MultistateHpc.Designs.Prevalent;
using MultistateHpc.Estimation.Likelihood.Compiled;
using MultistateHpc.Estimation.Likelihood.Components;
using MultistateHpc.Estimation.Likelihood.Galerkin;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Models;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Likelihood.Prevalent;

/// <summary>A term for each of some rows of a model: log I(u) at its time of entry, or log D.</summary>
/// <param name="Model">The rows' covariates.</param>
/// <param name="Rows">The row of each term.</param>
/// <param name="Entries">Each row's time of entry; null for D.</param>
/// <param name="Shares">The multiple of each term that each subject has.</param>
/// <param name="Subjects">The subjects of the sample.</param>
internal sealed record OnsetIntegrals(
    ModelRows Model, int[] Rows, double[]? Entries, List<TermWeight> Shares, int Subjects);

/// <summary>
/// The density of a prevalent subject's time of entry, I(u) / D. I(u) integrates over the unseen onset, and D, the
/// integral of I, is the probability of being enrolled at all. The wait's density lacks its constant in both.
/// </summary>
internal sealed class Enrolment
{
    /// <summary>
    /// The degree of the polynomial for log D at the first resolution. On a shared clock profiles are cheap, and that
    /// is meant to be the last; on a lattice it need only guide the search.
    /// </summary>
    private const double SharedClockDegree = 7, LatticeDegree = 4.2;

    private readonly Histories histories;
    private readonly ComputeContext compute;
    private readonly double[] entries;
    private readonly bool compiles;
    private OnsetIntegrals? entryTerms;

    public Enrolment(SampleModel model, Histories histories, ComputeContext compute)
    {
        (this.histories, this.compute) = (histories, compute);
        Route = model.OnsetRoute;
        double[] times = histories.Times;
        entries = Recycled.Array<double>(times.Length);
        for (int row = 0; row < times.Length; row++)
        {
            entries[row] = times[row] - model.Model.Origin;
        }

        compiles = MethodChoice.For(model, compute.Backend).Method == LikelihoodMethod.Compiled;
        foreach (History history in histories.All)
        {
            if (entries[history.Subject] <= 0)
            {
                throw histories.Error(history, $"entry must come after {model.Model.Origin}, the model's 'origin'.");
            }
        }
    }

    public OnsetRoute Route { get; }

    private LatticeEnrolment General => field ??= new(Route, histories, entries, compute);

    /// <summary>A uniform wait makes I(u) an ordinary path, with no integral of its own.</summary>
    private bool EntriesShareClock => Route.HasSharedClock && Route.OnsetToEntry.Family != OnsetToEntryFamily.Uniform;

    /// <summary>The sum of log I(u), and minus that of log D.</summary>
    public ComponentBuilder[] Builders()
    {
        var groups = new ProfileGroups(Route.Model, histories);
        double degree = Route.HasSharedClock ? SharedClockDegree : LatticeDegree;
        Profiles first = groups.With((int)degree);
        bool interpolates = first.Shares.Count > histories.Used.Count;
        bool isQuadrature = Route.HasSharedClock || interpolates || Route.Recurrent != 0;

        // On a shared clock, finer rules are cheap. Each bias is about a fifth of the most by which the error was seen
        // to move an estimate, in standard errors. I(u) errs in a few subjects, whose scores err far more than their
        // values; D errs alike in many, unless the errors of interpolation cancel.
        double root = Math.Sqrt(histories.Used.Count);
        return
        [
            new(Entries, EntriesShareClock ? Approximation.Quadrature : Approximation.None)
            {
                Bias = error => 400 * error.Largest / root,
            },
            new(
                (values, resolution) => Selection(
                    interpolates && resolution > 1 ? groups.With((int)Math.Round(degree * resolution)) : first,
                    values,
                    resolution),
                isQuadrature ? Approximation.Quadrature : Approximation.None)
            {
                Bias = Route.HasSharedClock
                    ? error => 2 * Math.Clamp(Math.Abs(error.Net), error.Total / root / 6, error.Total / root)
                    : null,
            },
        ];
    }

    private LikelihoodComponent Entries(double[] values, double resolution) =>
        (EntriesShareClock ? OnSharedClock(entryTerms ??= EntryTerms(), values, resolution) : null)
            ?? General.Entries(values);

    private LikelihoodComponent Selection(Profiles profiles, double[] values, double resolution)
    {
        int[] rows = new int[profiles.Count];
        for (int row = 0; row < rows.Length; row++)
        {
            rows[row] = row;
        }

        var terms = new OnsetIntegrals(profiles.Rows, rows, null, profiles.Shares, histories.Sample.Subjects);
        return (Route.HasSharedClock ? OnSharedClock(terms, values, resolution) : null)
            ?? General.Selection(profiles, values, resolution);
    }

    /// <summary>
    /// The terms of I(u) in order of entry, since neighbours in time need series of about one length.
    /// </summary>
    private OnsetIntegrals EntryTerms()
    {
        int count = histories.Used.Count;
        (int[] rows, long[] keys) = (Recycled.Array<int>(count), Recycled.Array<long>(count));
        for (int i = 0; i < count; i++)
        {
            // The leading bits of a positive time are in its order, and the row follows them.
            keys[i] = (BitConverter.DoubleToInt64Bits(entries[histories.Used[i]]) >> 32 << 32) + histories.Used[i];
        }

        Array.Sort(keys);
        List<TermWeight> shares = Recycled.List<TermWeight>(count);
        for (int i = 0; i < count; i++)
        {
            shares.Add(new(i, rows[i] = (int)keys[i], 1));
        }

        return new(histories.Rows, rows, entries, shares, histories.Sample.Subjects);
    }

    /// <summary>Compiled code or else the interpreted kernel, if the series of one reaches far enough.</summary>
    private LikelihoodComponent? OnSharedClock(OnsetIntegrals terms, double[] values, double resolution) =>
        (Compiled(terms, values, resolution, apart: false)
            ?? (terms.Entries is null ? Compiled(terms, values, resolution, apart: true) : null)) is { } compiled
            ? compiled
        : OnsetComponent.Of(Route, terms, resolution, compute) is var interpreted && interpreted.Suits(values)
            ? interpreted
        : null;

    private CompiledComponent? Compiled(OnsetIntegrals terms, double[] values, double resolution, bool apart) =>
        compiles && new CompiledComponent(OnsetBlocks.Pack(Route, terms, resolution, apart), null, compute) is var made
            && made.Suits(values) ? made : null;
}
