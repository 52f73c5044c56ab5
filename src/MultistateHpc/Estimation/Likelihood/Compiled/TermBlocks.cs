using MultistateHpc.Compute.Jit;
using MultistateHpc.Estimation.Likelihood.Compiled.Programs;
using MultistateHpc.Estimation.Likelihood.Components;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Kernels;

namespace MultistateHpc.Estimation.Likelihood.Compiled;

/// <summary>What one pass over some blocks wants, and the memory that its thread has for it.</summary>
/// <param name="Order">That of the derivatives.</param>
/// <param name="Bits">The width of the lanes.</param>
/// <param name="Scratch">Working memory.</param>
internal readonly record struct BlockPass(int Order, int Bits, Scratchpad Scratch);

/// <summary>
/// Terms that one program works out, packed in the order in which it reads them. A row is eight terms, one in each
/// lane, and a block is one or more rows whose lanes keep their rates.
/// </summary>
/// <param name="predictors">Those that the program uses.</param>
/// <param name="firstRows">Each block's first row, and then the number of rows.</param>
/// <param name="fields">The data.</param>
internal abstract unsafe class TermBlocks(LocalPredictors predictors, int[] firstRows, double[] fields)
{
    public LocalPredictors Predictors => predictors;

    public int[] FirstRows => firstRows;

    public double[] Fields => fields;

    public int Blocks => firstRows.Length - 1;

    public int Rows => firstRows[^1];

    /// <summary>Its work, in rows of intervals.</summary>
    public virtual long Size => Rows;

    /// <summary>The Uniform slots that its program reads.</summary>
    public virtual int Uniforms => predictors.Positions.Length;

    public abstract bool HasHessian { get; }

    /// <summary>About how many an evaluation takes, to an order that it has.</summary>
    public abstract double Operations(int order, int bits);

    /// <summary>Does what all blocks share at new parameters. Uniform and Field are set.</summary>
    public virtual void Prepare(RoutineMemory* memory, in BlockPass pass)
    {
    }

    /// <summary>See <see cref="LikelihoodComponent.Suits"/>. Uniform and Field are set.</summary>
    public virtual bool Suits(RoutineMemory* memory, in BlockPass pass) => true;

    /// <summary>Writes its terms' values if it has kept them from an evaluation at the same parameters.</summary>
    public virtual bool TryRecall(ReadOnlySpan<double> uniform, Span<double> values) => false;

    /// <summary>See <see cref="LikelihoodComponent.Coarsen"/>.</summary>
    public virtual bool Coarsen(double decrement) => false;

    /// <summary>
    /// Adds some rows of a block to the Totals; false if they are too stiff. Uniform and Totals are set, Field to the
    /// start of the data, and Weight to the weights of the first of those rows.
    /// </summary>
    public abstract bool Run(RoutineMemory* memory, in BlockPass pass, int block, int firstRow, int endRow);
}

/// <summary>A component's terms, which are numbered by their lanes through the rows of all its groups.</summary>
/// <param name="Coefficients">How its programs' parameters follow from the model's.</param>
/// <param name="Groups">The terms of each program.</param>
/// <param name="Shares">The multiple of each term that each subject has.</param>
/// <param name="Subjects">The subjects of the sample.</param>
internal sealed record CompiledTerms(
    Coefficients Coefficients, TermBlocks[] Groups, List<TermWeight> Shares, int Subjects)
{
    private SharesByTerm? byTerm;

    public SharesByTerm SharesByTerm => byTerm ??= new(Shares, Count);

    public int Count { get; } = RowsOf(Groups) * Block.Size;

    private static int RowsOf(TermBlocks[] groups)
    {
        int rows = 0;
        foreach (TermBlocks group in groups)
        {
            rows += group.Rows;
        }

        return rows;
    }
}
