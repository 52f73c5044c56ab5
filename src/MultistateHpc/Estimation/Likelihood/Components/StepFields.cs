using MultistateHpc.Estimation.Likelihood.Galerkin;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Kernels;
using MultistateHpc.Kernels.Likelihood;
using MultistateHpc.Models;

namespace MultistateHpc.Estimation.Likelihood.Components;

/// <summary>Decides which fields a step has in a kernel's data, and writes them.</summary>
internal sealed class StepFields
{
    private readonly Coefficients coefficients;
    private readonly KernelProgram program;
    private readonly StateOrder states;
    private readonly GalerkinTerms? galerkin;
    private readonly double[]?[] byRow;
    private readonly List<(int Curve, int Field, bool HasUnit)> origins = [];
    private int own = StepField.Length;

    /// <summary>Adds the table of curves to the program, and the places of the optional fields.</summary>
    public StepFields(
        Model model, Coefficients coefficients, KernelProgram program, StateOrder states, GalerkinTerms? galerkin)
    {
        (this.coefficients, this.program, this.states, this.galerkin) = (coefficients, program, states, galerkin);
        byRow = [.. Enumerable.Range(0, coefficients.Columns.Count).Select(coefficients.ByRow)];
        program[LikelihoodHeader.GradingField] = Take(galerkin is { IsGraded: true } ? 2 : 0);
        program[LikelihoodHeader.SinceField] = Take(model.IsMarkov ? 0 : 2);
        program[LikelihoodHeader.RecordedField] = Take(program[LikelihoodHeader.Emissions] > 0 ? 2 : 0);
        program[LikelihoodHeader.FactorField] = Take(coefficients.Emissions?.Factors?.Fields ?? 0);
        program[LikelihoodHeader.WaitField] = Take(galerkin?.Onset is { Collects: false } ? 1 : 0);
        program[LikelihoodHeader.CurveTable] = program.Code.Count;
        foreach ((int k, int c) in coefficients.Curves.Index())
        {
            Curve curve = model.Curves[c];
            bool shifted = curve.Pieces[0].Origin != (curve.ClockReset ? 0 : model.Origin);
            int origin = Take(curve.HasUnits ? 2 : curve.Pieces.Length > 1 || shifted ? 1 : 0);
            origins.AddRange(origin < 0 ? [] : [(c, origin, curve.HasUnits)]);
            program.Code.AddRange(coefficients.CurvePredictors[k].Select(program.Predictor));
            int unit = curve.HasUnits ? origin + 1 : -1;
            program.Code.AddRange([(int)curve.Family, curve.ClockReset ? 1 : 0, origin, unit, curve.IsSigned ? 1 : 0]);
        }

        program[LikelihoodHeader.StepFields] = Count;
    }

    public int Count => byRow.Length + own;

    /// <summary>Whether every step written so far has the same columns as the first of its term.</summary>
    public bool HasFixedColumns { get; private set; } = true;

    /// <summary>
    /// Writes one item's step from a place in the data, with the columns and pieces of another, and gives its flags.
    /// </summary>
    public int Write(double[] data, long at, in Step step, in Step like, long firstColumn)
    {
        for (int column = 0; column < byRow.Length; column++, at += Block.Size, firstColumn += Block.Size)
        {
            data[at] = byRow[column] is { } values
                ? values[like.Row] - coefficients.Centres[column]
                : coefficients.ValueOf(column, like);
            HasFixedColumns &= data[at] == data[firstColumn];
        }

        Put(StepField.From, step.From, step.To);
        Put(StepField.Seen, states.Bits(step.End.Sure), step.Open);
        data[at + (StepField.Jump * Block.Size)] = step.Jump;
        bool observed = step.End.IsSeen || step.Jump != 0;
        bool lasts = step.Lasts || galerkin?.Onset is { Collects: true };
        int flags = (step.Open != 0 ? StepFlag.Open : 0) | (step.Jump != 0 ? StepFlag.Jump : 0)
            | (lasts ? StepFlag.Lasts : 0) | (observed ? StepFlag.Observed : 0);
        if (own == StepField.Length)
        {
            return flags;
        }

        (int side, double near) = galerkin?.Grading(step) ?? default;
        Put(program[LikelihoodHeader.GradingField], side, near);
        Put(program[LikelihoodHeader.SinceField], step.SinceFrom, step.SinceTo);
        Put(program[LikelihoodHeader.RecordedField], step.End.Code, states.Bits(step.End.Unsure));
        if (program[LikelihoodHeader.FactorField] is >= 0 and int factors)
        {
            coefficients.Emissions!.Rows!.Write(step.End, data.AsSpan((int)at + (factors * Block.Size)), Block.Size);
        }

        if (program[LikelihoodHeader.WaitField] is >= 0 and int wait)
        {
            data[at + (wait * Block.Size)] = step.Wait;
        }

        foreach ((int curve, int field, bool hasUnit) in origins)
        {
            data[at + (field * Block.Size)] = coefficients.OriginOf(curve, like);
            if (hasUnit)
            {
                data[at + ((field + 1) * Block.Size)] = 1 / coefficients.UnitOf(curve, like);
            }
        }

        return flags | (side != 0 ? StepFlag.Graded : 0);

        void Put(int field, double first, double second)
        {
            if (field >= 0)
            {
                (data[at + (field * Block.Size)], data[at + ((field + 1) * Block.Size)]) = (first, second);
            }
        }
    }

    private int Take(int count)
    {
        own += count;
        return count == 0 ? -1 : own - count;
    }
}
