using MultistateHpc.Data;
using MultistateHpc.Input;
using MultistateHpc.Models;

namespace MultistateHpc.Simulation;

/// <summary>Who is born: covariate laws, first states, births and the sampling date.</summary>
internal sealed class Population
{
    public static Key[] Keys { get; } = [];

    /// <summary>Columns that list the possible values of each covariate.</summary>
    public Covariates Support { get; } = new(0);

    /// <summary>Reads 'population'. With none, everyone starts in the first state and has no covariates.</summary>
    public static Population Read(Setting? setting, StateGraph? graph) => new();
}
