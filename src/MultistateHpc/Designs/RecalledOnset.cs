namespace MultistateHpc.Designs;

/// <summary>
/// The age at which each subject recalls entering a state that cannot be entered twice, and the column that holds
/// it. NaN means that it is not known, or never happened.
/// </summary>
internal sealed record RecalledOnset(int State, string Column, double[] Ages);
