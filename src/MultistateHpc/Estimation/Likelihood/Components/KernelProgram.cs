using MultistateHpc.Estimation.Likelihood.Hidden;
using MultistateHpc.Kernels;
using MultistateHpc.Kernels.Likelihood;
using MultistateHpc.Models;

namespace MultistateHpc.Estimation.Likelihood.Components;

/// <summary>How a kernel numbers and connects the states.</summary>
/// <param name="Order">The model's states in the kernel's order; -1 is a filler.</param>
/// <param name="Tracked">How many of them, from the first, are carried through time.</param>
/// <param name="Onset">A state that is entered only by the kernel's jumps, which lead nowhere else; -1 if none.</param>
internal sealed record StateOrder(int[] Order, int Tracked, int Onset = -1)
{
    /// <summary>The tracked states of a set, then the others. Kernels need three tracked ones.</summary>
    public static StateOrder Tracking(StateGraph graph, ulong tracked)
    {
        int[] order = [.. Enumerable.Range(0, graph.Count).OrderBy(s => StateGraph.Contains(tracked, s) ? 0 : 1)];
        return new(order.Length < 3 ? [.. order, -1] : order, Math.Max(3, (int)ulong.PopCount(tracked)));
    }

    /// <summary>A set of the model's states in the kernel's numbers, as the bits of a double.</summary>
    public double Bits(ulong states)
    {
        ulong bits = 0;
        for (int k = 0; k < Order.Length; k++)
        {
            bits |= Order[k] >= 0 && StateGraph.Contains(states, Order[k]) ? 1UL << k : 0;
        }

        return BitConverter.UInt64BitsToDouble(bits);
    }
}

/// <summary>Writes the header and tables that the likelihood kernels read, and lays out their scratch.</summary>
internal sealed class KernelProgram
{
    private int scratch;

    /// <summary>Starts a program whose series cover cumulative exit hazards up to a limit.</summary>
    public KernelProgram(Model model, Coefficients coefficients, StateOrder states, double seriesLimit)
    {
        States = states;
        Code.AddRange(new int[LikelihoodHeader.Length]);
        this[LikelihoodHeader.States] = states.Order.Length;
        this[LikelihoodHeader.Tracked] = states.Tracked;
        this[LikelihoodHeader.Transitions] = coefficients.Transitions.Count;
        this[LikelihoodHeader.Columns] = coefficients.Columns.Count;
        this[LikelihoodHeader.Predictors] = coefficients.Ends.Count;
        this[LikelihoodHeader.Curves] = coefficients.Curves.Length;
        this[LikelihoodHeader.Parameters] = coefficients.Count;
        this[LikelihoodHeader.SeriesLimit] = (int)seriesLimit;
        this[LikelihoodHeader.OnsetToEntryRate] = Predictor(coefficients.OnsetToEntryRate);
        this[LikelihoodHeader.OnsetToEntryShape] = Predictor(coefficients.OnsetToEntryShape);
        this[LikelihoodHeader.ClockShape] = Predictor(
            coefficients.Curves.Length == 0 ? -1 : coefficients.CurvePredictors[0][1]);
        Table(LikelihoodHeader.PredictorEnds, coefficients.Ends);
        Table(LikelihoodHeader.CoefficientColumns, coefficients.ColumnOf);
        WriteTransitions(model, coefficients, states);

        IReadOnlyList<Emission> emissions = coefficients.Emissions?.All ?? [];
        this[LikelihoodHeader.Emissions] = emissions.Count;
        Table(LikelihoodHeader.EmissionTable,
            emissions.SelectMany(e => new[] { Array.IndexOf(states.Order, e.State), e.Code }));
        if (coefficients.Emissions?.FactorTable(states.Order) is [_, ..] factors)
        {
            Table(LikelihoodHeader.FactorTable, factors);
            Reserve(LikelihoodHeader.FactorWork, EmissionFactors.Slots(factors));
        }

        Terms = (int)(seriesLimit + (8 * Math.Sqrt(seriesLimit))) + states.Tracked + 24;
        ReserveScratch(coefficients);
    }

    public List<int> Code { get; } = [];

    public StateOrder States { get; }

