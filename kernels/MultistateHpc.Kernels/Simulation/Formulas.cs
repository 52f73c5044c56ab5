using System.Runtime.CompilerServices;
using static MultistateHpc.Kernels.LaneMath;

namespace MultistateHpc.Kernels.Simulation;

/// <summary>
/// Sums of products of a sheet's columns, such as linear predictors. A formula is its constant and a list of terms;
/// a term is its weight and a list of factors; a factor is its kind, its column and the value that it indicates.
/// </summary>
internal static class Formulas<T, TMemory>
    where T : unmanaged, ILane<T>
    where TMemory : struct, IMemory<T>
{
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static void Evaluate(Sheet<T, TMemory> sheet, int formula, int target)
    {
        sheet.Fill(target, sheet.Constant(sheet.Program(formula)));
        for (int k = 0; k < sheet.Program(formula + 1); k++)
        {
            int term = sheet.Program(formula + 2 + k);
            sheet.Fill(Column.Term, sheet.Constant(sheet.Program(term)));
            for (int factor = 0; factor < sheet.Program(term + 1); factor++)
            {
                Multiply(sheet, sheet.Program(term + 2 + factor));
            }

            for (int row = 0; row < sheet.Rows; row++)
            {
                sheet[target, row] += sheet[Column.Term, row];
            }
        }
    }

    /// <summary>The exponential of a formula, kept small enough for a sum of 64 of them to be finite.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static void Rate(Sheet<T, TMemory> sheet, int formula, int target)
    {
        if (sheet.Program(formula + 1) == 0)
        {
            sheet.Fill(target, Exp(Min<T>(700.0, sheet.Constant(sheet.Program(formula)))));
            return;
        }

        Evaluate(sheet, formula, target);
        for (int row = 0; row < sheet.Rows; row++)
        {
            sheet[target, row] = ExpInline(Min<T>(700.0, sheet[target, row]));
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void Multiply(Sheet<T, TMemory> sheet, int factor)
    {
        var kind = (FactorKind)sheet.Program(factor);
        int column = sheet.Program(factor + 1);
        T code = sheet.Constant(sheet.Program(factor + 2));
        for (int row = 0; row < sheet.Rows; row++)
        {
            T x = sheet[column, row];
            if (kind == FactorKind.Log)
            {
                x = LogOfNormal(Max<T>(x, 1e-300), 0.0);
            }

            sheet[Column.Term, row] *= kind == FactorKind.Indicator ? T.Equal(x, code) & 1.0 : x;
        }
    }
}
