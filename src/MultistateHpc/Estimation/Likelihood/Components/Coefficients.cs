using System.Runtime.CompilerServices;
using MultistateHpc.Data;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Kernels;
using MultistateHpc.Kernels.Hazards;
using MultistateHpc.Models;

namespace MultistateHpc.Estimation.Likelihood.Components;

/// <summary>
/// A column of the kernel's data: a regressor, which counts only within one piece of a curve if one is named, or else
/// the log of a table's rate.
/// </summary>
internal readonly record struct PredictorColumn(int Regressor, int Curve = -1, int Piece = -1, int Table = -1);

/// <summary>
/// A model in the kernels' terms: linear predictors over centred columns. The kernels' parameters are the predictors'
/// coefficients, which are linear in the model's parameters, and then those of the emissions.
/// </summary>
internal sealed class Coefficients
{
    /// <summary>Those of all a model's transitions, for the rows that were first asked about.</summary>
    private static readonly ConditionalWeakTable<Model, Coefficients> Known = [];

    /// <summary>Each product's part in a coefficient. An intercept's is multiplied by the centre of a column.</summary>
    private readonly List<(int Coefficient, int Parameter, double Weight, int Centre)> parts = [];

    private readonly List<double> offsets = [];
    private (int Coefficient, int Parameter, double Weight)[] entries = [];
    private double[]?[] byRow = [];
    private ModelRows rows;

    /// <summary>Transition j of those given gets predictor j. Emissions may be null, and so may the wait.</summary>
    public Coefficients(ModelRows rows, IReadOnlyList<int> transitions, Emissions? emissions, OnsetToEntryTerms? wait)
    {
        (this.rows, Transitions, Emissions) = (rows, transitions, emissions);
        Model model = rows.Model;
        Hazard[] hazards = [.. transitions.Select(j => model.Hazards[j])];
        Curves = [.. hazards.Select(hazard => hazard.Curve).Where(c => c >= 0 && model.Curves[c].IsSmooth).Distinct()];
        foreach (Hazard hazard in hazards)
        {
            // A curve that is flat within its pieces is simply part of the rate.
            bool flat = hazard.Curve >= 0 && !Curves.Contains(hazard.Curve);
            AddPredictor([.. Plain(hazard.Scale), .. flat ? Pieces(hazard.Curve, 0) : []], hazard.Table);
        }

        CurvePredictors = [.. Curves.Select(c => new[]
        {
            Optional(Pieces(c, 0)),
            Optional(Pieces(c, 1)),
            Optional(Pieces(c, 2)),
            Optional(Pieces(c, 3)),
            Optional(Plain(model.Curves[c].Susceptible ?? [])),
        })];
        OnsetToEntryRate = Optional(Plain(wait?.Rate ?? []));
        OnsetToEntryShape = Optional(Plain(wait?.Shape ?? []));
        Centre();
    }

    /// <summary>The model's transitions that the kernel has.</summary>
    public IReadOnlyList<int> Transitions { get; }

    /// <summary>The model's curves that the kernel has.</summary>
    public int[] Curves { get; }

    /// <summary>For each of those, the predictors of its five arguments; -1 for one that is 0.</summary>
    public int[][] CurvePredictors { get; }

    public int OnsetToEntryRate { get; }

    public int OnsetToEntryShape { get; }

    public Emissions? Emissions { get; private set; }

    public List<PredictorColumn> Columns { get; } = [];

    /// <summary>What is taken off each column, so that a covariate far from 0 costs no digits.</summary>
    public double[] Centres { get; private set; } = [];

    /// <summary>Where each predictor's coefficients end.</summary>
    public List<int> Ends { get; } = [];

    /// <summary>The column of each coefficient; -1 for an intercept.</summary>
    public List<int> ColumnOf { get; } = [];

    /// <summary>The number of the kernel's parameters.</summary>
    public int Count => ColumnOf.Count + (Emissions?.Count ?? 0);

    /// <summary>Those of all the transitions, with no wait.</summary>
    public static Coefficients Of(ModelRows rows, Emissions? emissions) => Known
        .GetOrAdd(
            rows.Model,
            static (model, rows) => new(rows, [.. Enumerable.Range(0, model.Hazards.Count)], null, null),
            rows)
        .For(rows, emissions);

    /// <summary>The same predictors over other rows of the model.</summary>
    public Coefficients For(ModelRows others, Emissions? emissions)
    {
        var copy = (Coefficients)MemberwiseClone();
        (copy.rows, copy.Emissions) = (others, emissions);
        copy.Centre();
        return copy;
    }

