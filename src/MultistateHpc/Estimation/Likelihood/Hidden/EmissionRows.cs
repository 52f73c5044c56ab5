using System.Runtime.CompilerServices;
using MultistateHpc.Data;
using MultistateHpc.Designs.Outcomes;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Kernels.Lanes;
using MultistateHpc.Kernels.Likelihood;

namespace MultistateHpc.Estimation.Likelihood.Hidden;

/// <summary>What the <see cref="EmissionFactors"/> read in each row of one sample.</summary>
internal sealed class EmissionRows
{
    /// <summary>The least log of a density relative to the largest in its row, as the kernels have it.</summary>
    public const double Floor = RowEmissions<Lane64, ArrayMemory<Lane64>>.Floor;

    private readonly Emissions emissions;
    private readonly EmissionFactors factors;

    public EmissionRows(Emissions emissions, Covariates covariates, OutcomeRows? outcomes)
    {
        (this.emissions, factors, Outcomes) = (emissions, emissions.Factors!, outcomes);
        Columns = [.. factors.Regressors.Select(regressor => regressor.Values(covariates))];
    }

    /// <summary>The value of each regressor in each row.</summary>
    public double[][] Columns { get; }

    public OutcomeRows? Outcomes { get; }

    /// <summary>
    /// The sources of a record in a row, with or without the row's outcomes. Each state that can give it is now sure
    /// to, but for the factors.
    /// </summary>
    public RecordSources At(RecordSources sources, int row, bool withOutcomes) =>
        withOutcomes && Outcomes?.IsMeasured(row) == true
            ? new(sources.Possible & Outcomes.Possible[row], 0, emissions.Measured(sources.Code), row)
            : sources.Code < 0 ? sources : new(sources.Possible, 0, sources.Code, row);

    /// <summary>The value in a row of a predictor that is estimated.</summary>
    public double ValueOf(FittedPredictor predictor, int row, double[] values) => values[predictor.Intercept]
        + predictor.Effects.Zip(predictor.Regressors, (effect, r) => values[effect] * Columns[r][row]).Sum();

    /// <summary>Writes the fields of a record, some distance apart, where all are 0 so far.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Write(in RecordSources record, Span<double> fields, int stride)
    {
        if (record.Row < 0)
        {
            return;
        }

        (int row, (ulong recorded, bool isStart, bool isMeasured)) = (record.Row, emissions.Meaning(record.Code));
        for (int k = 0; isMeasured && k < Outcomes!.Columns.Length; k++)
        {
            if (Outcomes.Columns[k] is var column && column.Has(row))
            {
                (OutcomeLaw law, double y, double total) =
                    (column.Outcome.Law, column.Values[row], column.TotalOf(row));
                fields[0] += law.LogConstant(y, total);
                Put(fields, k, law.Argument(y), total);
            }
        }

        if (isStart || recorded != 0)
        {
            Put(fields, isStart ? factors.Start : factors.Errors,
                BitConverter.UInt64BitsToDouble(isStart ? 1 : recorded), 1);
        }

        for (int r = 0, first = factors.FirstColumn; r < Columns.Length; r++)
        {
            fields[(first + r) * stride] = Columns[r][row];
        }

        void Put(Span<double> own, int channel, double value, double total)
        {
            own[EmissionFactors.FieldOf(channel) * stride] = value;
            own[(EmissionFactors.FieldOf(channel) + 1) * stride] = total;
        }
    }

    /// <summary>
    /// A function for the log of a record's probability or density in each of so many states, at some values. It is
    /// minus infinity in those that cannot give it. Any thread may call it.
    /// </summary>
    public Func<RecordSources, double[]> LogsAt(double[] values, int states)
    {
        int[] table = factors.Table([.. Enumerable.Range(0, states)]);
        double[] coefficients = new double[factors.Count];
        factors.Fill(values, coefficients);
        return record =>
        {
            double[] fields = new double[factors.Fields];
            Write(record, fields, 1);
            var slots = new Lane64[EmissionFactors.Slots(table) + states];
            for (int c = 0; c < coefficients.Length; c++)
            {
                slots[c] = coefficients[c];
            }

            var memory = new ArrayMemory<Lane64>(table, Array.ConvertAll(fields, x => (Lane64)x), slots);
            RowEmissions<Lane64, ArrayMemory<Lane64>>.Forward(memory, 0, 0, 0, slots.Length - states);
            double[] logs = new double[states];
            for (int s = 0; s < states; s++)
            {
                logs[s] = Models.StateGraph.Contains(record.Possible, s)
                    ? slots[table[FactorTable.Logs] + s].Value + fields[0]
                    : double.NegativeInfinity;
            }

            return logs;
        };
    }
}
