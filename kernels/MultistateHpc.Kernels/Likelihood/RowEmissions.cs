using System.Runtime.CompilerServices;
using MultistateHpc.Kernels.Lanes;
using static MultistateHpc.Kernels.Lanes.LaneMath;

namespace MultistateHpc.Kernels.Likelihood;

/// <summary>
/// The first entries of a table of the factors of emission probabilities. Places in it count from its start, and slots
/// from the start of its working memory, which opens with the coefficients.
/// </summary>
internal static class FactorTable
{
    public const int States = 0;
    public const int Coefficients = 1;
    public const int Factors = 2;
    public const int Predictors = 3;

    // The places of its rows. That of the columns has the field that each coefficient multiplies, or -1 for none.
    public const int FactorRows = 4;
    public const int PredictorRows = 5;
    public const int Columns = 6;

    /// <summary>A slot for each state: the log of its factors, and on the way back the adjoint of that.</summary>
    public const int Logs = 7;

    /// <summary>A slot for each predictor: its value, and then the derivative of its factor's log in it.</summary>
    public const int Slopes = 8;

    public const int Length = 9;
}

/// <summary>A factor of one state's emission probability.</summary>
internal static class FactorRow
{
    public const int State = 0;
    public const int Density = 1;

    /// <summary>
    /// The field with the value, which for categories is a set of bits. The next has a binomial's total, or else 1;
    /// it is 0 if the step has no such value.
    /// </summary>
    public const int Field = 2;

    /// <summary>Its predictors: the arguments of a density, or the log odds of each category.</summary>
    public const int First = 3;
    public const int End = 4;

    public const int Length = 5;
}

/// <summary>A linear predictor of a factor.</summary>
internal static class PredictorRow
{
    public const int State = 0;

    /// <summary>Its coefficients.</summary>
    public const int First = 1;
    public const int End = 2;

    /// <summary>The bit of its category, if it has one.</summary>
    public const int Category = 3;

    public const int Length = 4;
}

