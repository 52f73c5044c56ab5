using MultistateHpc.Estimation.Likelihood.Fitting;
using MultistateHpc.Models;

namespace MultistateHpc.Estimation.Likelihood.PhaseType;

/// <summary>
/// Finds the highest maximum of a model with phases. Crude rates give every phase the same exits, which is a ridge
/// between the maxima where a hazard rises and where it falls. So each state in turn is started from sojourns of
/// several shapes, with the others at their best so far, and the fit goes on from the highest of those climbs.
/// </summary>
internal sealed class PhaseSearch(LikelihoodModel model, LogLikelihood likelihood, Scaling scaling, Maximiser maximiser)
{
    /// <summary>The gain by which a later climb must win, and so the tolerance of a tie.</summary>
    private const double Gain = 1e-3;

    /// <summary>
    /// A fit does not start with a log rate further than this from the crude one, where scores vanish.
    /// </summary>
    private const double Reach = 4;

    /// <summary>
    /// The log hazard ratio for each SD with which a covariate starts, and the most that get such starts.
    /// </summary>
    private const double Tilt = 1.2;
    private const int MaxTilted = 4;

    private static readonly SearchOptions Rough = new() { DecrementTolerance = 1e-5, MaxUncheckedSteps = 80 };

    /// <summary>Hazards that fall, rise, have an early peak, and have a long tail.</summary>
    private static readonly Shape[] Shapes = [new(2, 1, 0.3), new(0.25, 3, 2), new(4, 10, 0.8), new(1.1, 0.1, 0.1)];

    private static readonly Shape Level = new(0.5, 1.5, 2);

    private readonly Phases phases = model.Process.Phases!;
    private readonly CanonicalForm[] forms = CanonicalForm.Of(model);
    private int iterations;

    /// <summary>What to say of a maximum at which two phases are left at the same rate.</summary>
    public static IEnumerable<string> Warnings(LikelihoodModel model, Maximum maximum) =>
        model.Process.Phases is null ? [] : CanonicalForm.Of(model)
        .Where(form => maximum.Status == Results.FitStatus.Converged && form.HasEqualTotals(maximum.Values))
        .Select(form => $"Two phases of state {model.Process.Graph.Labels[form.State]} are left at the same total "
            + "rate, so the fit is on the edge of the sojourns that they can give, and the standard errors of their "
            + "rates do not hold. More phases may fit better.");

    /// <param name="crude">The start that the data give.</param>
    /// <param name="given">Another, which is tried first and keeps its order of phases if nothing beats it.</param>
    /// <param name="stated">Whether that is the user's.</param>
    public Maximum Run(double[] crude, double[] given, bool stated)
    {
        Ascent first = given.SequenceEqual(crude) ? new(crude, double.NegativeInfinity) : From(given);
        Ascent best = first;
        int[] states = [.. phases.PhasedStates];

        // A state is tried again until all the others have had a turn without a gain.
        for (int turn = 0, quiet = 0; quiet < states.Length && turn < 3 * states.Length; turn++)
        {
            Ascent before = best;
            foreach (double[] start in Starts(states[turn % states.Length], crude, Inside(before.Values, crude)))
            {
                best = From(start) is var climb && climb.Value > best.Value + Gain ? climb : best;
            }

            quiet = best == before ? quiet + 1 : 1;
        }

        CanonicalForm[] sorted = stated && best == first ? [] : forms;
        Maximum maximum = Finish(CanonicalForm.Apply(sorted, best.Values), crude);
        double[] canonical = CanonicalForm.Apply(sorted, maximum.Values);
        if (maximum.IsReached && !canonical.SequenceEqual(maximum.Values))
        {
            Maximum again = Finish(canonical, crude);
            maximum = again.IsReached && again.LogLikelihood > maximum.LogLikelihood - Gain
                ? again
                : maximiser.Restore(maximum);
        }

        return maximum with { Iterations = iterations + maximum.Iterations };
    }

    private Maximum Finish(double[] values, double[] crude)
    {
        double[] start = Inside(values, crude);
        likelihood.Follow(start);
        return maximiser.From(start);
    }

    private Ascent From(double[] start)
    {
        Search? search = maximiser.Explore(start, Rough, Rough.MaxUncheckedSteps);
        iterations += search?.Iterations ?? 0;
        return search is null ? new(start, double.NegativeInfinity) : new(search.Values, search.Value);
    }

