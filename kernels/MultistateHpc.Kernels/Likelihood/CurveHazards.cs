using System.Runtime.CompilerServices;
using MultistateHpc.Kernels.Hazards;
using MultistateHpc.Kernels.Lanes;
using static MultistateHpc.Kernels.Lanes.LaneMath;

namespace MultistateHpc.Kernels.Likelihood;

/// <summary>
/// A curve's hazard at some times of a step. The result is a run of vectors, each with an entry for every time: the
/// hazard, and then the derivative of its log in each argument that the curve has.
/// </summary>
internal static class CurveHazards<T, TMemory>
    where T : unmanaged, ILane<T>
    where TMemory : struct, IMemory<T>
{
    /// <summary>Keeps the log of the time, and a Weibull hazard, finite at the origin.</summary>
    private const double Earliest = 1e-250;

    /// <summary>Leaves room below overflow for a rate and the length of a step.</summary>
    private const double MaxLogHazard = 600;

    /// <summary>Writes the result at 'target', for times in scratch that are on the curve's own clock.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static void Evaluate(TMemory m, int row, int fields, int times, int count, int target)
    {
        var family = (Family)m.Program(row + CurveRow.Family);
        T origin = Origin(m, row, fields), perUnit = PerUnit(m, row, fields);
        for (int k = 0; k < count; k++)
        {
            ValueAndGradient<T> h = Families.LogHazard(
                family,
                Max<T>(Earliest, (m.Get(times + k) - origin) * perUnit),
                Argument(m, row, 1),
                Argument(m, row, 2),
                Argument(m, row, 3));
            m.Set(target + k, h.Value + Argument(m, row, 0));
            int slot = Put(m, row, 0, target + count + k, count, 1.0);
            slot = Put(m, row, 1, slot, count, h.B);
            slot = Put(m, row, 2, slot, count, h.C);
            Put(m, row, 3, slot, count, h.D);
        }

        Exponentiate(m, target, count);
        if (m.Program(row + CurveRow.UnitField) >= 0)
        {
            Rescale(m, target, count, perUnit);
        }
        else if (Has(m, row, CurveRow.Logit))
        {
            Deplete(m, row, fields, times, count, target);
        }
    }

    /// <summary>Passes the adjoints of the log hazards in a result on to the predictors of the arguments.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddAdjoint(TMemory m, int row, int result, int count, int adjoints)
    {
        for (int argument = 0; argument < CurveRow.ArgumentCount; argument++)
        {
            if (Has(m, row, argument))
            {
                result += count;
                int predictor = m.Program(row + CurveRow.Arguments + argument);
                T sum = m.Dot<T, TMemory>(result, adjoints, count);
                m.Add(m.Program(LikelihoodHeader.PredictorAdjoint) + predictor, sum);
            }
        }
    }

    /// <summary>Where the program describes a curve.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Row(TMemory m, int curve) => m.Program(LikelihoodHeader.CurveTable) + (curve * CurveRow.Length);

    /// <summary>The field with the step's start on a curve's clock. The next has its end.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Clock(TMemory m, int row, int fields) =>
        fields + (m.Program(row + CurveRow.ClockReset) != 0 ? m.Program(LikelihoodHeader.SinceField) : StepField.From);

    /// <summary>The time, on a curve's clock, from which the step's piece of it counts.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Origin(TMemory m, int row, int fields) =>
        m.Program(row + CurveRow.OriginField) < 0 ? 0.0 : m.Field(fields + m.Program(row + CurveRow.OriginField));

    /// <summary>The reciprocal of the unit of time of the step's piece.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T PerUnit(TMemory m, int row, int fields) =>
        m.Program(row + CurveRow.UnitField) < 0 ? 1.0 : m.Field(fields + m.Program(row + CurveRow.UnitField));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool Has(TMemory m, int row, int argument) =>
        m.Program(row + CurveRow.Arguments + argument) < m.Program(LikelihoodHeader.Predictors);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Argument(TMemory m, int row, int argument) =>
        m.Get(m.Program(LikelihoodHeader.Predictor) + m.Program(row + CurveRow.Arguments + argument));

    /// <summary>Replaces some logs by their values, kept clear of overflow.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static void Exponentiate(TMemory m, int target, int count)
    {
        for (int k = target; k < target + count; k++)
        {
            m.Set(k, ExpOfModerate(Min<T>(MaxLogHazard, m.Get(k))));
        }
    }

    /// <summary>
    /// Takes hazards back to the data's unit of time. One of 0 must be exactly that, or a search could settle where an
    /// event is impossible.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void Rescale(TMemory m, int target, int count, T perUnit)
    {
        for (int k = target; k < target + count; k++)
        {
            m.Set(k, T.Select(T.Less(m.Get(k), 1e-300), 0.0, m.Get(k) * perUnit));
        }
    }

    /// <summary>
    /// Multiplies by r, the susceptible proportion of the survivors. The derivative of log r is 1 - r in the logit, and
    /// r - 1 in the susceptible people's cumulative hazard.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void Deplete(TMemory m, int row, int fields, int times, int count, int target)
    {
        var family = (Family)m.Program(row + CurveRow.Family);
        T scale = Exp(Argument(m, row, 0));
        for (int k = 0; k < count; k++)
        {
            T time = Max<T>(0.0, m.Get(times + k) - Origin(m, row, fields));
            ValueAndGradient<T> h =
                Families.Cumulative(family, time, Argument(m, row, 1), Argument(m, row, 2), Argument(m, row, 3));
            T remaining = Susceptible.Mix(h.Value * scale, Argument(m, row, CurveRow.Logit)).Remaining;

            // Where none of them are left, the derivatives of their cumulative hazard may have overflowed.
            T anyLeft = T.Less(0.0, remaining), spent = anyLeft & ((remaining - 1.0) * scale);
            m.Set(target + k, m.Get(target + k) * remaining);
            int slot = target + count + k;
            for (int argument = 0; argument < CurveRow.Logit; argument++)
            {
                T derivative = argument == 0 ? h.Value : argument == 1 ? h.B : argument == 2 ? h.C : h.D;
                slot = Put(m, row, argument, slot, count, T.Fma(spent, anyLeft & derivative, m.Get(slot)));
            }

            m.Set(slot, (T)1.0 - remaining);
        }
    }

    /// <summary>Writes a derivative if the curve has that argument, and gives the slot for the next.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int Put(TMemory m, int row, int argument, int slot, int count, T derivative)
    {
        if (!Has(m, row, argument))
        {
            return slot;
        }

        m.Set(slot, derivative);
        return slot + count;
    }
}