/// <summary>
/// Emission probabilities that differ from row to row: the densities of outcomes, and errors and initial probabilities
/// that have covariates. A step's first field for them is the log of what depends on no parameter. They are worked out
/// as logs and divided by the largest, so an outlier does not underflow. The kernels run this code, compiled programs
/// trace it, and the checks of fit call it.
/// </summary>
internal static class RowEmissions<T, TMemory>
    where T : unmanaged, ILane<T>
    where TMemory : struct, IMemory<T>
{
    /// <summary>
    /// The least log of a state's probability relative to the largest: 1e-250. It leaves a history a likelihood where
    /// two far outliers contradict each other.
    /// </summary>
    public const double Floor = -575;

    /// <summary>
    /// Multiplies the vector at 'emission' by the scaled factors, and gives the log of their scale. Only states whose
    /// entry is above 0 count towards it.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static T Forward(TMemory m, int table, int work, int field, int emission)
    {
        int states = m.Program(table + FactorTable.States);
        int logs = work + m.Program(table + FactorTable.Logs);
        m.Clear<T, TMemory>(logs, states);
        int row = table + m.Program(table + FactorTable.FactorRows);
        for (int left = m.Program(table + FactorTable.Factors); left > 0; left--, row += FactorRow.Length)
        {
            m.Add(logs + m.Program(row + FactorRow.State), Factor(m, table, work, field, row));
        }

        T largest = -1e300;
        for (int s = 0; s < states; s++)
        {
            largest = T.Select(T.Less(0.0, m.Get(emission + s)), Max(largest, m.Get(logs + s)), largest);
        }

        for (int s = 0; s < states; s++)
        {
            T relative = Max<T>(Floor, Min<T>(0.0, m.Get(logs + s) - largest));
            m.Set(emission + s, m.Get(emission + s) * ExpOfModerate(relative));
        }

        return largest + m.Field(field);
    }

    /// <summary>Adds to the gradient in the coefficients, once the Logs slots have their adjoints.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static void Backward(TMemory m, int table, int work, int field, int gradient)
    {
        int logs = work + m.Program(table + FactorTable.Logs);
        int slopes = work + m.Program(table + FactorTable.Slopes);
        int row = table + m.Program(table + FactorTable.PredictorRows);
        for (int p = 0; p < m.Program(table + FactorTable.Predictors); p++, row += PredictorRow.Length)
        {
            T adjoint = m.Get(logs + m.Program(row + PredictorRow.State)) * m.Get(slopes + p);
            for (int c = m.Program(row + PredictorRow.First); c < m.Program(row + PredictorRow.End); c++)
            {
                m.AddProduct(gradient + c, adjoint, Column(m, table, field, c));
            }
        }
    }

    /// <summary>The log of a factor, with its derivatives left in its predictors' slots.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static T Factor(TMemory m, int table, int work, int field, int row)
    {
        int slopes = work + m.Program(table + FactorTable.Slopes);
        int first = m.Program(row + FactorRow.First);
        int end = m.Program(row + FactorRow.End);
        T y = m.Field(field + m.Program(row + FactorRow.Field));
        T total = m.Field(field + m.Program(row + FactorRow.Field) + 1);
        T present = T.Less(0.0, total);
        if (!T.Any(present))
        {
            m.Clear<T, TMemory>(slopes + first, end - first);
            return 0.0;
        }

        Predict(m, table, work, field, row);
        var density = (OutcomeDensity)m.Program(row + FactorRow.Density);
        if (density >= OutcomeDensity.Category)
        {
            return Categories(m, table, slopes, row, y, present);
        }

        LogDensity<T> log = OutcomeDensities<T>.Of(density, y, total, m.Get(slopes + first), m.Get(slopes + end - 1));
        m.Set(slopes + end - 1, present & log.InSecond);
        m.Set(slopes + first, present & log.InFirst);
        return present & log.Value;
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void Predict(TMemory m, int table, int work, int field, int factor)
    {
        int slopes = work + m.Program(table + FactorTable.Slopes);
        for (int p = m.Program(factor + FactorRow.First); p < m.Program(factor + FactorRow.End); p++)
        {
            int row = Predictor(m, table, p);
            T sum = 0.0;
            for (int c = m.Program(row + PredictorRow.First); c < m.Program(row + PredictorRow.End); c++)
            {
                sum = T.Fma(m.Get(work + c), Column(m, table, field, c), sum);
            }

            m.Set(slopes + p, sum);
        }
    }

    /// <summary>
    /// The log of the sum over a set of p_k = exp(x_k) / sum of exp(x). Its derivative in x_k is the probability of k
    /// given the set, less p_k.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static T Categories(TMemory m, int table, int slopes, int row, T set, T present)
    {
        int first = m.Program(row + FactorRow.First);
        int end = m.Program(row + FactorRow.End);
        T largest = m.Get(slopes + first);
        for (int p = first + 1; p < end; p++)
        {
            largest = Max(largest, m.Get(slopes + p));
        }

        T all = 0.0;
        T within = 0.0;
        T chosen = 0.0;
        for (int p = first; p < end; p++)
        {
            int category = m.Program(Predictor(m, table, p) + PredictorRow.Category);
            T x = m.Get(slopes + p) - largest;
            T odds = Exp(x);
            m.Set(slopes + p, odds);
            all += odds;
            within += Scratch.IfIn(set, category, odds);
            chosen += Scratch.IfIn(set, category, x);
        }

        // A state that cannot give the set is ruled out elsewhere, and only needs a finite log here.
        bool single = m.Program(row + FactorRow.Density) == (int)OutcomeDensity.Category;
        within = Max<T>(1e-300, within);
        for (int p = first; p < end; p++)
        {
            int category = m.Program(Predictor(m, table, p) + PredictorRow.Category);
            T given = Scratch.IfIn(set, category, single ? 1.0 : m.Get(slopes + p) / within);
            m.Set(slopes + p, present & (given - (m.Get(slopes + p) / all)));
        }

        return present & ((single ? chosen : Log(within)) - Log(all));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int Predictor(TMemory m, int table, int number) =>
        table + m.Program(table + FactorTable.PredictorRows) + (number * PredictorRow.Length);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T Column(TMemory m, int table, int field, int coefficient)
    {
        int column = m.Program(table + m.Program(table + FactorTable.Columns) + coefficient);
        return column < 0 ? 1.0 : m.Field(field + column);
    }
}
