using MultistateHpc.Compute;
using MultistateHpc.Results;

namespace MultistateHpc.Studies.Speed;

/// <summary>Experiments that between them call every kernel's main branches. A new kernel needs one here.</summary>
internal static class SmallExperiments
{
    public const string Combined = """
        model:
          time_transform: {weibull: {shape: 1.5}}
          transitions:
            0->1: {rate: 0.5, covariates: {z: 0.2}}
            0->3: {rate: 0.2}
            1->0: {rate: 0.4}
            1->2: {rate: 0.3, covariates: {z: -0.3}}
            1->3: {rate: 0.4}
            2->3: {rate: 0.3, covariates: {z: 0.3}}
        population:
          covariates: {z: {normal: {mean: 0, sd: 1}}}
        samples:
          incident:
            design: panel
            size: 120
            exact: [3]
            visits: {first: {uniform: [0.2, 0.6]}, gap: {uniform: [0.2, 0.4]}, count: 6}
          prevalent:
            design: prevalent
            size: 40
            state: 2
            onset_to_entry: {weibull: {rate: 0.5, shape: 1.2}}
            censoring: {uniform: [0, 8]}
        """;

    /// <summary>Six states and a cycle, hazards whose shapes differ, and a state that is sometimes misread.</summary>
    private const string Hidden = """
        model:
          transitions:
            0->1: {hazard: weibull, rate: 0.6, shape: 1.3}
            1->2: {hazard: gompertz, rate: 0.5, shape: 0.1}
            2->3: {rate: 0.8}
            3->4: {rate: 0.8}
            4->0: {rate: 0.5}
            4->5: {rate: 0.5}
        samples:
          clinic:
            design: panel
            size: 30
            visits: {gap: {uniform: [0.8, 1.2]}, count: 4}
            misclassified: {1: {2: 0.1}}
        """;

    /// <summary>The last visit is so late for some that their exponentials need many squarings.</summary>
    private const string Stiff = """
        model:
          transitions: {0->1: {rate: 300}, 1->0: {rate: 200}, 1->2: {rate: 0.2}}
          fixed: [{term: log_rate, transitions: [0->1], value: 5.7}, {term: log_rate, transitions: [1->0], value: 5.3}]
        samples:
          clinic: {design: panel, size: 20, visits: {gap: {uniform: [0.01, 6]}, count: 2}}
        """;

    /// <summary>Lives that share a lattice, and a prevalent cohort, with hazards of three shapes.</summary>
    private const string Ageing = """
        model:
          transitions:
            0->1: {hazard: weibull, rate: 0.3, shape: 1.4}
            0->2: {hazard: gompertz, rate: 0.1, shape: 0.2}
            1->2: {rate: 0.4}
          fixed: [{term: log_shape, transitions: [0->1], value: 0.3}, {term: shape, transitions: [0->2], value: 0.2}]
        samples:
          incident: {design: panel, size: 80, exact: [2], visits: {gap: {uniform: [0.8, 1.2]}, count: 3}}
          prevalent:
            design: prevalent
            size: 20
            state: 1
            onset_to_entry: {exponential: {rate: 0.7}}
            censoring: {uniform: [0, 8]}
        """;

    private const string Lives = """
        model:
          transitions:
            0->1: {hazard: lognormal, mean: 1, sd: 0.5, covariates: {x: 0.5}}
            0->2: {hazard: piecewise, cuts: [2], rates: [0.05, 0.2]}
            1->2: {hazard: weibull, rate: 0.3, shape: 1.4, clock: reset}
        population:
          covariates: {x: {bernoulli: 0.4}}
        samples:
          everyone: {design: follow_up, size: 1500}
        analyses:
          lives: {method: summary}
        """;

    public static IReadOnlyList<string> All { get; } = [Combined, Hidden, Stiff, Ageing, Lives];

    /// <summary>The first and the last call of each job: for a fit, those at its start and at its maximum.</summary>
    public static List<RecordedCall> Calls(int blocksPerTask)
    {
        List<RecordedCall> calls = [];
        foreach (string yaml in All)
        {
            Trial.Fit(Trial.Read(yaml), 1, new(new Recorder(blocksPerTask, calls.Add)));
        }

        return [.. calls.GroupBy(call => call.Data).SelectMany(job => new[] { job.First(), job.Last() }).Distinct()];
    }
}