    public int InterceptOf(int predictor) => predictor == 0 ? 0 : Ends[predictor - 1];

    /// <summary>The power of time that a predictor multiplies in the log hazard.</summary>
    public int TimePowerOf(int predictor) => Curves
        .Select((c, k) => Families.Unaccelerated(rows.Model.Curves[c].Family) switch
        {
            Family.Gompertz => Array.IndexOf(CurvePredictors[k], predictor, 0, 2),
            Family.LogCubic => Array.IndexOf(CurvePredictors[k], predictor, 0, 4),
            _ => 0,
        })
        .Append(0)
        .Max();

    /// <summary>The kernel's parameters at values of the model's.</summary>
    public void Fill(ReadOnlySpan<double> values, Span<double> parameters)
    {
        offsets.CopyTo(parameters);
        foreach ((int coefficient, int parameter, double weight) in entries)
        {
            parameters[coefficient] += weight * values[parameter];
        }

        Emissions?.Fill(values, parameters[ColumnOf.Count..]);
    }

    /// <summary>Adds to the gradient in the model's parameters, given the slopes in the kernel's.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddGradient(ReadOnlySpan<double> parameters, ReadOnlySpan<double> derivatives, Span<double> gradient)
    {
        foreach ((int coefficient, int parameter, double weight) in entries)
        {
            gradient[parameter] += weight * derivatives[coefficient];
        }

        Emissions?.AddGradient(parameters[ColumnOf.Count..], derivatives[ColumnOf.Count..], gradient);
    }

    /// <summary>The derivatives of the coefficients in so many parameters of the model.</summary>
    public SparseMatrix Jacobian(int parameters)
    {
        var jacobian = new SparseMatrix(Count, parameters);
        foreach ((int coefficient, int parameter, double weight) in entries)
        {
            jacobian.Add(coefficient, parameter, weight);
        }

        return jacobian;
    }

    /// <summary>Writes some columns of a step as successive fields of one lane.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void WriteColumns(int[] columns, in Step step, Span<double> fields)
    {
        for (int k = 0; k < columns.Length; k++)
        {
            int column = columns[k];
            fields[k * Block.Size] =
                byRow[column] is { } values ? values[step.Row] - Centres[column] : ValueOf(column, step);
        }
    }

    /// <summary>The time since the origin at which a clock that all the transitions share starts.</summary>
    public double SharedClockStart =>
        Curves.Length == 0 ? 0 : rows.Model.Curves[Curves[0]].Pieces[0].Origin - rows.Model.Origin;

    /// <summary>A centred column's value in a step.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double ValueOf(int column, in Step step)
    {
        (int regressor, int curve, int piece, int table) = Columns[column];
        Model model = rows.Model;
        if (table >= 0)
        {
            // A stay that ends in no move needs only its cumulative hazard, and may span bands.
            (int stratum, double birth) = (rows.Strata[table][step.Row], rows.Births?[step.Row] ?? 0);
            double rate = !model.IsMarkov && step is { Open: 0, Jump: 0 } && step.To > step.From
                ? model.Tables[table].MeanRate(stratum, model.Origin + step.From, model.Origin + step.To, birth)
                : model.Tables[table].Rate(stratum, model.Origin + ((step.From + step.To) / 2), birth);
            return Math.Max(Math.Log(rate), -1000);
        }

        if (curve >= 0 && PieceOf(curve, step) != piece)
        {
            return 0;
        }

        // A state that was entered at 0 has no log(entry_time), but then none of its own exits asks for it.
        double factor = ModelRows.EntryFactor(model.Regressors[regressor], model.Origin + step.Entry);
        return (rows.Columns[regressor][step.Row] * (double.IsFinite(factor) ? factor : 0)) - Centres[column];
    }

    /// <summary>
    /// A column's value in each row, before centring, if it does not depend on the step; otherwise null.
    /// </summary>
    public double[]? ByRow(int column) => byRow[column];

    /// <summary>The time, on a step's own clock, from which a curve's piece counts.</summary>
    public double OriginOf(int curve, in Step step)
    {
        Curve shape = rows.Model.Curves[curve];
        return shape.Pieces[PieceOf(curve, step)].Origin - (shape.ClockReset ? 0 : rows.Model.Origin);
    }

    /// <summary>The unit of time of a curve's piece in a step.</summary>
    public double UnitOf(int curve, in Step step) => rows.Model.Curves[curve].Pieces[PieceOf(curve, step)].Unit;

