using System.Buffers;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using MultistateHpc.Compute;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Kernels;
using MultistateHpc.Kernels.Likelihood;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Likelihood.Components;

/// <summary>A kernel's program and data, and where its terms lie in them.</summary>
/// <param name="Program">The program, without the entries that a job sets for itself.</param>
/// <param name="Data">The data. The weights are filled in later.</param>
/// <param name="WeightFields">The field with each block's weights.</param>
/// <param name="Terms">The term of each item. Repeats with no weight fill up blocks: -1, or past the end.</param>
/// <param name="Steps">The steps in all the blocks, a measure of the work.</param>
/// <param name="HasFixedColumns">Whether no term's columns change from step to step.</param>
internal sealed record PackedTerms(
    KernelProgram Program, double[] Data, int[] WeightFields, int[] Terms, long Steps, bool HasFixedColumns);

/// <summary>A sum of logs of terms that an interpreted kernel works out, loaded on a backend.</summary>
internal abstract class KernelComponent(
    Coefficients coefficients, PackedTerms packed, List<TermWeight> shares, ComputeContext compute)
    : LikelihoodComponent
{
    // Differences in a log rate are taken forwards, and in anything else centrally, with these steps.
    private const double ForwardStep = 1e-6;
    private const double CentralStep = 1e-5;
    private const int PageSize = 1 << 19;

    private readonly double[] totals = new double[1 + coefficients.Count];
    private double[] parameters = [];
    private IJob? job;
    private SharesByTerm? sharesByTerm;
    private (double[] At, double[] Derivatives, double[] Hessian)? quadratic;

    public override long Size => packed.Steps * Block.Size;

    protected Coefficients Coefficients => coefficients;

    protected PackedTerms Packed => packed;

    protected ComputeContext Compute => compute;

    /// <summary>A multiple of the backend's usual work for a task.</summary>
    protected virtual int TaskLength => 1;

    /// <summary>The entries that <see cref="WriteRule"/> adds to each launch.</summary>
    protected virtual int RuleLength => 0;

    public override void Weigh(ReadOnlySpan<double> subjectWeights)
    {
        double[] weights = new double[packed.Terms.Length];
        foreach (TermWeight share in CollectionsMarshal.AsSpan(shares))
        {
            weights[share.Term] += share.Multiple * subjectWeights[share.Subject];
        }

        for (int item = 0; item < weights.Length; item++)
        {
            WeightOf(item) = packed.Terms[item] < 0 ? 0 : weights[packed.Terms[item]];
        }

        Unload();
    }

    public override double Evaluate(double[] values, Span<double> gradient)
    {
        Fill(values);
        Span<double> derivatives = totals.AsSpan(1);
        if (quadratic is var (at, first, hessian))
        {
            first.CopyTo(derivatives);
            for (int k = 0; k < at.Length; k++)
            {
                Vectors.AddScaled(derivatives, parameters[k] - at[k], hessian.AsSpan(k * at.Length, at.Length));
            }
        }
        else
        {
            WriteRule(parameters);
            job ??= Load(LikelihoodHeader.BlocksPerTask, BlocksPerTask());
            job.Sum(parameters, totals);
        }

        coefficients.AddGradient(parameters.AsSpan(0, derivatives.Length), derivatives, gradient);
        return totals[0];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void AddSubjects(double[] values, Span<double> rows, int width)
    {
        if (width == 1)
        {
            AddValues(values, rows);
            return;
        }

        Fill(values);
        WriteRule(parameters);
        sharesByTerm ??= new(shares, packed.Terms.Length);
        using IJob each = Load(LikelihoodHeader.Unweighted, 1);
        int size = totals.Length * Block.Size;
        int perTask = BlocksPerTask();
        int tasks = (packed.WeightFields.Length + perTask - 1) / perTask;
        int page = perTask * Math.Clamp(PageSize / size / perTask, 1, tasks);
        double[] outputs = ArrayPool<double>.Shared.Rent(page * size);
        double[] own = new double[width];
        for (int item = 0; item < packed.Terms.Length; item++)
        {
            (int block, int lane) = Math.DivRem(item, Block.Size);
            if (lane == 0 && block % page == 0)
            {
                int blocks = Math.Min(page, (tasks * perTask) - block);
                each.Map(parameters, block / perTask, outputs.AsSpan(0, blocks * size));
            }

            int term = packed.Terms[item];
            if (term < 0)
            {
                continue;
            }

            for (int slot = 0; slot < totals.Length; slot++)
            {
                totals[slot] = outputs[(block % page * size) + (slot * Block.Size) + lane];
            }

            Array.Clear(own);
            own[0] = totals[0];
            coefficients.AddGradient(parameters.AsSpan(0, coefficients.Count), totals.AsSpan(1), own.AsSpan(1));
            foreach (TermWeight share in sharesByTerm[term])
            {
                Vectors.AddScaled(rows.Slice(share.Subject * width, width), share.Multiple, own);
            }
        }

        ArrayPool<double>.Shared.Return(outputs);
    }

    /// <summary>One launch for each predictor gives the curvature in all its coefficients, however many.</summary>
    public override void Linearise(double[] values, double timeScale, int launches)
    {
        int count = coefficients.Count;
        int rates = coefficients.Transitions.Count;
        int predictors = coefficients.Ends.Count;
        if (!packed.HasFixedColumns || count > coefficients.ColumnOf.Count || (2 * predictors) - rates + 1 >= launches)
        {
            return;
        }

        Fill(values);
        double[] at = parameters[..count];
        double[] hessian = new double[count * count];
        using IJob moments = Load(LikelihoodHeader.Moments, coefficients.Columns.Count);
        double[] centre = Moments(0, 0);
        for (int p = 0; p < predictors; p++)
        {
            int intercept = coefficients.InterceptOf(p);
            double step = p < rates ? ForwardStep : CentralStep / Math.Pow(timeScale, coefficients.TimePowerOf(p));
            double[] above = Moments(intercept, step);
            double[] below = p < rates ? centre : Moments(intercept, -step);
            for (int c = intercept; c < coefficients.Ends[p]; c++)
            {
                for (int k = 0, slot = 1 + ((coefficients.ColumnOf[c] + 1) * count); k < count; k++, slot++)
                {
                    hessian[(c * count) + k] = (above[slot] - below[slot]) / (p < rates ? step : 2 * step);
                }
            }
        }

        quadratic = (at, centre[1..(1 + count)], hessian);

        double[] Moments(int coefficient, double change)
        {
            double[] sums = new double[1 + (count * (coefficients.Columns.Count + 1))];
            at.CopyTo(parameters, 0);
            parameters[coefficient] += change;
            WriteRule(parameters);
            moments.Sum(parameters, sums);
            return sums;
        }
    }

    /// <summary>The probabilities of the states along the paths, which must be one for each term.</summary>
    public virtual ForwardVectors Forward(double[] values) =>
        new(packed, WithoutGradient(values, ForwardVectors.Slots(packed)));

    public override void Restore() => quadratic = null;

    public override void Dispose() => job?.Dispose();

    protected abstract IJob Load(JobData data);

    /// <summary>Adds, after the coefficients, what else the kernel needs in each launch.</summary>
    protected virtual void WriteRule(double[] parameters)
    {
    }

    /// <summary>Drops the loaded job, after its program or data have changed.</summary>
    protected void Unload()
    {
        job?.Dispose();
        job = null;
    }

    protected ref double WeightOf(int item) =>
        ref packed.Data[((long)packed.WeightFields[item / Block.Size] * Block.Size) + (item % Block.Size)];

    /// <summary>The log of each item's term, with no gradient.</summary>
    protected double[] ItemValues(double[] values) => WithoutGradient(values, 1);

    /// <summary>So many slots for each block: its terms' logs, and then the start of the Path region.</summary>
    private double[] WithoutGradient(double[] values, int slots)
    {
        Fill(values);
        WriteRule(parameters);
        using IJob each = Load(LikelihoodHeader.ValuesOnly, slots);
        int perTask = BlocksPerTask() * Block.Size;
        double[] outputs = new double[checked((packed.Terms.Length + perTask - 1) / perTask * perTask * slots)];
        each.Map(parameters, 0, outputs);
        Array.Resize(ref outputs, packed.Terms.Length * slots);
        return outputs;
    }

    private void AddValues(double[] values, Span<double> rows)
    {
        double[] byTerm = new double[packed.Terms.Length + 1];
        foreach ((int item, double value) in ItemValues(values).Index())
        {
            byTerm[packed.Terms[item] + 1] = value;
        }

        foreach (TermWeight share in CollectionsMarshal.AsSpan(shares))
        {
            rows[share.Subject] += share.Multiple * byTerm[share.Term + 1];
        }
    }

    private void Fill(double[] values)
    {
        if (parameters.Length == 0)
        {
            parameters = new double[coefficients.Count + RuleLength];
        }

        coefficients.Fill(values, parameters.AsSpan(0, coefficients.Count));
    }

    private int BlocksPerTask() => (int)Math.Max(
        1, (long)TaskLength * compute.Backend.BlocksPerTask * packed.WeightFields.Length / Math.Max(1, packed.Steps));

    /// <summary>A job with one entry of the header set: for sums, values, each term apart, or moments.</summary>
    private IJob Load(int entry, int value)
    {
        int[] program = [.. packed.Program.Code];
        program[LikelihoodHeader.Blocks] = packed.WeightFields.Length;
        program[LikelihoodHeader.BlocksPerTask] = BlocksPerTask();
        program[LikelihoodHeader.Totals] = packed.Program.ScratchSlots;
        program[entry] = value;
        int outputs = coefficients.Count * (program[LikelihoodHeader.Moments] + 1);
        int tasks = (program[LikelihoodHeader.Blocks] + program[LikelihoodHeader.BlocksPerTask] - 1)
            / program[LikelihoodHeader.BlocksPerTask];
        int slots = (entry == LikelihoodHeader.ValuesOnly ? value : 1 + outputs)
            * (entry is LikelihoodHeader.ValuesOnly or LikelihoodHeader.Unweighted ? BlocksPerTask() : 1);
        return Load(new JobData(program, packed.Data, tasks, packed.Program.ScratchSlots + outputs, slots));
    }
}