    /// <summary>
    /// The most terms that a series can have. Scratch is laid out for these, so they must be more than either
    /// Uniformization or OnsetKernel.LastMove takes at the series' limit.
    /// </summary>
    public int Terms { get; }

    /// <summary>The fields that the reciprocals take at the start of the data.</summary>
    public int FirstField => Block.Count(Terms + 2);

    public int ScratchSlots => scratch;

    public int this[int entry]
    {
        get => Code[entry];
        set => Code[entry] = value;
    }

    /// <summary>Data for a number of fields in all, with the reciprocals in place.</summary>
    public double[] NewData(long fields)
    {
        double[] data = new double[checked(fields * Block.Size)];
        for (int k = 1; k < Terms + 2; k++)
        {
            data[k] = 1.0 / k;
        }

        return data;
    }

    /// <summary>A predictor's number, or that of the one that is always 0.</summary>
    public int Predictor(int predictor) => predictor < 0 ? this[LikelihoodHeader.Predictors] : predictor;

    /// <summary>The kernel's number for a transition's curve; the number of curves if it has none.</summary>
    public int CurveOf(int transition) =>
        this[this[LikelihoodHeader.TransitionTable] + (transition * TransitionRow.Length) + TransitionRow.Curve];

    /// <summary>Appends some entries of 0, and gives the place of the first.</summary>
    public int Append(int count)
    {
        for (int k = 0; k < count; k++)
        {
            Code.Add(0);
        }

        return Code.Count - count;
    }

    /// <summary>Appends a table, and puts its place in the header.</summary>
    public void Table(int entry, IEnumerable<int> values)
    {
        this[entry] = Code.Count;
        Code.AddRange(values);
    }

    /// <summary>Gives a region its slots, and some before its start.</summary>
    public void Reserve(int region, int slots, int before = 0)
    {
        this[region] = scratch + before;
        scratch = checked(scratch + before + slots);
    }

    private void WriteTransitions(Model model, Coefficients coefficients, StateOrder states)
    {
        bool conserved = true;
        this[LikelihoodHeader.TransitionTable] = Code.Count;
        foreach (int j in coefficients.Transitions)
        {
            Transition transition = model.Graph.Transitions[j];
            int to = Array.IndexOf(states.Order, transition.To);
            bool flows = to >= 0 && to < states.Tracked && transition.To != states.Onset;
            int curve = Array.IndexOf(coefficients.Curves, model.Hazards[j].Curve);
            Code.Add(Array.IndexOf(states.Order, transition.From));
            Code.Add(flows ? to : -1);
            Code.Add(states.Onset < 0 || transition.To == states.Onset ? to : -1);
            Code.Add(curve < 0 ? coefficients.Curves.Length : curve);
            conserved &= flows;
        }

        this[LikelihoodHeader.Conserved] = conserved ? 1 : 0;
    }

    private void ReserveScratch(Coefficients coefficients)
    {
        int transitions = this[LikelihoodHeader.Transitions];
        int jumps = Math.Max(16, this[LikelihoodHeader.Tracked] + transitions);
        Reserve(LikelihoodHeader.Predictor, this[LikelihoodHeader.Predictors] + 1);
        Reserve(LikelihoodHeader.PredictorAdjoint, this[LikelihoodHeader.Predictors] + 1);
        Reserve(LikelihoodHeader.Gradient, coefficients.Count);
        Reserve(LikelihoodHeader.Rate, transitions);
        Reserve(LikelihoodHeader.CurveWork, (this[LikelihoodHeader.Curves] + 1) * CurveWork.Length);
        Reserve(LikelihoodHeader.CumulativeHazard, transitions);
        Reserve(LikelihoodHeader.CumulativeHazardAdjoint, transitions);
        Reserve(LikelihoodHeader.Vectors, StateVector.Count * this[LikelihoodHeader.States]);
        Reserve(LikelihoodHeader.UniformizedMatrix, jumps);
        Reserve(LikelihoodHeader.UniformizedAdjoint, jumps);
        Reserve(LikelihoodHeader.PoissonWeights, Terms + 1, before: 1);
        Reserve(LikelihoodHeader.Tape, (Terms + 1) * this[LikelihoodHeader.Tracked]);
    }
}
