using MultistateHpc.Compute;
using MultistateHpc.Estimation.Likelihood.Components;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Kernels;
using MultistateHpc.Kernels.Likelihood;
using MultistateHpc.Models;

namespace MultistateHpc.Estimation.Likelihood.Prevalent;

/// <summary>
/// log I(u) or log D of a prevalent cohort on a shared clock. The nodes are placed anew for each launch, on the scales
/// that its parameters imply, so no unit of time is better than another.
/// </summary>
internal sealed class OnsetComponent : KernelComponent
{
    private const int ProfilesLookedAt = 48;

    private readonly OnsetRoute route;
    private readonly OnsetNodes nodes;
    private readonly bool selection;
    private readonly double[] rates;
    private readonly int stride;

    private OnsetComponent(
        OnsetRoute route, Coefficients coefficients, PackedTerms packed, List<TermWeight> shares, OnsetNodes nodes,
        ComputeContext compute)
        : base(coefficients, packed, shares, compute)
    {
        (this.route, this.nodes, selection) = (route, nodes, nodes.IsSelection);
        rates = new double[route.Transitions.Length];
        stride = Math.Max(1, (int)(packed.Terms.Length / (ProfilesLookedAt * nodes.Resolution)));
    }

    protected override int RuleLength => nodes.Length;

    public static OnsetComponent Of(
        OnsetRoute route, OnsetIntegrals integrals, double resolution, ComputeContext compute)
    {
        (ModelRows model, int[] rows, double[]? entries, List<TermWeight> shares, _) = integrals;
        var coefficients = new Coefficients(model, route.Transitions, null, route.OnsetToEntry);
        int[] order = [.. route.Before, .. route.Before.Length == 1 ? new[] { -1 } : [], route.State];
        var states = new StateOrder(order, order.Length, route.State);
        var program = new KernelProgram(route.Model, coefficients, states, OnsetRule.Reach);
        var nodes = new OnsetNodes(route.OnsetToEntry, entries is null, resolution);
        program.Reserve(LikelihoodHeader.Densities, 2 * (program.Terms + 1));
        program.Reserve(LikelihoodHeader.Nodes, OnsetKernel.Moments * (nodes.Outer + 1));

        int[] terms = [.. Enumerable.Range(0, rows.Length)];
        int width = 2 + coefficients.Columns.Count;
        int[] fields = [.. Enumerable.Range(0, Block.Count(rows.Length)).Select(b => program.FirstField + (b * width))];
        int places = program.Code.Count;
        program.Code.AddRange(fields);
        program.Table(LikelihoodHeader.BlockTable, Enumerable.Range(places, fields.Length));
        double[] data = program.NewData(fields[^1] + width);
        for (int item = 0; item < fields.Length * Block.Size; item++)
        {
            var step = new Step { Row = rows[terms[Math.Min(item, terms.Length - 1)]] };
            data[Place(fields, item, 1)] = entries is null ? 0 : Math.Log(entries[step.Row]);
            for (int column = 0; column < coefficients.Columns.Count; column++)
            {
                data[Place(fields, item, 2 + column)] = coefficients.ValueOf(column, step);
            }
        }

        var packed = new PackedTerms(program, data, fields, terms, fields.Length * (nodes.Length / 64L), true);
        return new(route, coefficients, packed, shares, nodes, compute);
    }

    /// <summary>Whether the kernel's one series reaches far enough, with room to spare.</summary>
    public override bool Suits(double[] values)
    {
        double[] parameters = new double[Coefficients.Count];
        Coefficients.Fill(values, parameters);
        OnsetScales scales = Scales(parameters, 1);
        return (selection ? scales.Fastest * nodes.Depth / scales.Slowest : scales.Fastest) < 0.8 * OnsetRule.Reach;
    }

    protected override IJob Load(JobData data) => Compute.Load<OnsetKernel>(data);

    protected override void WriteRule(double[] parameters)
    {
        Span<double> rule = parameters.AsSpan(Coefficients.Count);
        if (selection)
        {
            nodes.WriteSelection(rule, Scales(parameters, stride));
        }
        else
        {
            (double kappa, double min, double max) = (OnsetToEntryShape(parameters), double.MaxValue, double.MinValue);
            for (int item = 0; item < Packed.Terms.Length; item++)
            {
                double waited = Linear(parameters, Coefficients.OnsetToEntryRate, item) + (kappa * LogEnd(item));
                (min, max) = (Math.Min(min, waited), Math.Max(max, waited));
            }

            nodes.WriteEntry(rule, ClockShape(parameters), kappa, min, max);
        }
    }

    private static int Place(int[] fields, int item, int field) =>
        ((fields[item / Block.Size] + field) * Block.Size) + (item % Block.Size);

    private double ClockShape(double[] parameters) =>
        Value(parameters, Coefficients.Curves.Length == 0 ? -1 : Coefficients.CurvePredictors[0][1], 0);

    private double OnsetToEntryShape(double[] parameters) => Value(parameters, Coefficients.OnsetToEntryShape, 0);

    /// <summary>The range of the rates over every so many items. An entry's are cumulative, up to its time.</summary>
    private OnsetScales Scales(double[] parameters, int every)
    {
        var scales = new OnsetScales(ClockShape(parameters), OnsetToEntryShape(parameters));
        for (int item = 0; item < Packed.Terms.Length; item += every)
        {
            double clock = Math.Exp(scales.Clock * LogEnd(item));
            for (int j = 0; j < rates.Length; j++)
            {
                rates[j] = Value(parameters, j, item) * clock;
            }

            double waitRate = Coefficients.OnsetToEntryRate < 0 ? 0
                : Value(parameters, Coefficients.OnsetToEntryRate, item);
            scales.Include(route.Decay(rates), waitRate);
        }

        return scales;
    }

    private double LogEnd(int item) => Packed.Data[Place(Packed.WeightFields, item, 1)];

    /// <summary>The exponential of an item's predictor; 1 for the predictor -1.</summary>
    private double Value(double[] parameters, int predictor, int item) =>
        predictor < 0 ? 1 : Math.Exp(Linear(parameters, predictor, item));

    private double Linear(double[] parameters, int predictor, int item)
    {
        double sum = 0;
        for (int c = Coefficients.InterceptOf(predictor); c < Coefficients.Ends[predictor]; c++)
        {
            int column = Coefficients.ColumnOf[c];
            sum += parameters[c] * (column < 0 ? 1 : Packed.Data[Place(Packed.WeightFields, item, 2 + column)]);
        }

        return sum;
    }
}
