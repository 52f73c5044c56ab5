using MultistateHpc.Input;
using MultistateHpc.Kernels.Likelihood;

namespace MultistateHpc.Studies.Speed;

/// <summary>The work that 'multistate bench' and the benchmarks time.</summary>
internal static class Trials
{
    private const string Model = """
        model:
          time_transform: {weibull: {shape: 1.5}}
          transitions:
            0->1: {rate: 0.5, covariates: {z1: 0.2, z2: -0.2}}
            0->3: {rate: 0.2, covariates: {z1: 0.1, z2: -0.2}}
            1->0: {rate: 0.4, covariates: {z1: -0.2, z2: 0.2}}
            1->2: {rate: 0.3, covariates: {z1: 0.2, z2: -0.3}}
            1->3: {rate: 0.4, covariates: {z1: 0.2, z2: 0.2}}
            2->3: {rate: 0.3, covariates: {z1: 0.3, z2: -0.2}}
        population:
          covariates: {z1: {bernoulli: 0.4}, z2: {uniform: [0, 1]}}
        samples:

        """;

    private const string Panel = """
          incident:
            design: panel
            size: n
            exact: [3]
            visits: {first: {uniform: [0.2, 0.6]}, gap: {uniform: [0.2, 0.4]}, count: 10}

        """;

    private const string Prevalent = """
          prevalent:
            design: prevalent
            size: n
            state: 2
            onset_to_entry: {weibull: {rate: 0.5, shape: 1.2}}
            censoring: {uniform: [0, 7.857]}

        """;

    /// <summary>The simulation design of Pak et al. (2023): two fits to each replicate.</summary>
    public const string MainStudy = Model + Panel + Prevalent + """
        analyses:
          incident_only: {samples: [incident]}
          combined: {samples: [incident, prevalent]}

        """;

    private const string Lives = """
        model:
          transitions:
            0->1: {rate: 0.10}
            0->3: {rate: 0.02}
            1->2: {rate: 0.15}
            1->3: {rate: 0.05}
            2->3: {rate: 0.30}
        samples:
          everyone: {design: follow_up, size: n}
        analyses:
          lives: {method: summary}

        """;

    /// <summary>Replicates share a device's copies, so a few would say nothing of a study.</summary>
    private const int SmallestBatch = 24;

    private static readonly int[] StateCounts = [4, 8, 16, 32, 64];

    /// <summary>Every trial. At size 1 each takes a small part of a second on one core.</summary>
    public static IReadOnlyList<Trial> All(double size = 1)
    {
        int Scaled(int count) => Math.Max(1, (int)(count * size));
        int Subjects(int count) => Math.Max(64, Scaled(count));
        Type path = typeof(PathKernel<MarkovPropagator>);
        return
        [
            new KernelTrial("life histories", "lives", Subjects(1_000_000), Lives, null),
            new KernelTrial("likelihood and gradient", "subjects", Subjects(8000), Model + Panel, path),
            new KernelTrial("quadrature", "subjects", Subjects(4000), Model + Prevalent, typeof(OnsetKernel)),
            .. StateCounts.Select(states => new KernelTrial(
                $"exponentials, {states} states", "intervals", Subjects(65536 / states), Ring(states), path)),
            new ReplicateTrial(
                "whole replicates", Math.Max(SmallestBatch, Scaled(128)), Trial.WithSize(MainStudy, 300)),
        ];
    }

    /// <summary>Moves both ways around a ring. Each subject has one interval, of its own length.</summary>
    private static string Ring(int states)
    {
        IEnumerable<int> all = Enumerable.Range(0, states);
        IEnumerable<string> moves = all.Select(
            from => $"{from}->{(from + 1) % states}: {{rate: 0.6}}, {(from + 1) % states}->{from}: {{rate: 0.3}}");
        IEnumerable<string> starts = all.Select(state => $"{state}: {Numerals.Format(1.0 / states)}");
        return $$"""
            model:
              transitions: { {{string.Join(", ", moves)}} }
            population:
              initial: { {{string.Join(", ", starts)}} }
            samples:
              ring: {design: panel, size: n, visits: {first: {uniform: [0.5, 1.5]}, count: 1} }

            """;
    }
}
