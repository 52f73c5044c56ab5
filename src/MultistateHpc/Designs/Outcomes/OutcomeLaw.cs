using MathNet.Numerics;
using MultistateHpc.Input;
using MultistateHpc.Kernels.Lanes;
using MultistateHpc.Kernels.Likelihood;
using MultistateHpc.Numerics;
using MultistateHpc.Results;

namespace MultistateHpc.Designs.Outcomes;

/// <summary>A parameter of a law: its key, its term in the results, and the map from the one to the other.</summary>
internal sealed record LawParameter(Key Key, string Term, Domain Domain, Func<double, double> Link);

/// <summary>
/// A value of 'law': all that reading, simulating, starting and checking need of it. Its density is in
/// <see cref="OutcomeDensities{T}"/>. The arguments a and b are its parameters on the scales of the results.
/// </summary>
internal abstract class OutcomeLaw(string name, OutcomeDensity density, params LawParameter[] parameters)
{
    private static readonly Key MeanKey = new("mean", "A map from states to the mean, at covariates of 0.");
    private static readonly LawParameter LogMean = new(MeanKey, "log_mean", Domain.Positive, Math.Log);

    /// <summary>Every law. A new one is added here.</summary>
    public static IReadOnlyList<OutcomeLaw> All { get; } =
    [
        new Normal(), new LognormalOutcome(), new Poisson(), new NegativeBinomial(), new Binomial(), new Categorical(),
    ];

    public string Name => name;

    public OutcomeDensity Density => density;

    /// <summary>Covariates act on the first.</summary>
    public LawParameter[] Parameters => parameters;

    /// <summary>The law within a sentence.</summary>
    public virtual string Words => name;

    /// <summary>What a covariate's effect is.</summary>
    public virtual EstimandScale EffectScale => EstimandScale.Log;

    /// <summary>Why no state can give a value, to follow the value in a message; null if a state can.</summary>
    public virtual string? Fault(double y, double total) => null;

    /// <summary>A value as its density takes it.</summary>
    public virtual double Argument(double y) => y;

    /// <summary>The part of a value's log density that depends on no parameter.</summary>
    public virtual double LogConstant(double y, double total) => 0;

    /// <summary>A value on about the scale of the first parameter.</summary>
    public virtual double Score(double y, double total) => Argument(y);

    /// <summary>The arguments that suit some values, from the mean and variance of each over its total.</summary>
    public virtual double[] FromMoments(double mean, double variance) => throw NotNumeric();

    /// <summary>The mean and the variance of a value.</summary>
    public virtual (double Mean, double Variance) Moments(double a, double b, double total) => throw NotNumeric();

    /// <summary>The value that a uniform number gives.</summary>
    public virtual double Draw(double u, double a, double b, double total) => throw NotNumeric();

    private NotSupportedException NotNumeric() => new($"A {name} outcome is not a number.");

    private class Normal(string name, LawParameter location, LawParameter scale)
        : OutcomeLaw(name, OutcomeDensity.Normal, location, scale)
    {
        public Normal()
            : this("normal", new(MeanKey, "mean", Domain.Any, x => x), new(
                new("sd", "A map from states to the standard deviation."), "log_sd", Domain.Positive, Math.Log))
        {
        }

        public override EstimandScale EffectScale => EstimandScale.Natural;

        public override double LogConstant(double y, double total) => -Constants.LogSqrt2Pi;

        public override double[] FromMoments(double mean, double variance) => [mean, Math.Log(variance) / 2];

        public override (double Mean, double Variance) Moments(double a, double b, double total) =>
            (a, Math.Exp(2 * b));

        public override double Draw(double u, double a, double b, double total) =>
            a + (Math.Exp(b) * Tails.NormalQuantile(u));
    }

    private sealed class LognormalOutcome() : Normal(
        "lognormal",
        new(new("meanlog", "A map from states to the mean of the log."), "meanlog", Domain.Any, x => x),
        new(new("sdlog", "A map from states to the SD of the log."), "log_sdlog", Domain.Positive, Math.Log))
    {
        public override string? Fault(double y, double total) =>
            y > 0 ? null : "is not above 0, so no state can give it under a lognormal law.";

        public override double Argument(double y) => Math.Log(y);

        public override double LogConstant(double y, double total) => -Constants.LogSqrt2Pi - Math.Log(y);

        public override (double Mean, double Variance) Moments(double a, double b, double total)
        {
            double mean = Math.Exp(a + (Math.Exp(2 * b) / 2));
            return (mean, mean * mean * (Math.Exp(Math.Exp(2 * b)) - 1));
        }

        public override double Draw(double u, double a, double b, double total) => Math.Exp(base.Draw(u, a, b, total));
    }

