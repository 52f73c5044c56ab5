using MultistateHpc.Kernels.Hazards;
using MultistateHpc.Kernels.Lanes;

namespace MultistateHpc.Models;

/// <summary>One person's hazards at given parameter values, for work outside the kernels, on one thread.</summary>
internal sealed class Rates
{
    private readonly ModelRows rows;
    private readonly int row;
    private readonly double[] values;
    private readonly double entryTime;
    private readonly double[] scales;
    private readonly double[][][] arguments;
    private readonly double[] logits;
    private readonly SplineIntegral?[] splines;
    private readonly List<double> breaks;

    /// <summary>The hazards of a row. entryTime matters only if the model is not Markov.</summary>
    public Rates(ModelRows rows, int row, double[] values, double entryTime = 0)
    {
        (this.rows, this.row, this.values, this.entryTime, breaks) = (rows, row, values, entryTime, []);
        scales = [.. Model.Hazards.Select(hazard => Math.Exp(Sum(hazard.Scale)))];
        logits = [.. Model.Curves.Select(curve => Sum(curve.Susceptible ?? []))];
        arguments = [.. Model.Curves.Select(
            curve => curve.Pieces.Select(piece => Array.ConvertAll(piece.Arguments, Sum)).ToArray())];
        splines = new SplineIntegral?[Model.Curves.Count];

        double Sum(Product[] products)
        {
            double sum = 0;
            foreach ((int parameter, int regressor, double weight) in products)
            {
                double x = rows.Columns[regressor][row] * ModelRows.EntryFactor(Model.Regressors[regressor], entryTime);
                sum += values[parameter] == 0 || x == 0 ? 0 : weight * values[parameter] * x;
            }

            return sum;
        }
    }

    private Rates(Rates like, double entryTime)
    {
        (rows, row, values, this.entryTime) = (like.rows, like.row, like.values, entryTime);
        (scales, logits, arguments, breaks) = (like.scales, like.logits, like.arguments, like.breaks);
        splines = like.splines;
    }

    public Model Model => rows.Model;

    /// <summary>Whether every hazard is constant between its <see cref="Breaks"/>.</summary>
    public bool IsPiecewiseConstant => Model.Hazards.All(h => h.Curve < 0 || !Model.Curves[h.Curve].IsSmooth);

    /// <summary>The same person's hazards, had the state been entered at another time.</summary>
    public Rates EnteredAt(double time) => rows.UsesEntryTime ? new(rows, row, values, time) : new(this, time);

    /// <summary>The times strictly between two others at which a hazard jumps or starts a new piece.</summary>
    public double[] Breaks(double from, double to)
    {
        rows.Breaks(breaks, row, from, to, entryTime);
        return [.. breaks];
    }

    /// <summary>A transition's hazard just after a time.</summary>
    public double Hazard(int transition, double time)
    {
        double level = Level(transition, time);
        if (Model.Hazards[transition].Curve is not (>= 0 and int c))
        {
            return level;
        }

        (Curve curve, double origin, double unit, double[] x) = Locate(c, time);
        Lane64 t = Math.Max((time - origin) / unit, double.Epsilon);
        level *= Math.Exp(x[0] + Families.LogHazard<Lane64>(curve.Family, t, x[1], x[2], x[3]).Value.Value) / unit;
        return curve.Susceptible is null
            ? level
            : level * Susceptible.Mix<Lane64>(Latent(curve, x, time - origin), logits[c]).Remaining.Value;
    }

    /// <summary>The integral of a transition's hazard between two finite times.</summary>
    public double Cumulative(int transition, double from, double to)
    {
        rows.Breaks(breaks, row, from, to, entryTime);
        return OverPieces(transition, from, to);
    }

    /// <summary>The probability that none of some transitions happens between two finite times.</summary>
    public double Survival(int[] transitions, double from, double to)
    {
        rows.Breaks(breaks, row, from, to, entryTime);
        double total = 0;
        foreach (int transition in transitions)
        {
            total += OverPieces(transition, from, to);
        }

        // A cumulative hazard that has overflowed at both ends is NaN.
        return double.IsNaN(total) ? 0 : Math.Exp(-total);
    }

    /// <summary>The same as <see cref="Cumulative"/>, and faster, where no break lies between the times.</summary>
    public double CumulativeWithinPiece(int transition, double from, double to)
    {
        double middle = (from + to) / 2;
        double level = Level(transition, middle);
        if (Model.Hazards[transition].Curve is not (>= 0 and int c))
        {
            return level * (to - from);
        }

        if (Model.Curves[c].HasUnits)
        {
            double start = Model.Curves[c].ClockReset ? entryTime : 0;
            return level * (splines[c] ??= new(Model.Curves[c], arguments[c])).Between(from - start, to - start);
        }

        (Curve curve, double origin, _, double[] x) = Locate(c, middle);
        if (!curve.IsSmooth)
        {
            return level * Math.Exp(x[0]) * (to - from);
        }

        Lane64 before = Latent(curve, x, from - origin);
        Lane64 after = Latent(curve, x, to - origin);
        if (curve.Susceptible is null)
        {
            return level * (after - before).Value;
        }

        // Once few of the survivors are susceptible, a difference of everyone's cumulative hazards has few digits.
        (Lane64 spent, Lane64 remaining, _) = Susceptible.Mix(before, logits[c]);
        return level * (remaining.Value is > 0 and < 0.01
            ? -LaneMath.Log1p(remaining * LaneMath.Expm1(before - after))
            : Susceptible.Mix(after, logits[c]).Cumulative - spent).Value;
    }

    private static double Latent(Curve curve, double[] x, double time) => time == 0
        ? 0
        : Math.Exp(x[0]) * Families.Cumulative<Lane64>(curve.Family, time, x[1], x[2], x[3]).Value.Value;

    /// <summary>A cumulative hazard, once the breaks between the two times have been found.</summary>
    private double OverPieces(int transition, double from, double to)
    {
        if (Model.Hazards[transition] is { Curve: >= 0 and int c, Table: < 0 } && Model.Curves[c].HasUnits)
        {
            return CumulativeWithinPiece(transition, from, to);
        }

        double sum = 0;
        foreach (double next in breaks)
        {
            sum += CumulativeWithinPiece(transition, from, next);
            from = next;
        }

        return sum + CumulativeWithinPiece(transition, from, to);
    }

    private double Level(int transition, double time) => Model.Hazards[transition].Table is >= 0 and int table
        ? scales[transition] * Model.Tables[table].Rate(rows.Strata[table][row], time, rows.Births?[row] ?? 0)
        : scales[transition];

    private (Curve Curve, double Origin, double Unit, double[] Arguments) Locate(int index, double time)
    {
        Curve curve = Model.Curves[index];
        double start = curve.ClockReset ? entryTime : 0;
        int piece = curve.PieceAfter(time - start);
        return (curve, start + curve.Pieces[piece].Origin, curve.Pieces[piece].Unit, arguments[index][piece]);
    }
}
