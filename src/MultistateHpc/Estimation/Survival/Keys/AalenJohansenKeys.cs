using MultistateHpc.Estimation.Keys;
using MultistateHpc.Input;
using MultistateHpc.Models;

namespace MultistateHpc.Estimation.Survival.Keys;

/// <summary>The choices of 'estimator', in their order.</summary>
internal enum OccupancyEstimator
{
    Markov,
    Landmark,
    LandmarkKaplanMeier,
}

/// <summary>The keys of the method aalen_johansen.</summary>
internal static class AalenJohansenKeys
{
    private const string Markov = "markov";
    private const string Differences = "landmark_kaplan_meier";

    private static readonly Key Estimator = new("estimator", "Whom it uses. The landmark ones need no Markov property.")
    {
        Choices = [Markov, "landmark", Differences],
    };

    private static readonly Key StdError = new("std_error", "The standard error. The default is se_ij.")
    {
        Choices = ["se_ij", "se_greenwood"],
    };

    public static Key[] All { get; } = [.. LandmarkKeys.All, FollowUpKeys.By, Estimator, StdError];

    public static (OccupancyEstimator Estimator, bool Greenwood) ReadEstimator(AnalysisContext context)
    {
        (Setting setting, StateGraph graph) = (context.Setting, context.RequireGraph());
        string estimator = setting.Optional(Estimator.Name)?.Choice(Estimator.Choices!) ?? Markov;
        bool greenwood = setting.Optional(StdError.Name)?.Choice(StdError.Choices!) == "se_greenwood";
        if (estimator == Differences
            && (Enumerable.Range(0, graph.Count).Count(graph.IsAbsorbing) != 1 || graph.HasCycle))
        {
            throw setting.Required(Estimator.Name).Error($"'{Differences}' needs a model with one absorbing state and "
                + "none that can be entered twice. 'landmark' suits any model.");
        }

        if (estimator == Differences && greenwood)
        {
            throw setting.Required(StdError.Name).Error($"'{Differences}' has only the standard error se_ij.");
        }

        return ((OccupancyEstimator)Array.IndexOf(Estimator.Choices!, estimator), greenwood);
    }
}
