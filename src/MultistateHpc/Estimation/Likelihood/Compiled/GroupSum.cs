using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using MultistateHpc.Compute;
using MultistateHpc.Compute.Jit;
using MultistateHpc.Estimation.Likelihood.Components;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Kernels;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Likelihood.Compiled;

/// <summary>
/// Adds up one group of a component's blocks. They are dealt into runs of neighbours by their number alone; sums go by
/// block within a run, then by lane, then by run, so neither threads nor lane width can change them.
/// </summary>
internal sealed unsafe class GroupSum
{
    private const int MaxRuns = 64;

    /// <summary>The rows of intervals in a run: enough work to be worth waking a thread for.</summary>
    private const int RowsInRun = 512;

    private static readonly double[] Ones = [1, 1, 1, 1, 1, 1, 1, 1];

    [ThreadStatic]
    private static Scratchpad? threadScratch, threadTotals;

    private readonly TermBlocks group;
    private readonly int firstTerm, runs, bits;
    private readonly double[] coefficients, weights, uniform;
    private readonly ComputeContext compute;
    private readonly Action<int> run;
    private double[] sums = [];
    private int order, slots;

    /// <summary>The order of the sums if they are those at the Uniform slots, and otherwise -1.</summary>
    private int summedOrder = -1;
    private volatile bool isStiff;

    /// <summary>The two arrays are the component's, which it keeps up to date.</summary>
    public GroupSum(TermBlocks group, int firstTerm, double[] coefficients, double[] weights, ComputeContext compute)
    {
        (this.group, this.firstTerm, this.coefficients, this.weights) = (group, firstTerm, coefficients, weights);
        (this.compute, bits) = (compute, ((CpuBackend)compute.Backend).Bits);
        runs = (int)Math.Clamp(group.Size / RowsInRun, 1, Math.Min(MaxRuns, group.Blocks));
        (uniform, run) = (new double[group.Uniforms], Run);
    }

    public bool HasHessian => group.HasHessian;

    private BlockPass Pass => new(order, bits, threadScratch ??= new());

    public double Operations(int wanted) => group.Operations(wanted, bits);

    public bool Suits()
    {
        Gather(0);
        fixed (double* parameters = uniform, fields = group.Fields)
        {
            var memory = new RoutineMemory { Uniform = parameters, Field = fields };
            return group.Suits(&memory, Pass);
        }
    }

    /// <summary>
    /// Adds the weighted sum of its terms, and its derivatives in the coefficients; false if too stiff. An entry of
    /// the Hessian goes to only one of its two places. The sums are not worked out again if none of its own
    /// coefficients has moved, as when a search looks along one flat parameter.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool TryAdd(int wanted, ref double value, Span<double> gradient, Span<double> hessian)
    {
        int[] positions = group.Predictors.Positions;
        bool known = summedOrder == wanted;
        for (int c = 0; known && c < positions.Length; c++)
        {
            known = uniform[c] == coefficients[positions[c]];
        }

        if (!known)
        {
            Sum(wanted);
        }

        value += sums[0];
        for (int c = 0; c < positions.Length; c++)
        {
            gradient[positions[c]] += sums[1 + c];
        }

        (int[] places, double[] all) = (order == 2 ? group.Predictors.HessianSlots : [], sums);
        for (int c = 0, entry = 0; entry < places.Length; c++)
        {
            Span<double> row = hessian.Slice(positions[c] * gradient.Length, gradient.Length);
            for (int d = 0; d <= c; d++)
            {
                row[positions[d]] += all[places[entry++]];
            }
        }

        return !isStiff;
    }

    /// <summary>
    /// Writes each term's value, and adds each subject's gradient in the coefficients to their row of a matrix, unless
    /// that has no width; false if too stiff.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool TryEvaluateTerms(CompiledTerms terms, double[] values, double[] rows, int width)
    {
        Gather(0);
        if (width == 0 && group.TryRecall(uniform, values.AsSpan(firstTerm)))
        {
            return true;
        }

        Prepare(width == 0 ? 0 : 1);
        SharesByTerm? shares = width == 0 ? null : terms.SharesByTerm;
        int[] positions = group.Predictors.Positions;
        double* totals = (threadTotals ??= new()).Reserve(slots);
        BlockPass pass = Pass;
        fixed (double* parameters = uniform, fields = group.Fields, ones = Ones)
        {
            for (int row = 0, block = 0, term = firstTerm; row < group.Rows; row++)
            {
                block += row == group.FirstRows[block + 1] ? 1 : 0;
                new Span<double>(totals, slots * Block.Size).Clear();
                var memory = new RoutineMemory { Uniform = parameters, Field = fields, Weight = ones, Totals = totals };
                if (!group.Run(&memory, pass, block, row, row + 1))
                {
                    return false;
                }

                for (int lane = 0; lane < Block.Size; lane++, term++)
                {
                    values[term] = totals[lane];
                    foreach (TermWeight share in shares is null ? [] : shares[term])
                    {
                        Span<double> own = rows.AsSpan(share.Subject * width, width);
                        for (int c = 0; c < positions.Length; c++)
                        {
                            own[positions[c]] += share.Multiple * totals[((1 + c) * Block.Size) + lane];
                        }
                    }
                }
            }
        }

        return true;
    }

    /// <summary>Says that the weights or the rule have changed, so that the latest sums are of no more use.</summary>
    public void Forget() => summedOrder = -1;

    private void Sum(int wanted)
    {
        Prepare(wanted);
        sums = sums.Length < runs * slots ? Recycled.AtLeast<double>(runs * slots) : sums;
        isStiff = false;
        compute.For(runs, run);
        for (int k = 1; k < runs; k++)
        {
            Vectors.AddScaled(sums.AsSpan(0, slots), 1, sums.AsSpan(k * slots));
        }

        summedOrder = wanted;
    }

    private void Gather(int wanted)
    {
        Forget();
        (order, slots) = (wanted, group.Predictors.TotalSlots(wanted));
        int[] positions = group.Predictors.Positions;
        for (int c = 0; c < positions.Length; c++)
        {
            uniform[c] = coefficients[positions[c]];
        }
    }

    private void Prepare(int wanted)
    {
        Gather(wanted);
        fixed (double* parameters = uniform, fields = group.Fields)
        {
            var memory = new RoutineMemory { Uniform = parameters, Field = fields };
            group.Prepare(&memory, Pass);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Run(int number)
    {
        double* totals = (threadTotals ??= new()).Reserve(slots);
        new Span<double>(totals, slots * Block.Size).Clear();
        (int[] firstRows, BlockPass pass) = (group.FirstRows, Pass);
        int end = (int)((long)group.Blocks * (number + 1) / runs);
        fixed (double* parameters = uniform, fields = group.Fields, first = &weights[firstTerm])
        {
            var memory = new RoutineMemory { Uniform = parameters, Totals = totals };
            for (int block = (int)((long)group.Blocks * number / runs); block < end; block++)
            {
                memory.Field = fields;
                memory.Weight = first + ((long)firstRows[block] * Block.Size);
                if (!group.Run(&memory, pass, block, firstRows[block], firstRows[block + 1]))
                {
                    isStiff = true;
                    return;
                }
            }
        }

        var pairs = (Vector128<double>*)totals;
        foreach (ref double sum in sums.AsSpan(number * slots, slots))
        {
            sum = Vector128.Sum(pairs[0] + pairs[1] + (pairs[2] + pairs[3]));
            pairs += Block.Size / 2;
        }
    }
}
