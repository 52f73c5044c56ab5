using MultistateHpc.Compute;
using MultistateHpc.Experiments;
using MultistateHpc.Results;
using MultistateHpc.Studies.Speed;
using MultistateHpc.Studies.Work;

namespace MultistateHpc.Tests.Compute;

/// <summary>Studies that between them take every branch of a device's draws and fits, and ways to run them.</summary>
internal static class WholeStudies
{
    public static readonly string Main = Trial.WithSize(Trials.MainStudy, 300);

    public static readonly Dictionary<string, string> All = new()
    {
        ["listed visits, dropout, a factor and constraints"] = """
            model:
              transitions:
                a->b: {rate: 0.4, covariates: {log(x): 0.3, sex: 0.2}}
                b->a: {rate: 0.3, covariates: {log(x): 0.3}}
                b->dead: {rate: 0.3, covariates: {"log(x):sex": -0.2}}
            population:
              initial: {a: 0.7, b: 0.3}
              covariates: {x: {uniform: [1, 5]}, sex: {bernoulli: 0.5}, site: {categorical: {n: 0.3, s: 0.3, w: 0.4}}}
            samples:
              clinic:
                design: panel
                size: 300
                visits: {times: [0.5, 1, 2, 4], dropout: {by: sex, values: [0.1, 0.2]}}
            analyses:
              free: {}
              tied: {equal: [{term: log(x)}], fixed: [{term: sex, value: 0.1}], compare: [free], level: 0.9}
              other: {model: {transitions: [a->b, b->a, b->dead], covariates: [site]}}
            """,
        ["stays from a late entry on a Gompertz clock"] = """
            model:
              origin: 50
              time_transform: {gompertz: {shape: 0.08}}
              transitions: {0->1: {rate: 0.03, covariates: {x: 0.4}}, 0->2: {rate: 0.02}, 1->2: {rate: 0.08}}
            population:
              covariates: {x: {normal: {mean: 0, sd: 1}}}
            samples:
              cohort: {design: follow_up, born: 400, entry: {uniform: [50, 65]}, censoring: {exponential: {rate: 0.05}}}
            analyses:
              fit: {predict: {quantities: [hazard], targets: [0->1], times: [60], at: {x: 0}, score: true}}
              curve: {method: aalen_johansen, times: [70]}
            """,
        ["five states from the origin, among the living"] = """
            model:
              transitions:
                {0->1: {rate: 0.5}, 1->2: {rate: 0.5}, 2->3: {rate: 0.6}, 3->0: {rate: 0.4}, 3->4: {rate: 0.3}}
            samples:
              late:
                design: panel
                size: 200
                entry: {uniform: [0, 4]}
                first_row: from_origin
                enrolled: [0, 1, 2, 3]
                exact: [4]
                censored: {99: [0, 1, 2, 3]}
                max_follow_up: 5
                visits: {gap: {weibull: {rate: 1, shape: 3}}, count: 3}
              chosen: {design: panel, size: 100, first_row: from_origin, enrolled: [1, 2], visits: {gap: 2, count: 3}}
            """,
        ["a chain before onset, and deaths between visits"] = """
            model:
              transitions:
                0->1: {rate: 0.5, covariates: {x: 0.5}}
                1->2: {rate: 0.5, covariates: {y: -0.4}}
                2->3: {rate: 0.3}
            population:
              covariates: {x: {normal: {mean: 0, sd: 1}}, y: {uniform: [0, 1]}}
            samples:
              incident: {design: panel, size: 200, exact: all, censoring: {uniform: [2, 12]}}
              prevalent:
                design: prevalent
                size: 150
                state: 2
                onset_to_entry: {exponential: {rate: 1}}
                max_follow_up: 6
                visits: {gap: {uniform: [0.5, 1]}}
            """,
        ["three states before onset, and a uniform wait"] = """
            model:
              transitions:
                {0->1: {rate: 1}, 1->0: {rate: 0.3}, 1->2: {rate: 0.8}, 2->3: {rate: 0.7}, 3->4: {rate: 0.5}}
            samples:
              incident: {design: follow_up, size: 150, max_follow_up: 8}
              prevalent: {design: prevalent, size: 100, state: 3, onset_to_entry: uniform, censoring: {uniform: [0, 6]}}
            """,
        ["ages, and a wait that has a covariate"] = """
            model:
              time_transform: {weibull: {shape: 3}}
              transitions: {0->1: {rate: 8e-6, covariates: {z: 0.4}}, 0->2: {rate: 2e-6}, 1->2: {rate: 1e-6}}
            population:
              covariates: {z: {bernoulli: 0.5}}
            samples:
              incident: {design: panel, size: 600, entry: {uniform: [20, 60]}, exact: [2], visits: {gap: 5, count: 5}}
              prevalent:
                design: prevalent
                size: 400
                state: 1
                onset_to_entry: {exponential: {rate: 0.08, covariates: {z: 0.3}}}
            """,
        ["gaps that are long beside the sojourns"] = """
            model:
              transitions: {0->1: {rate: 2}, 1->0: {rate: 1.5}, 1->2: {rate: 0.1}}
            samples:
              clinic: {design: panel, size: 150, visits: {gap: {weibull: {rate: 1, shape: 0.7}}, count: 6}}
            """,
    };

    public static string Chain => All["a chain before onset, and deaths between visits"];

    public static ScenarioRunner Runner(string yaml, IBackend backend) =>
        ReplicateTrial.Runner(new Experiment(yaml, "study.yaml"), new(backend));

    /// <summary>The fits of some replicates, which a device has in batches of some size.</summary>
    public static AnalysisResult[] Fits(string yaml, IBackend backend, int first, int count, int batch = int.MaxValue)
    {
        ScenarioRunner runner = Runner(yaml, backend);
        return [.. Enumerable.Range(first, count).Chunk(batch)
            .SelectMany(numbers => runner.Replicates(numbers[0], numbers.Length, new(backend)))
            .SelectMany(fits => fits)];
    }

    public static IEnumerable<Estimate> Rows(AnalysisResult[] fits) => fits.SelectMany(fit => fit.Estimates);

    /// <summary>
    /// Each search takes the information where it stopped, up to 1e-5 standard errors from the top, and a standard
    /// error can change by about as much over that distance.
    /// </summary>
    public static void AssertAgree(AnalysisResult[] expected, AnalysisResult[] found)
    {
        Assert.Equal(expected.Select(Outline), found.Select(Outline));
        Assert.Equal(
            Rows(expected).Select(row => (row.Of, row.Status)), Rows(found).Select(row => (row.Of, row.Status)));
        Assert.All(expected.Zip(found), pair =>
            Assert.Equal(pair.First.LogLikelihood, pair.Second.LogLikelihood, 1e-7 * pair.First.Subjects));
        Assert.All(Rows(expected).Zip(Rows(found)), pair =>
        {
            double error = double.IsNaN(pair.First.StdError) ? 1 : pair.First.StdError;
            Assert.Equal(pair.First.Value, pair.Second.Value, 1e-6 * error);
            Assert.Equal(pair.First.StdError, pair.Second.StdError, 1e-5 * error);
            Assert.Equal(pair.First.Low, pair.Second.Low, 1e-4 * error);
        });

        static string Outline(AnalysisResult fit) =>
            $"{fit.Status} {fit.Subjects} {fit.Message} {string.Join(' ', fit.Warnings)}";
    }
}
