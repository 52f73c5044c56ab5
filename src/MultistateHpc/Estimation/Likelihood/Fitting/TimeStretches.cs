using MultistateHpc.Models;

namespace MultistateHpc.Estimation.Likelihood.Fitting;

/// <summary>
/// Moves baselines between covariates of 0, where results give them, and the means of the covariates that stretch time,
/// where a search and its bounds need them. If those means stretch time by exp(m), then on the way from the means to 0
/// a log time loses m, a log rate gains m times the power of time, and a slope in time is multiplied by exp(m).
/// A rate that stands beside a log time has no unit, and stays.
/// </summary>
internal sealed class TimeStretches
{
    private List<Stretch> stretches = [];

    public TimeStretches(LikelihoodModel model, ColumnMoments moments)
    {
        if (model.HasTimeRatios)
        {
            Find(model, moments);
        }
    }

    /// <summary>The log time ratios of each transition that has any, as effects with no level.</summary>
    public List<HazardScale> Scales { get; } = [];

    public bool IsEmpty => stretches.Count == 0;

    /// <summary>
    /// How each log time ratio moves each log rate, where all the hazards are constant and so the map is linear.
    /// </summary>
    public IEnumerable<(int Effect, int Rate, double Slope)> Linear =>
        from stretch in stretches
        from rate in stretch.Rates
        from effect in stretch.Effects.Zip(stretch.Means)
        select (effect.First, rate, effect.Second);

    /// <summary>The same for a search that holds one parameter, whose baseline therefore stays at 0.</summary>
    public TimeStretches Holding(int parameter)
    {
        if (IsEmpty || parameter < 0)
        {
            return this;
        }

        var copy = (TimeStretches)MemberwiseClone();
        copy.stretches = stretches.FindAll(one => !one.Times.Concat(one.Rates).Concat(one.Slopes).Contains(parameter));
        return copy;
    }

    /// <summary>The same hazards, with the baselines at the means.</summary>
    public double[] AtMeans(double[] values)
    {
        double[] moved = IsEmpty ? values : [.. values];
        Shift(moved, -1);
        return moved;
    }

    /// <summary>Takes baselines from the means to 0 if the sign is 1, and the other way if it is -1.</summary>
    public void Shift(double[] values, int sign)
    {
        foreach (Stretch stretch in stretches)
        {
            stretch.Move(values, sign * stretch.LogRatio(values));
        }
    }

    /// <summary>Turns a gradient at the result of <see cref="Shift"/> into that in its argument.</summary>
    public void PullBack(double[] shifted, Span<double> gradient, int sign)
    {
        foreach (Stretch stretch in stretches)
        {
            (double m, double power, double inM) = (sign * stretch.LogRatio(shifted), stretch.PowerAt(shifted), 0);
            foreach (int i in stretch.Times)
            {
                inM -= gradient[i];
            }

            foreach (int i in stretch.Rates)
            {
                inM += gradient[i] * power;
                if (stretch.Power >= 0)
                {
                    gradient[stretch.Power] += gradient[i] * m * power;
                }
            }

            foreach (int i in stretch.Slopes)
            {
                inM += gradient[i] * shifted[i];
                gradient[i] *= Math.Exp(m);
            }

            for (int k = 0; k < stretch.Effects.Length; k++)
            {
                gradient[stretch.Effects[k]] += sign * inM * stretch.Means[k];
            }
        }
    }

    private void Find(LikelihoodModel model, ColumnMoments moments)
    {
        Model process = model.Unfolded;
        foreach ((Transition move, Hazard hazard) in process.Graph.Transitions.Zip(process.Hazards))
        {
            Product[] own = [.. process.ProductsOf(hazard)
                .Where(product => model.Parameters[product.Parameter].Target == move.Label)
                .DistinctBy(product => product.Parameter)];
            if (With(ParameterRole.TimeRatio) is not [_, ..] ratios)
            {
                continue;
            }

            double[] means = Array.ConvertAll(ratios, ratio => moments.Mean(ratio.Regressor));
            int[] effects = Array.ConvertAll(ratios, ratio => ratio.Parameter);
            bool hasTime = With(ParameterRole.LogTime, ParameterRole.Location).Length > 0;
            stretches.Add(new(
                effects,
                means,
                Led(ParameterRole.LogTime, ParameterRole.Location),
                hasTime ? [] : Led(ParameterRole.LogRate),
                Led(ParameterRole.PerTime),
                With(ParameterRole.LogPower) is [Product power, ..] ? power.Parameter : -1));
            bool centred = With(ParameterRole.LogTime, ParameterRole.Location, ParameterRole.LogRate)
                .Any(product => model.Parameters[product.Parameter].Fixed is null);
            double[] covariances =
                [.. ratios.SelectMany(_ => ratios, (a, b) => moments.Covariance(a.Regressor, b.Regressor))];
            Scales.Add(new([], effects, centred ? new double[means.Length] : means, covariances)
            {
                Columns = Array.ConvertAll(ratios, ratio => moments.Column(ratio.Regressor)),
            });

            Product[] With(params ParameterRole[] roles) =>
                Array.FindAll(own, product => roles.Contains(model.Parameters[product.Parameter].Role));

            // A parameter that is tied moves with its leader.
            int[] Led(params ParameterRole[] roles) => [.. With(roles)
                .Where(product => model.Free.Contains(product.Parameter))
                .SelectMany(leader => model.TiedTo.Index().Where(one => one.Item == leader.Parameter))
                .Select(one => one.Index)];
        }
    }

    private sealed record Stretch(int[] Effects, double[] Means, int[] Times, int[] Rates, int[] Slopes, int Power)
    {
        public double LogRatio(double[] values) => Effects.Select((effect, k) => values[effect] * Means[k]).Sum();

        public void Move(double[] values, double m)
        {
            Array.ForEach(Times, i => values[i] -= m);
            Array.ForEach(Rates, i => values[i] += m * PowerAt(values));
            Array.ForEach(Slopes, i => values[i] *= Math.Exp(m));
        }

        public double PowerAt(double[] values) => Power < 0 ? 1 : Math.Exp(values[Power]);
    }
}
