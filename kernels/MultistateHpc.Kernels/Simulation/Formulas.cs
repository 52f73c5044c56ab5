using System.Runtime.CompilerServices;
using MultistateHpc.Kernels.Lanes;
using static MultistateHpc.Kernels.Lanes.LaneMath;

namespace MultistateHpc.Kernels.Simulation;

/// <summary>
/// Sums of products of a workspace's columns, such as linear predictors. A formula is its constant, which the data
/// follow with its exponential, and a list of terms. A term is its weight and a list of factors; a factor is its kind,
/// its column and the value that it indicates.
/// </summary>
internal static class Formulas<T, TMemory>
    where T : unmanaged, ILane<T>
    where TMemory : struct, IMemory<T>
{
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static void Evaluate(Workspace<T, TMemory> workspace, int formula, int target)
    {
        workspace.Fill(target, workspace.Constant(workspace.Program(formula)));
        for (int k = 0; k < workspace.Program(formula + 1); k++)
        {
            int term = workspace.Program(formula + 2 + k);
            int first = workspace.Program(term + 2);
            if (workspace.Program(term + 1) == 1 && workspace.Program(first) != (int)FactorKind.Log)
            {
                AddSimpleTerm(workspace, term, target);
                continue;
            }

            workspace.Fill(LifeColumn.Term, workspace.Constant(workspace.Program(term)));
            for (int factor = 0; factor < workspace.Program(term + 1); factor++)
            {
                Multiply(workspace, workspace.Program(term + 2 + factor));
            }

            for (int row = 0; row < workspace.Rows; row++)
            {
                workspace[target, row] += workspace[LifeColumn.Term, row];
            }
        }
    }

    /// <summary>The exponential of a formula, kept small enough for a sum of 64 of them to be finite.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static void Rate(Workspace<T, TMemory> workspace, int formula, int target)
    {
        if (workspace.Program(formula + 1) == 0)
        {
            workspace.Fill(target, workspace.Constant(workspace.Program(formula) + 1));
            return;
        }

        Evaluate(workspace, formula, target);
        for (int row = 0; row < workspace.Rows; row++)
        {
            workspace[target, row] = ExpInline(Min<T>(700.0, workspace[target, row]));
        }
    }

    /// <summary>Adds a multiple of a column or of an indicator, which most terms are, in one pass.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void AddSimpleTerm(Workspace<T, TMemory> workspace, int term, int target)
    {
        int factor = workspace.Program(term + 2);
        bool indicates = workspace.Program(factor) == (int)FactorKind.Indicator;
        int column = workspace.Program(factor + 1);
        T code = workspace.Constant(workspace.Program(factor + 2));
        T weight = workspace.Constant(workspace.Program(term));
        for (int row = 0; row < workspace.Rows; row++)
        {
            T x = workspace[column, row];
            workspace[target, row] += indicates ? T.Equal(x, code) & weight : weight * x;
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void Multiply(Workspace<T, TMemory> workspace, int factor)
    {
        var kind = (FactorKind)workspace.Program(factor);
        int column = workspace.Program(factor + 1);
        T code = workspace.Constant(workspace.Program(factor + 2));
        for (int row = 0; row < workspace.Rows; row++)
        {
            T x = workspace[column, row];
            if (kind == FactorKind.Log)
            {
                x = LogOfNormal(Max<T>(x, 1e-300), 0.0);
            }

            workspace[LifeColumn.Term, row] *= kind == FactorKind.Indicator ? T.Equal(x, code) & 1.0 : x;
        }
    }
}
