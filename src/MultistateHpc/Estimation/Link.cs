using System.Runtime.CompilerServices;
using MultistateHpc.Data;
using MultistateHpc.Kernels.Lanes;
using MultistateHpc.Numerics;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation;

/// <summary>How a probability p = F(eta) follows from a linear predictor.</summary>
internal enum Link
{
    Logit,
    Probit,
    Cloglog,
}

internal static class Links
{
    /// <summary>The inverse of the logit, and 1 less that, each with all its digits.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static (double P, double Q) Expit(double eta)
    {
        double odds = Math.Exp(-Math.Abs(eta));
        double large = 1 / (1 + odds);
        return eta >= 0 ? (large, odds * large) : (odds * large, large);
    }

    /// <summary>p, 1 - p from its own formula, and the first two derivatives of p.</summary>
    public static (double P, double Q, double Derivative, double SecondDerivative) At(this Link link, double eta)
    {
        if (link == Link.Logit)
        {
            (double p, double q) = Expit(eta);
            return (p, q, p * q, p * q * (q - p));
        }

        (Lane64 yes, Lane64 no, Lane64 overYes, _, Lane64 turn) =
            link == Link.Probit ? Probit<Lane64>(eta) : Cloglog<Lane64>(eta);
        double derivative = overYes.Value * yes.Value;
        return double.IsNaN(eta) ? (eta, eta, eta, eta) : (yes.Value, no.Value, derivative, derivative * turn.Value);
    }

    /// <summary>
    /// p, q = 1 - p, and with f the slope of p, the ratios f / p, f / q and f' / f, which stay finite where p or q
    /// underflows.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static (T P, T Q, T OverP, T OverQ, T Turn) Probit<T>(T eta)
        where T : unmanaged, ILane<T>
    {
        T logTail = LaneNormal.LogSurvival(LaneMath.Abs(eta));
        T tail = LaneMath.Exp(logTail);
        T overTail = LaneMath.Exp(LaneNormal.LogDensity(eta) - logTail);
        T body = (T)1.0 - tail;
        T overBody = overTail * tail / body;
        T low = T.Less(eta, 0.0);
        return (
            T.Select(low, tail, body),
            T.Select(low, body, tail),
            T.Select(low, overTail, overBody),
            T.Select(low, overBody, overTail),
            -eta);
    }

    /// <summary>The same for the complementary log-log link.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static (T P, T Q, T OverP, T OverQ, T Turn) Cloglog<T>(T eta)
        where T : unmanaged, ILane<T>
    {
        // Within these bounds the hazard is above 0 and its square is finite.
        T hazard = LaneMath.Exp(LaneMath.Min<T>(LaneMath.Max<T>(eta, -700.0), 300.0));
        (T p, T q) = (-LaneMath.Expm1(-hazard), LaneMath.Exp(-hazard));
        return (p, q, hazard * q / p, hazard, (T)1.0 - hazard);
    }

    /// <summary>The linear predictor that gives a probability.</summary>
    public static double Of(this Link link, double p) => link switch
    {
        Link.Logit => Math.Log(p / (1 - p)),
        Link.Probit => Tails.NormalQuantile(p),
        _ => Math.Log(-Elementary.Log1p(-p)),
    };

    /// <summary>The meaning of a regressor's coefficient under a link.</summary>
    public static Meaning MeaningOf(this Link link, Regressor regressor) => regressor.Parts.Count == 0
        ? new(EstimandKind.Baseline, link == Link.Logit ? EstimandScale.LogOdds : EstimandScale.Coefficient)
        : new(EstimandKind.Effect, link == Link.Logit ? EstimandScale.LogOddsRatio : EstimandScale.Coefficient)
        {
            Covariates = Regressor.CovariatesOf([regressor]),
        };

    /// <summary>The link's name in a sentence.</summary>
    public static string InWords(this Link link) =>
        link == Link.Logit ? "logit" : link == Link.Probit ? "probit" : "complementary log-log";
}
