using System.Runtime.CompilerServices;
using MultistateHpc.Kernels.Lanes;
using static MultistateHpc.Kernels.Lanes.LaneMath;

namespace MultistateHpc.Kernels.Likelihood;

/// <summary>
/// The factors J diag(e) of the forward algorithm at the end of a step. J holds the intensities of a transition at that
/// very time, and turns Arrived into Jumped; e holds each state's probability of giving the record.
/// </summary>
internal static class ObservationUpdate<T, TMemory>
    where T : unmanaged, ILane<T>
    where TMemory : struct, IMemory<T>
{
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static void Forward(TMemory m, StepPlace step, int to)
    {
        int states = m.Program(LikelihoodHeader.States);
        int fields = step.Field + m.Program(LikelihoodHeader.Columns);
        int source = m.Vector<T, TMemory>(StateVector.Arrived);
        if ((m.Program(step.Entry + StepEntry.Flags) & StepFlag.Jump) != 0)
        {
            Jump(m, fields, m.Program(step.Entry + StepEntry.Support));
            source = m.Vector<T, TMemory>(StateVector.Jumped);
        }

        T seen = m.Field(fields + StepField.Seen);
        int emission = m.Vector<T, TMemory>(StateVector.Emission);
        for (int s = 0; s < states; s++)
        {
            m.Set(emission + s, Scratch.IfIn<T>(seen, s, 1.0));
        }

        // A row of the emission table is a true state and a record, and has a parameter for its probability.
        int emissions = m.Program(LikelihoodHeader.Emissions);
        int first = m.Program(LikelihoodHeader.Parameters) - emissions;
        for (int e = 0, row = m.Program(LikelihoodHeader.EmissionTable); e < emissions; e++, row += 2)
        {
            m.Add(emission + m.Program(row), IfRecorded(m, fields, row, m.Parameter(first + e)));
        }

        if (m.Program(LikelihoodHeader.FactorTable) != 0)
        {
            ApplyFactors(m, fields);
        }

        for (int s = 0; s < states; s++)
        {
            m.Set(to + s, m.Get(source + s) * m.Get(emission + s));
        }
    }

    /// <summary>
    /// Turns the Adjoint vector from that of the latest result into that of Arrived, and adds a further adjoint to the
    /// states in 'given'.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    public static void Backward(TMemory m, StepPlace step, T given, T givenAdjoint)
    {
        bool jumps = (m.Program(step.Entry + StepEntry.Flags) & StepFlag.Jump) != 0;
        int fields = step.Field + m.Program(LikelihoodHeader.Columns);
        int adjoint = m.Vector<T, TMemory>(StateVector.Adjoint);
        int source = m.Vector<T, TMemory>(jumps ? StateVector.Jumped : StateVector.Arrived);
        int emissions = m.Program(LikelihoodHeader.Emissions);
        int gradient = m.Program(LikelihoodHeader.Gradient) + m.Program(LikelihoodHeader.Parameters) - emissions;
        for (int e = 0, row = m.Program(LikelihoodHeader.EmissionTable); e < emissions; e++, row += 2)
        {
            int state = m.Program(row);
            m.Add(gradient + e, IfRecorded(m, fields, row, m.Get(adjoint + state) * m.Get(source + state)));
        }

        int emission = m.Vector<T, TMemory>(StateVector.Emission);
        for (int s = m.Program(LikelihoodHeader.States) - 1; s >= 0; s--)
        {
            m.Set(adjoint + s, m.Get(adjoint + s) * m.Get(emission + s));
        }

        if (m.Program(LikelihoodHeader.FactorTable) != 0)
        {
            ReverseFactors(m, fields, source);
        }

        if (jumps)
        {
            JumpAdjoint(m, fields, m.Program(step.Entry + StepEntry.Support));
        }

        if (T.Any(Not(T.Equal(givenAdjoint, 0.0))))
        {
            for (int s = m.Program(LikelihoodHeader.States) - 1; s >= 0; s--)
            {
                m.Add(adjoint + s, Scratch.IfIn(given, s, givenAdjoint));
            }
        }
    }

    /// <summary>Multiplies the Emission vector by the factors of the step's own row.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void ApplyFactors(TMemory m, int fields)
    {
        int table = m.Program(LikelihoodHeader.FactorTable);
        int work = m.Program(LikelihoodHeader.FactorWork);
        int count = m.Program(table + FactorTable.Coefficients);
        for (int c = 0; c < count; c++)
        {
            m.Set(work + c, m.Parameter(m.Program(LikelihoodHeader.Parameters) - count + c));
        }

        int field = fields + m.Program(LikelihoodHeader.FactorField);
        T logScale =
            RowEmissions<T, TMemory>.Forward(m, table, work, field, m.Vector<T, TMemory>(StateVector.Emission));
        m.Add(m.Program(LikelihoodHeader.Path) - PathSums.LogScale, logScale);
    }

    /// <summary>Adds to the gradient in the factors' coefficients, once the Adjoint vector is the source's.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void ReverseFactors(TMemory m, int fields, int source)
    {
        int table = m.Program(LikelihoodHeader.FactorTable);
        int work = m.Program(LikelihoodHeader.FactorWork);
        int logs = work + m.Program(table + FactorTable.Logs);
        for (int s = m.Program(LikelihoodHeader.States) - 1; s >= 0; s--)
        {
            m.Set(logs + s, m.Get(m.Vector<T, TMemory>(StateVector.Adjoint) + s) * m.Get(source + s));
        }

        int gradient = m.Program(LikelihoodHeader.Gradient) + m.Program(LikelihoodHeader.Parameters)
            - m.Program(table + FactorTable.Coefficients);
        RowEmissions<T, TMemory>.Backward(m, table, work, fields + m.Program(LikelihoodHeader.FactorField), gradient);
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void Jump(TMemory m, int fields, int support)
    {
        int curves = m.Program(LikelihoodHeader.Curves);
        m.Set(CumulativeHazards<T, TMemory>.Work(m, curves) + CurveWork.Hazard, 1.0);
        for (int c = 0; c < curves; c++)
        {
            if ((m.Program(support + c) & CurveFlag.AtEnd) != 0)
            {
                int curve = CurveHazards<T, TMemory>.Row(m, c);
                int work = CumulativeHazards<T, TMemory>.Work(m, c);
                m.Set(work + CurveWork.Spare, m.Field(CurveHazards<T, TMemory>.Clock(m, curve, fields) + 1));
                CurveHazards<T, TMemory>.Evaluate(m, curve, fields, work + CurveWork.Spare, 1, work + CurveWork.Hazard);
            }
        }

        int arrived = m.Vector<T, TMemory>(StateVector.Arrived);
        int jumped = m.Vector<T, TMemory>(StateVector.Jumped);
        T kept = T.LessOrEqual(m.Field(fields + StepField.Jump), 0.0);
        for (int s = m.Program(LikelihoodHeader.States) - 1; s >= 0; s--)
        {
            m.Set(jumped + s, kept & m.Get(arrived + s));
        }

        int row = m.Program(LikelihoodHeader.TransitionTable);
        for (int j = 0, count = m.Program(LikelihoodHeader.Transitions); j < count; j++, row += TransitionRow.Length)
        {
            if (TakesPart(m, support, row))
            {
                T from = m.Get(arrived + m.Program(row + TransitionRow.From));
                m.AddProduct(jumped + m.Program(row + TransitionRow.JumpsTo), from, Intensity(m, fields, j, row));
            }
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void JumpAdjoint(TMemory m, int fields, int support)
    {
        int arrived = m.Vector<T, TMemory>(StateVector.Arrived);
        int adjoint = m.Vector<T, TMemory>(StateVector.Adjoint);
        int jumpedAdjoint = m.Vector<T, TMemory>(StateVector.JumpedAdjoint);
        T kept = T.LessOrEqual(m.Field(fields + StepField.Jump), 0.0);
        for (int s = m.Program(LikelihoodHeader.States) - 1; s >= 0; s--)
        {
            m.Set(jumpedAdjoint + s, m.Get(adjoint + s));
            m.Set(adjoint + s, kept & m.Get(adjoint + s));
        }

        int row = m.Program(LikelihoodHeader.TransitionTable);
        for (int j = 0, count = m.Program(LikelihoodHeader.Transitions); j < count; j++, row += TransitionRow.Length)
        {
            if (TakesPart(m, support, row))
            {
                int from = m.Program(row + TransitionRow.From);
                T onward = m.Get(jumpedAdjoint + m.Program(row + TransitionRow.JumpsTo)) * Intensity(m, fields, j, row);
                m.Add(adjoint + from, onward);
                AddToPredictors(m, j, m.Program(row + TransitionRow.Curve), onward * m.Get(arrived + from));
            }
        }
    }

    /// <summary>Passes on the adjoint of the log of a transition's intensity.</summary>
    [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
    private static void AddToPredictors(TMemory m, int transition, int curve, T adjoint)
    {
        m.Add(m.Program(LikelihoodHeader.PredictorAdjoint) + transition, adjoint);
        if (curve < m.Program(LikelihoodHeader.Curves))
        {
            int work = CumulativeHazards<T, TMemory>.Work(m, curve);
            m.Set(work + CurveWork.Spare, adjoint);
            CurveHazards<T, TMemory>.AddAdjoint(
                m, CurveHazards<T, TMemory>.Row(m, curve), work + CurveWork.Hazard, 1, work + CurveWork.Spare);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool TakesPart(TMemory m, int support, int row) => m.Program(row + TransitionRow.JumpsTo) >= 0
        && (m.Program(support + m.Program(row + TransitionRow.Curve)) & CurveFlag.AtEnd) != 0;

    /// <summary>A transition's intensity at the end of the step; 0 for an item that has no transition there.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T Intensity(TMemory m, int fields, int transition, int row)
    {
        int work = CumulativeHazards<T, TMemory>.Work(m, m.Program(row + TransitionRow.Curve));
        T intensity = m.Get(m.Program(LikelihoodHeader.Rate) + transition) * m.Get(work + CurveWork.Hazard);
        return T.Select(T.Equal(m.Field(fields + StepField.Jump), 0.0), 0.0, intensity);
    }

    /// <summary>A value where a row of the emission table applies; elsewhere 0.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T IfRecorded(TMemory m, int fields, int row, T value)
    {
        int recorded = fields + m.Program(LikelihoodHeader.RecordedField);
        return T.Equal(m.Field(recorded), (double)m.Program(row + 1))
            & Scratch.IfIn(m.Field(recorded + 1), m.Program(row), value);
    }
}
