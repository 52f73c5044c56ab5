using MultistateHpc.Compute;
using MultistateHpc.Compute.Devices.Groups;
using MultistateHpc.Designs.OnDevice;
using MultistateHpc.Estimation.Likelihood.Compiled;
using MultistateHpc.Estimation.Likelihood.Compiled.Programs;
using MultistateHpc.Estimation.Likelihood.Components;
using MultistateHpc.Estimation.Likelihood.Prevalent;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Kernels;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Likelihood.OnDevice;

/// <summary>A prevalent cohort's density of entry, I(u) / D, for <see cref="CohortTerms{TRoutines}"/>.</summary>
internal sealed class CohortPart : DevicePart
{
    /// <summary>The threads among which the nodes of one profile's D are dealt.</summary>
    public const int Shares = 4;

    /// <summary>A column with no more values than this is not interpolated in.</summary>
    private const int FewValues = 4;

    /// <summary>By how much more than in the pilot a column may move a log rate from the middle of its range.</summary>
    private const double Leeway = 0.25;

    /// <summary>A node of D this early on the clock, as a share of the horizon, adds nothing.</summary>
    private const double Negligible = 1e-12;

    /// <summary>
    /// For each rung, the nodes of I(u) and of D, the digits of interpolation, and how far D goes on the clock, as a
    /// multiple of the horizon. All grow together, so that a finer rung shows any error of the one before.
    /// </summary>
    private static readonly (int Nodes, int Times, int Digits, double Stretch)[] Rungs =
        [(16, 12, 4, 0.5), (28, 24, 7, 1), (40, 32, 10, 1.1), (56, 44, 13, 1.2), (80, 60, 16, 1.3), (120, 80, 19, 1.4)];

    private readonly OnsetBlocks.Integral entry;
    private readonly OnsetShape shape;
    private readonly double gamma, digitsOfPoint;
    private readonly bool[] isSmooth;
    private readonly int patterns;

    private CohortPart(
        DrawPlan draw, Histories pilot, Coefficients coefficients, OnsetBlocks.Integral entry, double[] values)
        : base(draw, pilot, coefficients, entry.Shape.Predictors)
    {
        (this.entry, shape) = (entry, entry.Shape);
        double[] filled = new double[coefficients.Count];
        coefficients.Fill(values, filled);
        gamma = shape.Clock < 0 ? 1 : Math.Exp(filled[InterceptOf(shape.Clock)]);
        double[][] columns = [.. Predictors.Columns.Select(column => coefficients.ByRow(column)!)];
        isSmooth = Array.ConvertAll(columns, column => column.Distinct().Skip(FewValues).Any());
        patterns =
            CovariatePatterns.Of([.. columns.Where((_, k) => !isSmooth[k])], pilot.Sample.Subjects).Distinct().Count();

        // Log D is analytic while no log rate has an imaginary part of pi, which gives Bernstein's ellipse.
        double halfRange = Predictors.Positions
            .Select(c => (Effect: filled[c], Column: Array.IndexOf(Predictors.Columns, coefficients.ColumnOf[c])))
            .Where(term => term.Column >= 0 && isSmooth[term.Column])
            .Select(term => Math.Abs(term.Effect) * (columns[term.Column].Max() - columns[term.Column].Min()) / 2)
            .DefaultIfEmpty().Max();
        digitsOfPoint = Math.Min(1, Math.Asinh(Math.PI / (halfRange + Leeway)) / Math.Log(10));
    }

    public static int TopRung => Rungs.Length - 1;

    /// <summary>The two shapes follow the coefficients, as their logs.</summary>
    public override int[] Uniforms => [.. Enumerable.Range(0, shape.Kappa + 1).Select(slot =>
        slot < Predictors.Coefficients ? Predictors.Positions[slot]
        : InterceptOf(slot == shape.Gamma ? shape.Clock : slot == shape.Kappa ? shape.WaitShape : -1))];

    private bool HasExponentials => shape.Generator.Count <= OnsetExponentials.MaxStates;

    /// <summary>The part of a sample whose pilot has its maximum at some values.</summary>
    public static CohortPart Of(DrawPlan draw, Histories pilot, double[] values)
    {
        var route = new OnsetRoute(pilot.Model, pilot.Model.OnsetToEntryTerms!.State);
        (Coefficients coefficients, OnsetBlocks.Integral entry) = OnsetBlocks.EntryOf(route, pilot.Rows);
        return new(draw, pilot, coefficients, entry, values);
    }

    public override double Cost(int rung)
    {
        (int nodes, int times, _, _) = Rungs[rung];
        double profiles = Math.Min(Draw.Capacity, patterns * Math.Pow(Points(rung), isSmooth.Count(true)));
        return (Draw.Capacity + (profiles * times))
            * Program(!HasExponentials).Operations(new(nodes, 1, SeriesLength.Exact));
    }

