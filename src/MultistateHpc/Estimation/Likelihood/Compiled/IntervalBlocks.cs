using System.Diagnostics;
using System.Runtime.CompilerServices;
using MultistateHpc.Compute.Jit;
using MultistateHpc.Estimation.Likelihood.Compiled.Programs;
using MultistateHpc.Kernels;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Likelihood.Compiled;

/// <summary>The intervals of one class. A block's fields are its columns, and then those of each of its rows.</summary>
internal sealed unsafe class IntervalBlocks(IntervalClass kind, int[] firstRows) : TermBlocks(
    kind.Shape.Predictors,
    firstRows,
    Recycled.AtLeast<double>(checked(
        (((firstRows.Length - 1) * kind.Shape.Predictors.Columns.Length) + (firstRows[^1] * kind.Shape.Fields))
        * Block.Size)))
{
    private readonly int columns = kind.Shape.Predictors.Columns.Length, rowFields = kind.Shape.Fields;

    public IntervalShape Shape => kind.Shape;

    public override bool HasHessian => kind.HasHessian;

    /// <summary>For each row, the most transitions that one of its intervals must have.</summary>
    public byte[] Moves { get; } = new byte[firstRows[^1]];

    /// <summary>Where a block's columns start in the data.</summary>
    public int ColumnsAt(int block) => ((block * columns) + (FirstRows[block] * rowFields)) * Block.Size;

    /// <summary>Where the fields of one of its rows start.</summary>
    public int RowAt(int block, int row) => (((block + 1) * columns) + (row * rowFields)) * Block.Size;

    /// <summary>Completes the clock's fields, once all the times are written.</summary>
    public void TakeLogs()
    {
        for (int block = 0; block < Blocks; block++)
        {
            int rows = FirstRows[block + 1] - FirstRows[block];
            Shape.Clock.TakeLogs(Fields.AsSpan(RowAt(block, FirstRows[block])), rows, rowFields);
        }
    }

    public override double Operations(int order, int bits) => kind.Programs.For(order, bits).Operations(Blocks, Rows);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override bool Run(RoutineMemory* memory, in BlockPass pass, int block, int firstRow, int endRow)
    {
        Debug.Assert(FirstRows[block] <= firstRow && endRow <= FirstRows[block + 1], "The rows are not the block's.");
        Debug.Assert(RowAt(block, endRow) <= Fields.Length, "The rows end beyond the data.");
        double* data = memory->Field, weights = memory->Weight;
        for (var programs = kind.Programs; programs is not null;)
        {
            IntervalProgram program = programs.For(Math.Max(1, pass.Order), pass.Bits);
            memory->Item = pass.Scratch.Reserve(program.Slots);
            memory->Field = data + ColumnsAt(block);
            memory->Weight = weights;
            if (program.Run(memory, data + RowAt(block, firstRow), Moves.AsSpan(firstRow..endRow)))
            {
                return true;
            }

            programs = programs == kind.Programs ? kind.StiffPrograms : null;
        }

        return false;
    }
}