    /// <summary>
    /// The mean of the values that are finite. An indicator keeps its zeros, so that a group with no events has a
    /// gradient of exactly nothing.
    /// </summary>
    private static double CentreOf(ReadOnlySpan<double> values)
    {
        (double sum, int count, bool indicator) = (0, 0, true);
        foreach (double value in values)
        {
            (sum, count) = double.IsFinite(value) ? (sum + value, count + 1) : (sum, count);
            indicator &= !(Math.Abs(value * (value - 1)) > 0);
        }

        return indicator ? 0 : sum / count;
    }

    private static IEnumerable<(Product, PredictorColumn)> Plain(Product[] products) =>
        products.Select(product => (product, new PredictorColumn(product.Regressor)));

    /// <summary>
    /// A step that has no length takes the piece before it, as the hazard just before an event does. One may pass over
    /// the knots of a spline on the cumulative hazard, and takes the piece just before its end.
    /// </summary>
    private int PieceOf(int curve, in Step step)
    {
        Curve shape = rows.Model.Curves[curve];
        (double from, double to) = shape.ClockReset ? (step.SinceFrom, step.SinceTo) : (step.From, step.To);
        double time = shape.HasUnits ? to - (1e-7 * (to - from)) : (from + to) / 2;
        return shape.PieceAfter(Math.BitDecrement(shape.ClockReset ? time : rows.Model.Origin + time));
    }

    private bool IsPlain(PredictorColumn column) =>
        column is { Curve: < 0, Table: < 0 }
        && !(rows.UsesEntryTime && rows.Model.Regressors[column.Regressor].Uses(Covariates.EntryTime));

    private IEnumerable<(Product, PredictorColumn)> Pieces(int curve, int argument)
    {
        Piece[] pieces = rows.Model.Curves[curve].Pieces;
        if (pieces.Length == 1)
        {
            return Plain(pieces[0].Arguments[argument]);
        }

        // Curves with the same cuts share their columns.
        int first = Enumerable.Range(0, curve + 1).First(c =>
            rows.Model.Curves[c].ClockReset == rows.Model.Curves[curve].ClockReset
            && rows.Model.Curves[c].Pieces.Select(p => p.Start).SequenceEqual(pieces.Select(p => p.Start)));
        return pieces.SelectMany(
            (piece, k) => piece.Arguments[argument].Select(
                term => (term, new PredictorColumn(term.Regressor, first, k))));
    }

    private int Optional(IEnumerable<(Product, PredictorColumn)> terms) => terms.Any() ? AddPredictor(terms, -1) : -1;

    private int AddPredictor(IEnumerable<(Product Product, PredictorColumn Column)> terms, int table)
    {
        int intercept = Add(-1, 0);
        foreach ((Product product, PredictorColumn column) in terms)
        {
            int number = column == new PredictorColumn(0) ? -1 : Number(column);
            int known = ColumnOf.IndexOf(number, intercept);
            parts.Add((known >= 0 ? known : Add(number, 0), product.Parameter, product.Weight, -1));
            if (number >= 0)
            {
                parts.Add((intercept, product.Parameter, product.Weight, number));
            }
        }

        if (table >= 0)
        {
            Add(Number(new PredictorColumn(0, Table: table)), 1);
        }

        Ends.Add(ColumnOf.Count);
        return Ends.Count - 1;

        int Add(int column, double offset)
        {
            ColumnOf.Add(column);
            offsets.Add(offset);
            return ColumnOf.Count - 1;
        }
    }

    private int Number(PredictorColumn column)
    {
        if (!Columns.Contains(column))
        {
            Columns.Add(column);
        }

        return Columns.IndexOf(column);
    }

    /// <summary>Works out all that depends on the rows.</summary>
    private void Centre()
    {
        (byRow, Centres) = (new double[]?[Columns.Count], new double[Columns.Count]);
        for (int c = 0; c < byRow.Length; c++)
        {
            byRow[c] = IsPlain(Columns[c]) ? rows.Columns[Columns[c].Regressor] : null;
            Centres[c] = CentreOf(byRow[c]);
        }

        entries = new (int, int, double)[parts.Count];
        int count = 0;
        foreach ((int coefficient, int parameter, double weight, int centre) in parts)
        {
            entries[count] = (coefficient, parameter, centre < 0 ? weight : weight * Centres[centre]);
            count += centre < 0 || Centres[centre] != 0 ? 1 : 0;
        }

        Array.Resize(ref entries, count);
    }
}
