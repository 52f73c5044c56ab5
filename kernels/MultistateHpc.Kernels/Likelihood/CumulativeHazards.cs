using System.Runtime.CompilerServices;
using MultistateHpc.Kernels.Hazards;
using MultistateHpc.Kernels.Lanes;
using static MultistateHpc.Kernels.Lanes.LaneMath;

namespace MultistateHpc.Kernels.Likelihood;

/// <summary>What the CurveWork region holds for each curve, and last for the constant one.</summary>
internal static class CurveWork
{
    // Each of these is a value and its derivatives in the five arguments: the cumulative hazard at the start and at the
    // end of the step, and the hazard at the end, as CurveHazards gives it.
    public const int Start = 0;
    public const int End = 6;
    public const int Hazard = 12;

    /// <summary>The curve's integral over the step, and the adjoint of that.</summary>
    public const int Integral = 18;
    public const int IntegralAdjoint = 19;

    /// <summary>Holds the time of the hazard on the way forward, and the adjoint of its log on the way back.</summary>
    public const int Spare = 20;

    public const int Length = 21;
}

/// <summary>
/// Each transition's cumulative hazard over a step, in closed form. With these in Q, P = exp(Q) is exact if the state
/// is known to last, or if all the hazards that matter to the step have one shape.
/// </summary>
internal static class CumulativeHazards<T, TMemory>
    where T : unmanaged, ILane<T>
    where TMemory : struct, IMemory<T>
{
    /// <summary>A cumulative hazard past this counts as overflowed. It leaves room for a rate and a time.</summary>
    private const double Largest = 1e290;

    /// <summary>Fills the CumulativeHazard region, given the step's own fields and its support.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static void Forward(TMemory m, int fields, int support)
    {
        int curves = m.Program(LikelihoodHeader.Curves);
        for (int c = 0; c < curves; c++)
        {
            bool needed = (m.Program(support + c) & CurveFlag.During) != 0;
            m.Set(Work(m, c) + CurveWork.Integral, needed ? Integral(m, c, fields) : 0.0);
        }

        m.Set(Work(m, curves) + CurveWork.Integral, m.Field(fields + StepField.To) - m.Field(fields + StepField.From));
        int count = m.Program(LikelihoodHeader.Transitions);
        int rates = m.Program(LikelihoodHeader.Rate);
        int cumulativeHazard = m.Program(LikelihoodHeader.CumulativeHazard);
        for (int j = 0, row = m.Program(LikelihoodHeader.TransitionTable); j < count; j++, row += TransitionRow.Length)
        {
            T integral = m.Get(Work(m, m.Program(row + TransitionRow.Curve)) + CurveWork.Integral);
            m.Set(cumulativeHazard + j, m.Get(rates + j) * integral);
        }
    }

    /// <summary>Passes the adjoints of the cumulative hazards on to the predictors.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static void Backward(TMemory m, int support)
    {
        int curves = m.Program(LikelihoodHeader.Curves);
        for (int c = 0; c <= curves; c++)
        {
            m.Set(Work(m, c) + CurveWork.IntegralAdjoint, 0.0);
        }

        int count = m.Program(LikelihoodHeader.Transitions);
        int cumulativeHazard = m.Program(LikelihoodHeader.CumulativeHazard);
        int adjoints = m.Program(LikelihoodHeader.CumulativeHazardAdjoint);
        int predictorAdjoint = m.Program(LikelihoodHeader.PredictorAdjoint);
        for (int j = 0, row = m.Program(LikelihoodHeader.TransitionTable); j < count; j++, row += TransitionRow.Length)
        {
            int work = Work(m, m.Program(row + TransitionRow.Curve));
            T rate = m.Get(m.Program(LikelihoodHeader.Rate) + j);
            m.AddProduct(predictorAdjoint + j, m.Get(adjoints + j), m.Get(cumulativeHazard + j));
            m.AddProduct(work + CurveWork.IntegralAdjoint, rate, m.Get(adjoints + j));
        }

        for (int c = 0; c < curves; c++)
        {
            int row = CurveHazards<T, TMemory>.Row(m, c);
            int work = Work(m, c);
            for (int k = 0; k < CurveRow.ArgumentCount && (m.Program(support + c) & CurveFlag.During) != 0; k++)
            {
                if (CurveHazards<T, TMemory>.Has(m, row, k))
                {
                    m.AddProduct(
                        predictorAdjoint + m.Program(row + CurveRow.Arguments + k),
                        m.Get(work + CurveWork.IntegralAdjoint),
                        m.Get(work + CurveWork.End + 1 + k) - m.Get(work + CurveWork.Start + 1 + k));
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Work(TMemory m, int curve) => m.Program(LikelihoodHeader.CurveWork) + (curve * CurveWork.Length);

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static T Integral(TMemory m, int curve, int fields)
    {
        int row = CurveHazards<T, TMemory>.Row(m, curve);
        int work = Work(m, curve);
        int clock = CurveHazards<T, TMemory>.Clock(m, row, fields);
        T origin = CurveHazards<T, TMemory>.Origin(m, row, fields);
        T perUnit = CurveHazards<T, TMemory>.PerUnit(m, row, fields);
        (T start, T end) = ((m.Field(clock) - origin) * perUnit, (m.Field(clock + 1) - origin) * perUnit);
        if (T.Any(Not(T.Equal(start, 0.0))))
        {
            Cumulative(m, row, start, work + CurveWork.Start);
        }
        else
        {
            m.Clear<T, TMemory>(work + CurveWork.Start, 1 + CurveRow.ArgumentCount);
        }

        Cumulative(m, row, end, work + CurveWork.End);
        return m.Program(row + CurveRow.UnitField) >= 0
            ? SplineIntegral(m, row, work)
            : Max<T>(0.0, m.Get(work + CurveWork.End) - m.Get(work + CurveWork.Start));
    }

    /// <summary>
    /// A spline on the cumulative hazard may fall. Unless the curve is signed, such a step has no hazard and no
    /// gradient: to credit the fall would let the likelihood of a panel grow without bound.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static T SplineIntegral(TMemory m, int row, int work)
    {
        T none = m.Program(row + CurveRow.Signed) != 0
            ? 0.0
            : T.Less(m.Get(work + CurveWork.End), m.Get(work + CurveWork.Start));
        for (int k = work; k <= work + CurveRow.ArgumentCount && T.Any(none); k++)
        {
            m.Set(k + CurveWork.End, T.Select(none, m.Get(k + CurveWork.Start), m.Get(k + CurveWork.End)));
        }

        return m.Get(work + CurveWork.End) - m.Get(work + CurveWork.Start);
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void Cumulative(TMemory m, int row, T time, int point)
    {
        ValueAndGradient<T> h = Families.Cumulative(
            (Family)m.Program(row + CurveRow.Family),
            time,
            CurveHazards<T, TMemory>.Argument(m, row, 1),
            CurveHazards<T, TMemory>.Argument(m, row, 2),
            CurveHazards<T, TMemory>.Argument(m, row, 3));
        T scale = CurveHazards<T, TMemory>.Has(m, row, 0) ? Exp(CurveHazards<T, TMemory>.Argument(m, row, 0)) : 1.0;

        // A block works out a curve for all its items, even those who left its state long before it overflows. Their
        // adjoints of 0 must meet finite numbers. The stand-in rises with time, so that nobody can stay there.
        T over = T.Less(Largest, h.Value * scale), within = Not(over);
        T value = T.Select(over, T.Fma(time, Largest, Largest), h.Value * scale);
        T inLogit = 0.0;
        if (CurveHazards<T, TMemory>.Has(m, row, CurveRow.Logit))
        {
            (value, T remaining, T susceptible) =
                Susceptible.Mix(value, CurveHazards<T, TMemory>.Argument(m, row, CurveRow.Logit));
            inLogit = susceptible - remaining;
            scale *= remaining;
        }

        m.Set(point, value);
        m.Set(point + 1, within & (h.Value * scale));
        m.Set(point + 2, within & (h.B * scale));
        m.Set(point + 3, within & (h.C * scale));
        m.Set(point + 4, within & (h.D * scale));
        m.Set(point + 5, inLogit);
    }
}
