using MultistateHpc.Compute.Devices.Groups;
using MultistateHpc.Compute.Graphs;
using MultistateHpc.Data;
using MultistateHpc.Designs.OnDevice;
using MultistateHpc.Estimation.Likelihood.Compiled.Programs;
using MultistateHpc.Estimation.Likelihood.Components;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Kernels.Simulation;

namespace MultistateHpc.Estimation.Likelihood.OnDevice;

/// <summary>
/// A part of an analysis's likelihood on a device: terms of one sample that one program works out. It writes the
/// entries of a <see cref="PartEntry"/> that are its own.
/// </summary>
/// <param name="draw">How its sample is drawn.</param>
/// <param name="pilot">That sample in the pilot.</param>
/// <param name="coefficients">Those of its model, with the pilot's centres.</param>
/// <param name="predictors">Those that its programs use.</param>
internal abstract class DevicePart(
    DrawPlan draw, Histories pilot, Coefficients coefficients, LocalPredictors predictors)
{
    public DrawPlan Draw => draw;

    public Histories Pilot => pilot;

    public Coefficients Coefficients => coefficients;

    public LocalPredictors Predictors => predictors;

    /// <summary>For each of its Uniform slots, the coefficient that it has; -1 for 0.</summary>
    public virtual int[] Uniforms => predictors.Positions;

    /// <summary>About how many operations an evaluation on a rung takes.</summary>
    public abstract double Cost(int rung);

    public abstract (int Field, int Value)[] Write(PartWriter parts);
}

/// <summary>
/// Writes what all parts have, collects their routines, and finds the working memory that a thread needs.
/// </summary>
/// <param name="writer">The job.</param>
/// <param name="withFallbacks">
/// Whether parts also get their programs for stiff terms, which take long to compile.
/// </param>
internal sealed class PartWriter(GroupJobWriter writer, bool withFallbacks)
{
    public GroupJobWriter Writer => writer;

    public bool WithFallbacks => withFallbacks;

    public DeviceRoutines Routines { get; } = new();

    /// <summary>The slots of the Item space and what follows it, of a Field, and of the sums for D.</summary>
    public int ItemSlots { get; private set; }

    public int FieldSlots { get; set; }

    public int SumSlots { get; set; }

    /// <summary>Writes a part's <see cref="PartEntry"/>.</summary>
    public int Write(DevicePart part, int sample, int uniforms, int totals)
    {
        FieldSlots = Math.Max(FieldSlots, part.Predictors.Columns.Length + OnsetFormulas.NodeFields);
        return writer.Record(PartEntry.Length,
        [
            (PartEntry.Sample, sample),
            (PartEntry.Uniforms, uniforms),
            (PartEntry.Totals, totals),
            (PartEntry.Columns, writer.List(part.Predictors.Columns.Select(column => WriteColumn(part, column)))),
            .. part.Write(this),
        ]);
    }

    /// <summary>Writes a <see cref="ProgramEntry"/>.</summary>
    /// <param name="key">All that its routines depend on.</param>
    /// <param name="listing">The program.</param>
    /// <param name="accumulate">For I(u), the routine that adds it to D.</param>
    /// <param name="tape">The slots of the Tape that it needs beside those of a series.</param>
    /// <param name="next">The program after it, or -1.</param>
    public int Write(string key, ProgramListing listing, Routine? accumulate, int tape, int next)
    {
        Routine?[] named =
        [
            listing.Head, listing.Finish, listing.Tail, listing.Prepare, listing.Loop, listing.Moments?.Moments,
            listing.Moments?.Gather, accumulate, listing.Series?.Forward.Routine,
        ];
        Routine[] later = listing.Series is { } series
            ? [series.Backward.Routine, .. series.Tangents.Select(loop => loop.Routine)]
            : [];
        int number = Routines.Add(key, named.OfType<Routine>().Concat(later));
        int rowSlots = listing.Series?.RowSlots ?? 0;
        int powers = rowSlots == 0 ? 0
            : SeriesLength.Exact.Last(Math.Min(1.1 * listing.Reach, SeriesLength.Reach)) + rowSlots + 2;
        ItemSlots = Math.Max(ItemSlots, listing.ItemSlots + listing.StateSlots + tape + (rowSlots * powers));
        return writer.Record(ProgramEntry.Length,
        [
            .. named.Select((routine, entry) => (entry, routine is null ? -1 : number++)),
            (ProgramEntry.Tangents, later.Length - 1),
            (ProgramEntry.ItemSlots, listing.ItemSlots),
            (ProgramEntry.StateSlots, listing.StateSlots),
            (ProgramEntry.LoopSlots, listing.LoopSlots),
            (ProgramEntry.TapeSlots, rowSlots),
            (ProgramEntry.Reach, writer.Constants(listing.Reach)),
            (ProgramEntry.Next, next),
        ]);
    }

    private int WriteColumn(DevicePart part, int column)
    {
        Regressor regressor = part.Pilot.Rows.Model.Regressors[part.Coefficients.Columns[column].Regressor];
        return writer.Write(
        [
            writer.Constants(part.Coefficients.Centres[column]),
            regressor.Parts.Count,
            .. regressor.Parts.SelectMany(factor => (int[])
            [
                (int)(factor.Category is not null ? FactorKind.Indicator : factor.Log ? FactorKind.Log
                    : FactorKind.Value),
                part.Draw.PositionOf(factor.Covariate),
                writer.Constants(
                    factor.Category?.CodeIn(part.Pilot.Sample.Covariates.Get(factor.Covariate, regressor.Place)) ?? 0),
            ]),
        ]);
    }
}
