using MultistateHpc.Results;
using MultistateHpc.Studies;

namespace MultistateHpc;

/// <summary>A row of performance.csv. Each measure comes with its Monte Carlo standard error.</summary>
public sealed class PerformanceRecord : TermRecord
{
    private readonly PerformanceRow row;

    internal PerformanceRecord(RowOrigin origin, PerformanceRow row)
        : base(origin, row.Of) => this.row = row;

    /// <summary>The true value; NaN if it is unknown.</summary>
    public double Truth => row.Truth;

    /// <summary>The replicates that gave an estimate.</summary>
    public int Replicates => row.Replicates;

    /// <summary>The replicates that gave none.</summary>
    public int Failed => row.Failed;

    /// <summary>The mean of the estimates.</summary>
    public (double Value, double Mcse) Mean => Pair(Measure.Mean);

    /// <summary>The mean less the truth.</summary>
    public (double Value, double Mcse) Bias => Pair(Measure.Bias);

    /// <summary>The standard deviation of the estimates.</summary>
    public (double Value, double Mcse) EmpiricalSe => Pair(Measure.EmpiricalSe);

    /// <summary>The root mean square of their standard errors.</summary>
    public (double Value, double Mcse) ModelSe => Pair(Measure.ModelSe);

    /// <summary>By how many percent that exceeds the standard deviation.</summary>
    public (double Value, double Mcse) ModelSeRelativeError => Pair(Measure.ModelSeRelativeError);

    /// <summary>The mean squared error.</summary>
    public (double Value, double Mcse) Mse => Pair(Measure.Mse);

    /// <summary>The share of intervals that hold the truth.</summary>
    public (double Value, double Mcse) Coverage => Pair(Measure.Coverage);

    /// <summary>The share of intervals that hold the mean of the estimates.</summary>
    public (double Value, double Mcse) BiasEliminatedCoverage => Pair(Measure.BiasEliminatedCoverage);

    /// <summary>The share of replicates that reject a true value of 0.</summary>
    public (double Value, double Mcse) Power => Pair(Measure.Power);

    /// <summary>The mean squared error of the first analysis that has this term, over this one's.</summary>
    public (double Value, double Mcse) RelativeEfficiency => Pair(Measure.RelativeEfficiency);

    private (double Value, double Mcse) Pair(Measure measure) => (row[measure].Value, row[measure].Mcse);
}