    /// <summary>
    /// Some values, with each hazard that has run off brought back to within reach of its crude rate.
    /// </summary>
    private double[] Inside(double[] values, double[] crude)
    {
        double[] inside = [.. values];
        foreach (HazardScale hazard in scaling.Hazards.Take(phases.Hazards.Count))
        {
            int count = hazard.Effects.Length;
            for (int k = 0; k < count; k++)
            {
                double limit = Reach / Math.Sqrt(hazard.Covariances[k * (count + 1)]);
                Set(hazard.Effects[k], Math.Abs(values[hazard.Effects[k]]) > limit ? 0 : values[hazard.Effects[k]]);
            }

            foreach (int level in hazard.Levels)
            {
                double usual = crude[level] + hazard.Offset(crude);
                double typical = Math.Clamp(values[level] + hazard.Offset(values), usual - Reach, usual + Reach);
                Set(level, typical - hazard.Offset(inside));
            }
        }

        return model.Tie(inside);

        void Set(int parameter, double value) => inside[parameter] = model.Parameters[parameter].Fixed ?? value;
    }

    /// <summary>
    /// Each shape for all of a state's exits; for each exit, a rise where the others fall; and for each covariate, a
    /// rise at one end of its range and a fall at the other.
    /// </summary>
    private IEnumerable<double[]> Starts(int state, double[] crude, double[] others)
    {
        int[] exits = phases.Whole.Destinations(state);
        int[] chain = phases.Of(state);
        int effects = phases.Graph.Transitions.Zip(scaling.Hazards)
            .Where(move => chain.Contains(move.First.From)).Max(move => move.Second.Columns.Length);
        return
        [
            .. Shapes.Select(shape => Start(shape.Onward, _ => shape)),
            .. from rising in exits.Length > 1 ? exits : []
               select Start(Shapes[0].Onward, to => Shapes[to == rising ? 1 : 0]),
            .. from effect in Enumerable.Range(0, Math.Min(effects, MaxTilted))
               from tilt in (double[])[-Tilt, Tilt]
               select Start(Level.Onward, _ => Level, effect, tilt),
        ];

        double[] Start(double onward, Func<int, Shape> shapeOf, int effect = 0, double tilt = 0)
        {
            double[] start = [.. others];
            foreach ((int j, Transition move) in phases.Graph.Transitions.Index())
            {
                if (Array.IndexOf(chain, move.From) is >= 0 and int k)
                {
                    // The rates onward differ, since equal totals are a ridge too.
                    (bool within, double share) = (chain.Contains(move.To), k / (chain.Length - 1.0));
                    Reset(start, crude, scaling.Hazards[j],
                        within ? onward * (chain.Length - 1) / (1 + (k / 2.0)) : shapeOf(move.To).Exit(share));
                    Lean(start, scaling.Hazards[j], effect, within ? 0 : tilt * (1 - (2 * share)));
                }
            }

            return model.Tie(start);
        }
    }

    /// <summary>Makes a hazard a multiple of its crude one.</summary>
    private void Reset(double[] start, double[] crude, HazardScale hazard, double multiple)
    {
        foreach (int i in hazard.Effects.Append(hazard.Shape).Where(i => i >= 0))
        {
            start[i] = crude[i];
        }

        foreach (int level in hazard.Levels.Where(level => model.Parameters[level].Fixed is null))
        {
            start[level] = crude[level] + Math.Log(multiple);
        }
    }

    /// <summary>Changes a log hazard by so much for each SD of a covariate, and not at its mean.</summary>
    private void Lean(double[] start, HazardScale hazard, int effect, double change)
    {
        double spread = effect < hazard.Columns.Length ? hazard.Covariances[effect * (hazard.Effects.Length + 1)] : 0;
        if (change != 0 && spread > 0 && model.Parameters[hazard.Effects[effect]].Fixed is null)
        {
            double slope = change / Math.Sqrt(spread);
            start[hazard.Effects[effect]] += slope;
            foreach (int level in hazard.Levels.Where(level => model.Parameters[level].Fixed is null))
            {
                start[level] -= slope * hazard.Means[effect];
            }
        }
    }

    /// <summary>Multiples of the crude rates: for the first phase's exits, the moves onward, and the last's.</summary>
    private sealed record Shape(double First, double Onward, double Last)
    {
        /// <summary>That for the exits of a phase which is some share of the way from the first to the last.</summary>
        public double Exit(double share) => First * Math.Pow(Last / First, share);
    }

    private sealed record Ascent(double[] Values, double Value);
}
