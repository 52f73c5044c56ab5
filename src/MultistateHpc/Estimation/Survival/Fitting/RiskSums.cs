using System.Runtime.CompilerServices;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Survival.Fitting;

/// <summary>
/// One baseline's part of Cox's log partial likelihood, with its derivatives and the baseline hazard, at a cost that is
/// linear in the rows. Under Efron's rule the l-th of d tied events has their mean weight, and sees a risk set that has
/// lost l / d of each of them; under Breslow's it has lost none. Sums are held by slot, as the weight followed by the
/// weighted covariates. For one thread, until its last evaluation.
/// </summary>
internal sealed class RiskSums(RiskSets sets, double[]? weights, bool efron)
{
    private readonly int size = sets.Width;

    // In each slot: the risks of the rows that join the risk set on the way back, and of those with events; and the
    // weight and the number of those events.
    private readonly double[] joining = Sums(sets);
    private readonly double[] tied = Sums(sets);
    private readonly double[] events = new double[sets.Times.Length];
    private readonly int[] counts = new int[sets.Times.Length];

    // The hazard up to each slot, with its products with the risk sets' means; the part of it in that slot which
    // those with an event there escape; and the mean that they are compared with.
    private readonly double[] hazard = Sums(sets);
    private readonly double[] escaped = Sums(sets);
    private readonly double[] compared = Sums(sets);

    // In each slot: the sum of weight / (risk set)^2 over its events, and the part of that which they escape.
    private readonly double[] squares = new double[sets.Times.Length];
    private readonly double[] escapedSquares = new double[sets.Times.Length];

    public RiskSets Sets => sets;

    /// <summary>Each row's relative risk.</summary>
    public double[] Risks { get; } = new double[sets.First.Length];

    public double[] Score { get; } = new double[sets.Width];

    /// <summary>The lower triangle of the information.</summary>
    public double[] Information { get; } = new double[sets.Width * sets.Width];

    /// <summary>The total weight of the events.</summary>
    public double Events => events.Sum();

    /// <summary>The log partial likelihood, at the coefficients of its own columns.</summary>
    public double Evaluate(double[] coefficients)
    {
        foreach (Array sums in (Array[])
            [joining, tied, events, counts, hazard, escaped, compared, squares, escapedSquares, Information, Score])
        {
            Array.Clear(sums);
        }

        double value = Collect(coefficients) - SweepRiskSets();
        Differentiate();
        return value;
    }

    /// <summary>A row's part in the score for a weight of 1: z - mean, integrated over its martingale.</summary>
    public void ScoreResidual(int row, Span<double> residual)
    {
        ReadOnlySpan<double> z = sets.Row(row);
        double cumulativeHazard = CumulativeHazard(row, 0);
        for (int j = 0; j < size; j++)
        {
            double own = sets.IsEvent[row] ? z[j] - At(compared, sets.Next[row])[j + 1] : 0;
            residual[j] = own - (z[j] * cumulativeHazard) + CumulativeHazard(row, j + 1);
        }
    }

    /// <summary>The step of the baseline hazard in the slot of an event time, at the covariates' centres.</summary>
    public double Step(int slot) => hazard[slot * (size + 1)] - hazard[(slot - 1) * (size + 1)];

    /// <summary>Its variance at known coefficients.</summary>
    public double StepVariance(int slot) => squares[slot];

    /// <summary>Adds a multiple of exp(-z b) times the derivative in b of that step times exp(z b).</summary>
    public void AddStepGradient(int slot, ReadOnlySpan<double> z, double factor, Span<double> gradient)
    {
        double step = Step(slot);
        for (int j = 0, k = (slot * (size + 1)) + 1; j < size; j++, k++)
        {
            gradient[sets.Coefficients[j]] += factor * ((step * z[j]) - (hazard[k] - hazard[k - size - 1]));
        }
    }

