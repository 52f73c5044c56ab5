using MultistateHpc.Data;
using MultistateHpc.Designs.Panel;
using MultistateHpc.Models;

namespace MultistateHpc.Designs;

/// <summary>
/// Receives what a design saw of one subject, in the order of time. What that means for the likelihood follows from
/// the <see cref="DesignStatement"/>, and these two are all that the likelihood knows of a design.
/// </summary>
internal interface IHistoryWriter
{
    StateGraph Graph { get; }

    /// <summary>The entry to a state before the first row, as the subject recalls it.</summary>
    void Recall(double time, int state, int row);

    /// <summary>The first row of an unbroken stretch of observation.</summary>
    void Enter(double time, ulong states, int row, ObservationType type = ObservationType.Visit, bool fallible = false);

    /// <summary>A later row.</summary>
    /// <param name="time">When.</param>
    /// <param name="states">Those that they could be in; for a record that may be wrong, the recorded ones.</param>
    /// <param name="row">The row that it was read from.</param>
    /// <param name="type">What it says of the time since the observation before.</param>
    /// <param name="covariates">The row whose covariates held until then.</param>
    /// <param name="fallible">Whether the state may have been misclassified.</param>
    void See(double time, ulong states, int row, ObservationType type, int covariates, bool fallible = false);
}

/// <summary>A sample as the likelihood sees it.</summary>
/// <param name="Covariates">The covariates of each row, with time among them.</param>
/// <param name="Write">Writes what was seen of a subject.</param>
internal sealed record LikelihoodData(Covariates Covariates, Action<int, IHistoryWriter> Write)
{
    /// <summary>The people that each subject stands for; null if each is one.</summary>
    public double[]? Counts { get; init; }
}
