using MultistateHpc.Models;
using MultistateHpc.Prediction;
using MultistateHpc.Simulation;

namespace MultistateHpc.Estimation.Logistic.Fitting;

/// <summary>The process that a simulated survey is drawn from.</summary>
/// <param name="Model">The stated model, less any transitions that the survey is without.</param>
/// <param name="Population">Who is born.</param>
/// <param name="Births">When they are born.</param>
/// <param name="Transient">The states that the whole model has a way out of.</param>
internal sealed record SurveyedPopulation(Model Model, Population Population, Births Births, ulong Transient)
{
    /// <summary>Its census, in which people are told apart by the model's covariates and some others.</summary>
    public CrossSectionIntegrator Integrator(IEnumerable<string> covariates, int points) => new(
        Model,
        Model.StatedValues("compute a limit"),
        CovariateQuadrature.Of(Population, Model.CovariateNames.Concat(covariates), points),
        Births);

    public SurveyedPopulation Without(Func<Transition, bool> closed) => this with
    {
        Model = Model.Without(
            [.. Model.Graph.Transitions.Index().Where(move => closed(move.Item)).Select(move => move.Index)]),
    };
}