    public override (int Field, int Value)[] Write(PartWriter parts)
    {
        GroupJobWriter writer = parts.Writer;
        int series = parts.WithFallbacks || !HasExponentials ? Write(parts, bySeries: true, -1) : -1;
        (int length, int sums) = (Program(!HasExponentials).RowLength, SelectionRoutines.SumSlots(shape));
        parts.SumSlots = Math.Max(parts.SumSlots, sums);
        return
        [
            (PartEntry.Program, HasExponentials ? Write(parts, bySeries: false, series) : series),
            (PartEntry.States, shape.Generator.Count),
            (PartEntry.Rungs,
                writer.Write(Enumerable.Range(0, Rungs.Length).SelectMany(rung => WriteRung(writer, rung)))),
            (PartEntry.Gamma, shape.Gamma),
            (PartEntry.Table, writer.Reserve(Rungs[^1].Nodes * length)),
            (PartEntry.RowLength, length),
            (PartEntry.Selection, parts.Routines.Add(
                $"{shape.Key} selection", [SelectionRoutines.Horizon(shape), SelectionRoutines.Totals(shape)])),
            (PartEntry.SumSlots, sums),
            (PartEntry.IsSmooth, writer.Write(isSmooth.Select(smooth => smooth ? 1 : 0))),
            (PartEntry.Summary, writer.Reserve(CohortProfiles.SummaryLength(isSmooth.Length))),
            (PartEntry.Patterns, writer.Reserve(Draw.Capacity)),
            (PartEntry.Profiles, writer.Reserve((long)Draw.Capacity * (CohortProfiles.Columns + isSmooth.Length))),
            (PartEntry.PartialSums, writer.Reserve((long)Draw.Capacity * Shares * sums)),
        ];
    }

    private int Points(int rung) => (int)Math.Ceiling(Rungs[rung].Digits / digitsOfPoint);

    private int InterceptOf(int predictor) =>
        predictor < 0 ? -1 : Predictors.Positions[Predictors.InterceptOf(predictor)];

    private OnsetProgram Program(bool bySeries) =>
        (bySeries ? entry.SeriesPrograms : entry.Programs).For(2, CpuBackend.Widest);

    private int Write(PartWriter parts, bool bySeries, int next)
    {
        ProgramListing listing = Program(bySeries).Listing;
        int tape = Math.Max(Program(bySeries).RowLength, bySeries ? Rungs[^1].Nodes * listing.LoopSlots : 0);
        return parts.Write(
            $"{shape.Key} {bySeries}", listing, SelectionRoutines.Accumulate(shape, listing), tape, next);
    }

    /// <summary>
    /// D's rule is Gauss-Legendre in s, with u a power of s. That smooths the start, where I(u) is a power of u, and
    /// puts most people's entry near the middle.
    /// </summary>
    private int[] WriteRung(GroupJobWriter writer, int rung)
    {
        ((int nodes, int times, _, double stretch), int points) = (Rungs[rung], Points(rung));
        (GaussRule rule, double power) = (GaussRule.Legendre(times), Math.Max(2, 3 / gamma));
        (double LogShare, double LogWeight)[] early = [.. rule.Nodes.Zip(rule.Weights, (s, weight) =>
            {
                double logShare = (power * Math.Log(s)) + (Math.Log(stretch) / gamma);
                return (LogShare: logShare, LogWeight: logShare + Math.Log(power * weight / s));
            })
            .Where(node => gamma * node.LogShare > Math.Log(Negligible))];
        int[] entries = new int[RungEntry.Length];
        (entries[RungEntry.Nodes], entries[RungEntry.Times], entries[RungEntry.Points]) = (nodes, early.Length, points);
        entries[RungEntry.NodeFields] = writer.Constants(Enumerable.Range(0, RungEntry.Bands).SelectMany(
            band => NodeAfterNode(EntryRule.Nodes(nodes, RungEntry.KappaOf(band), isCoarse: rung == 0), nodes)));
        entries[RungEntry.TimeFields] =
            writer.Constants(early.SelectMany(node => (double[])[node.LogShare, node.LogWeight]));
        entries[RungEntry.PointValues] =
            writer.Constants(Enumerable.Range(0, points).Select(k => Math.Cos(Math.PI * (k + 0.5) / points)));
        return entries;
    }

    private static IEnumerable<double> NodeAfterNode(double[] blocks, int nodes) =>
        from node in Enumerable.Range(0, nodes)
        from field in Enumerable.Range(0, OnsetFormulas.NodeFields)
        select blocks[(((node / Block.Size * OnsetFormulas.NodeFields) + field) * Block.Size) + (node % Block.Size)];
}
