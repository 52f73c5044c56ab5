using MultistateHpc.Results;

namespace MultistateHpc;

/// <summary>How a fit ended, or why an estimate is missing.</summary>
public enum ResultStatus
{
    /// <summary>There is a valid answer.</summary>
    Converged,

    /// <summary>Some parameters run off to infinity. The others have valid estimates.</summary>
    Boundary,

    /// <summary>The data cannot determine some parameters.</summary>
    NotIdentified,

    /// <summary>The optimiser stopped before it reached an answer.</summary>
    NotConverged,

    /// <summary>The fit could not be made.</summary>
    Failed,
}

/// <summary>A row of results. In every kind of row, a missing number is NaN.</summary>
public abstract class ResultRecord
{
    private readonly RowOrigin origin;

    private protected ResultRecord(RowOrigin origin) => this.origin = origin;

    /// <summary>The scenario, numbered from 1.</summary>
    public int Scenario => origin.Scenario;

    /// <summary>The scenario's swept and calibrated parameters.</summary>
    public IReadOnlyDictionary<string, double> Parameters => origin.Parameters;

    /// <summary>The name of the analysis.</summary>
    public string Analysis => origin.Analysis;

    private protected static ResultStatus Public(FitStatus status) => status switch
    {
        FitStatus.Converged => ResultStatus.Converged,
        FitStatus.Boundary => ResultStatus.Boundary,
        FitStatus.NotIdentified => ResultStatus.NotIdentified,
        FitStatus.NotConverged => ResultStatus.NotConverged,
        _ => ResultStatus.Failed,
    };
}

/// <summary>A row of results about one term.</summary>
public abstract class TermRecord : ResultRecord
{
    private protected TermRecord(RowOrigin origin, Estimand of)
        : base(origin) => (Target, Term, Time) = of;

    /// <summary>A transition such as <c>1->2</c>, a state or a course.</summary>
    public string Target { get; }

    /// <summary>A covariate, or a parameter such as <c>log_rate</c>.</summary>
    public string Term { get; }

    /// <summary>The time that the row belongs to; NaN if there is none.</summary>
    public double Time { get; }
}

/// <summary>What the rows of one analysis in one scenario share.</summary>
internal sealed record RowOrigin(int Scenario, IReadOnlyDictionary<string, double> Parameters, string Analysis);
