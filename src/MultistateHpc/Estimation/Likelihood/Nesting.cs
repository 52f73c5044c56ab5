using MultistateHpc.Kernels.Hazards;
using MultistateHpc.Models;

namespace MultistateHpc.Estimation.Likelihood;

/// <summary>Whether a model is a special case of a larger one, as a likelihood ratio test needs.</summary>
internal static class Nesting
{
    /// <summary>
    /// Whether the larger model estimates a parameter of the smaller. A rate may become bands or a spline, a shared
    /// shape one for each transition, and a family a wider one; other parameters keep their names.
    /// </summary>
    public static bool Estimates(LikelihoodModel large, LikelihoodModel small, Parameter parameter)
    {
        (HazardParts? narrow, HazardParts? wide) = (Parts(small, parameter.Target), Parts(large, parameter.Target));
        bool lacksKnots = parameter.Role == ParameterRole.Basis && wide is not null && !HasKnotsOf(wide, narrow!);
        return !lacksKnots && ((MeansTheSame() && IsNamed()) || IsWidened());

        // Families share words such as 'shape', for different things.
        bool MeansTheSame() => narrow is null || wide is null || narrow.Family == wide.Family || parameter.Role switch
        {
            ParameterRole.LogRate => Families.IncludesConstant(wide.Family) || wide.Family == Family.RoystonParmar,
            ParameterRole.Plain or ParameterRole.LogRatio => true,
            _ => parameter.IsEffect,
        };

        bool IsNamed() => large.Parameters.Any(known => known.Fixed is null
            && (known.Target == parameter.Target || parameter.Target == ModelReader.TimeTransform)
            && (((known.Term == parameter.Term || known.Group == parameter.Term)
                    && (known.Role == parameter.Role || !parameter.IsEffect || narrow?.IsPowerOfTime == true))
                || (known.Role is ParameterRole.LogRate
                    && parameter.Role is ParameterRole.LogRate or ParameterRole.LogRatio)));

        bool IsWidened() => parameter is { IsEffect: false, Level: "", Role: not ParameterRole.Plain }
            && narrow is not null && wide is not null && narrow.HasClockOf(wide)
            && (wide.With(ParameterRole.Skew).Any()
                ? narrow.IsPowerOfTime || narrow.Family is Family.Lognormal or Family.GeneralisedGamma
                : wide.Family == Family.RoystonParmar && narrow.IsPowerOfTime);
    }

    private static HazardParts? Parts(LikelihoodModel model, string target) => model.Unfolded.Graph.Transitions.Index()
        .Where(move => move.Item.Label == target)
        .Select(move => new HazardParts(model.Unfolded, move.Index))
        .FirstOrDefault();

    /// <summary>Equally spaced quantiles are among others if the number of their spans divides that of those.</summary>
    private static bool HasKnotsOf(HazardParts wide, HazardParts narrow) => narrow.Starts.Length == 1
        || (narrow.IsPlaced == wide.IsPlaced && (narrow.IsPlaced
            ? !narrow.Starts.Except(wide.Starts).Any()
            : (wide.Starts.Length - 2) % (narrow.Starts.Length - 2) == 0));
}