    /// <summary>A law of counts in Panjer's class: p(y) / p(y - 1) = c + d / y.</summary>
    private abstract class Count(string name, OutcomeDensity density, params LawParameter[] parameters)
        : OutcomeLaw(name, density, parameters)
    {
        /// <summary>Past this a count has no exact double, and a draw would take too long.</summary>
        private const double Largest = 1e15;

        /// <summary>A mean of 0 would start a fit on its boundary.</summary>
        protected const double MinStart = 0.02;

        public override string? Fault(double y, double total) => y < 0 ? "is negative, so it is not a count."
            : y != Math.Floor(y) ? "is not a whole number, so it is not a count."
            : y > Largest ? "is too large for a count."
            : null;

        public override double LogConstant(double y, double total) => -LogFactorial(y);

        public override double Score(double y, double total) => Math.Log(y + 0.5);

        /// <summary>By inversion, outwards from the mean, in about as many steps as the standard deviation.</summary>
        public override double Draw(double u, double a, double b, double total)
        {
            (double mean, double variance) = Moments(a, b, total);
            if (!(variance < Largest))
            {
                return double.PositiveInfinity;
            }

            (double c, double d) = Recurrence(a, b, total);
            (double low, double high) = (Math.Floor(mean), Math.Floor(mean));
            double log = OutcomeDensities<Lane64>.Of(Density, low, total, a, b).Value.Value + LogConstant(low, total);
            (double below, double above, double last) = (Math.Exp(log), Math.Exp(log), low);
            for (u -= above; u > 0 && below + above > 1e-20;)
            {
                double down = low > 0 ? below / (c + (d / low)) : 0;
                double up = Fault(high + 1, total) is null ? above * (c + (d / (high + 1))) : 0;
                (u, last) = down > up ? (u - down, --low) : up > 0 ? (u - up, ++high) : (0, last);
                (below, above) = down > up ? (down, above) : (down == 0 ? 0 : below, up);
            }

            return last;
        }

        protected static double LogFactorial(double y) =>
            y < 170 ? SpecialFunctions.FactorialLn((int)y) : SpecialFunctions.GammaLn(y + 1);

        protected abstract (double C, double D) Recurrence(double a, double b, double total);
    }

    private sealed class Poisson() : Count("poisson", OutcomeDensity.Poisson, LogMean)
    {
        public override string Words => "Poisson";

        public override double[] FromMoments(double mean, double variance) => [Math.Log(Math.Max(mean, MinStart))];

        public override (double Mean, double Variance) Moments(double a, double b, double total) =>
            (Math.Exp(a), Math.Exp(a));

        protected override (double C, double D) Recurrence(double a, double b, double total) => (0, Math.Exp(a));
    }

    private sealed class NegativeBinomial() : Count(
        "negative_binomial",
        OutcomeDensity.NegativeBinomial,
        LogMean,
        new(new("size", "A map from states to the size: the variance is mean + mean^2 / size."),
            "log_size", Domain.Positive, Math.Log))
    {
        /// <summary>Counts that were grouped by their values look less dispersed than they are.</summary>
        private const double LargestStart = 5;

        public override string Words => "negative binomial";

        public override double[] FromMoments(double mean, double variance) =>
        [
            Math.Log(Math.Max(mean, MinStart)),
            Math.Log(variance > mean ? Math.Min(mean * mean / (variance - mean), LargestStart) : LargestStart),
        ];

        public override (double Mean, double Variance) Moments(double a, double b, double total) =>
            (Math.Exp(a), Math.Exp(a) + Math.Exp((2 * a) - b));

        protected override (double C, double D) Recurrence(double a, double b, double total)
        {
            double c = SpecialFunctions.Logistic(a - b);
            return (c, c * (Math.Exp(b) - 1));
        }
    }

    private sealed class Binomial() : Count(
        "binomial",
        OutcomeDensity.Binomial,
        new LawParameter(
            new("probability", "A map from states to the probability of a success, at covariates of 0."),
            "logit_probability", Domain.Share, SpecialFunctions.Logit))
    {
        public override EstimandScale EffectScale => EstimandScale.LogOddsRatio;

        public override string? Fault(double y, double total) =>
            base.Fault(y, total) ?? (y > total ? $"is above its total, {Numerals.Format(total)}." : null);

        public override double LogConstant(double y, double total) =>
            LogFactorial(total) - LogFactorial(y) - LogFactorial(total - y);

        public override double Score(double y, double total) => Math.Log((y + 0.5) / (total - y + 0.5));

        public override double[] FromMoments(double mean, double variance) =>
            [SpecialFunctions.Logit(Math.Clamp(mean, MinStart, 1 - MinStart))];

        public override (double Mean, double Variance) Moments(double a, double b, double total)
        {
            double p = SpecialFunctions.Logistic(a);
            return (total * p, total * p * (1 - p));
        }

        protected override (double C, double D) Recurrence(double a, double b, double total) =>
            (-Math.Exp(a), Math.Exp(a) * (total + 1));
    }

    /// <summary>
    /// Its parameters are log odds, as many as an <see cref="OutcomeModel"/> has categories for a state.
    /// </summary>
    private sealed class Categorical() : OutcomeLaw("categorical", OutcomeDensity.Category)
    {
        public override EstimandScale EffectScale => EstimandScale.LogOddsRatio;

        public override double Argument(double y) => BitConverter.UInt64BitsToDouble(1UL << (int)y);

        public override double Score(double y, double total) => y;
    }
}