    /// <summary>
    /// Adds each row's influence on a weighted sum of the steps, at known coefficients, to that of its cluster. The
    /// influence is the row's weight times the derivative in that weight.
    /// </summary>
    public void AddInfluences(ReadOnlySpan<double> stepWeights, int[] clusters, double[] influences)
    {
        double[] cumulative = new double[stepWeights.Length];
        for (int slot = 1; slot < cumulative.Length; slot++)
        {
            cumulative[slot] = cumulative[slot - 1] + (stepWeights[slot] * squares[slot]);
        }

        for (int row = 0; row < Risks.Length; row++)
        {
            int last = sets.Next[row];
            double own = sets.IsEvent[row]
                ? stepWeights[last] * ((Step(last) / events[last]) + (Risks[row] * escapedSquares[last]))
                : 0;
            influences[clusters[row]] +=
                Weight(row) * (own - (Risks[row] * (cumulative[last] - cumulative[sets.First[row]])));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Weight(int row) => weights?[row] ?? 1;

    private static double[] Sums(RiskSets sets) => new double[sets.Times.Length * (sets.Width + 1)];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Add(Span<double> sums, double weight, ReadOnlySpan<double> z)
    {
        sums[0] += weight;
        Vectors.AddScaled(sums[1..], weight, z);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<double> At(double[] sums, int slot) => sums.AsSpan(slot * (size + 1), size + 1);

    /// <summary>A row's risk times an entry of the hazard that it is exposed to.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double CumulativeHazard(int row, int entry)
    {
        (int first, int last) = ((sets.First[row] * (size + 1)) + entry, (sets.Next[row] * (size + 1)) + entry);
        return Risks[row] * (hazard[last] - hazard[first] - (sets.IsEvent[row] ? escaped[last] : 0));
    }

    /// <summary>Works out the risks and their sums. Gives the sum of the events' linear predictors.</summary>
    private double Collect(double[] coefficients)
    {
        double sum = 0;
        for (int row = 0; row < Risks.Length; row++)
        {
            ReadOnlySpan<double> z = sets.Row(row);
            (double weight, double eta) = (Weight(row), Vectors.Dot(coefficients, z));
            Risks[row] = weight == 0 ? 0 : Math.Exp(eta);
            Add(At(joining, sets.Next[row]), weight * Risks[row], z);
            Add(At(joining, sets.First[row]), -weight * Risks[row], z);
            if (sets.IsEvent[row] && weight > 0)
            {
                Add(At(tied, sets.Next[row]), weight * Risks[row], z);
                events[sets.Next[row]] += weight;
                counts[sets.Next[row]]++;
                sum += weight * eta;
            }
        }

        return sum;
    }

    /// <summary>Goes back through each stratum's event times. Gives the sum of the logs of the risk sets.</summary>
    private double SweepRiskSets()
    {
        (double[] atRisk, double[] mean) = (new double[size + 1], new double[size]);
        double sum = 0;
        for (int stratum = 0; stratum + 1 < sets.Starts.Length; stratum++)
        {
            (int before, int next) = (sets.Starts[stratum], sets.Starts[stratum + 1]);
            Array.Clear(atRisk);
            for (int slot = next - 1; slot > before; slot--)
            {
                Vectors.AddScaled(atRisk, 1, At(joining, slot));
                sum += AddEvents(slot, atRisk, mean);
            }

            for (int k = (before + 1) * (size + 1); k < next * (size + 1); k++)
            {
                hazard[k] += hazard[k - size - 1];
            }
        }

        return sum;
    }

    private double AddEvents(int slot, double[] atRisk, double[] mean)
    {
        Span<double> own = At(tied, slot);
        int parts = efron ? counts[slot] : Math.Min(counts[slot], 1);
        double sum = 0;
        for (int l = 0; l < parts; l++)
        {
            (double lost, double count) = ((double)l / parts, events[slot] / parts);
            double total = atRisk[0] - (lost * own[0]);
            for (int j = 0; j < size; j++)
            {
                mean[j] = (atRisk[j + 1] - (lost * own[j + 1])) / total;
            }

            sum += count * Math.Log(total);
            double step = count / total, square = step / total;
            Add(At(hazard, slot), step, mean);
            Add(At(compared, slot), 1.0 / parts, mean);
            squares[slot] += square;
            if (l > 0)
            {
                Add(At(escaped, slot), lost * step, mean);
                escapedSquares[slot] += lost * square;
            }

            Vectors.AddLower(Information, -count, mean);
        }

        return sum;
    }

    private void Differentiate()
    {
        for (int row = 0; row < Risks.Length; row++)
        {
            (double weight, double expected) = (Weight(row), CumulativeHazard(row, 0));
            Vectors.AddScaled(Score, weight * ((sets.IsEvent[row] ? 1 : 0) - expected), sets.Row(row));
            Vectors.AddLower(Information, weight * expected, sets.Row(row));
        }
    }
}
