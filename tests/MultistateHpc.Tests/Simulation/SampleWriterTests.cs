using MultistateHpc.Data;
using MultistateHpc.Designs;
using MultistateHpc.Designs.Panel;
using MultistateHpc.Designs.Prevalent;
using MultistateHpc.Designs.Registry;
using MultistateHpc.Designs.Survey;
using MultistateHpc.Tests.Support;

namespace MultistateHpc.Tests.Simulation;

public class SampleWriterTests
{
    private const string Model = """
        model:
          transitions:
            well->mild: {rate: 0.3, covariates: {g: [0.5]}}
            mild->severe: {rate: 0.3}
            well->other death: {rate: 0.05}
            mild->other death: {rate: 0.1}
            severe->other death: {rate: 0.1}
            severe->dead: {rate: 0.3}
        population:
          covariates: {g: {categorical: {a: 0.5, "b, c": 0.5}}, z: {normal: [0, 1]}}
          births: {uniform: [1990, 2000]}

        """;

    [Theory]
    [InlineData("panel, exact: [dead]", "visits: {gap: {uniform: [0.5, 2]}, count: 6, dropout: 0.1}")]
    [InlineData("panel, exact: all", "censoring: {uniform: [0, 9]}, visits: [1, 2]")]
    [InlineData("panel, exact: [dead], censored: {99: [well, mild, severe]}", "visits: {gap: 1}, max_follow_up: 4.5")]
    [InlineData("panel, misclassified: {mild: {severe: 0.2}}, error_free: sure", "visits: [1, 2, 3, 4]")]
    [InlineData("panel, exact: [dead], outcomes: {y: {law: poisson, mean: 3, codes: {dead: D}}}", "visits: [1, 2, 3]")]
    [InlineData(
        "registry, state: [mild, severe], initial: {well: 1}, outcomes: {y: {law: lognormal, meanlog: 1, sdlog: 1}}",
        "visits: [1, 2]")]
    [InlineData("follow_up", "censoring: {uniform: [0, 20]}, entry: {uniform: [0, 2]}")]
    [InlineData("prevalent, state: mild, onset_to_entry: {uniform: [0, 3]}", "censoring: 5")]
    [InlineData("prevalent, state: mild, onset_to_entry: {uniform: [0, 3]}", "visits: {gap: 1, count: 4}")]
    [InlineData("survey, onsets: {mild: first, severe: second}", "recall: {noise: 3}")]
    [InlineData("registry, state: [mild, severe], onsets: {mild: first}", "censoring: {uniform: [0, 5]}")]
    [InlineData("registry, state: mild, exact: [dead], censored: {9: [mild, severe]}", "visits: [1, 2], censoring: 3")]
    public void A_written_sample_reads_back_the_same(string shared, string simulated)
    {
        using var folder = new TempFolder();
        SampleSource source = Drawn.Source($"{Model}samples: {{s: {{design: {shared}, size: 300, {simulated}}}}}");
        Sample drawn = TestExperiment.Replicate().Sample(source);
        string file = folder.Write("s.csv", Drawn.Csv(source, drawn));
        Sample read = Drawn.Source($"{Model}samples: {{s: {{design: {shared}, file: '{file}'}}}}").Data;
        Assert.Equal(300, read.Subjects);
        Assert.Equal(Drawn.Csv(source, drawn), Drawn.Csv(source, read with { Covariates = Only(drawn, read) }));
        Assert.Equal((drawn as PanelSample)?.ObservationTypes, (read as PanelSample)?.ObservationTypes);
        Assert.Equal((drawn as PrevalentSample)?.Death, (read as PrevalentSample)?.Death);
    }

    [Theory]
    [InlineData("survey", 0)]
    [InlineData("survey", 3)]
    [InlineData("registry, state: 1", 0)]
    public void Only_those_born_in_a_state_recall_the_origin(string design, double origin)
    {
        using var folder = new TempFolder();
        string start = $$"""
            model: {origin: {{origin}}, transitions: {0->1: {rate: 0.2}, 1->2: {rate: 0.1} } }
            population:
              covariates: {born_ill: {bernoulli: 0.3} }
              initial: {0: {by: born_ill, values: [1, 0]}, 1: {by: born_ill, values: [0, 1]} }
              births: {uniform: [1990, 2000]}
            samples:
              s: {design: {{design}}, onsets: {1: onset},
            """;
        SampleSource source = Drawn.Source(start + " size: 500, recall: {noise: 5, drift: 0.1}}");
        string file = folder.Write("s.csv", Drawn.Csv(source, TestExperiment.Replicate().Sample(source)));
        Sample read = Drawn.Source($"{start} file: '{file}'}}").Data;

        double[] born = read.Covariates.Find("born_ill").Values;
        born = read is RegistrySample rows ? Rows.Take(born, rows.First[..^1]) : born;
        double[] ages = ((read as SurveySample)?.Onsets ?? ((RegistrySample)read).Onsets)[0].Ages;
        Assert.Contains(1, born);
        Assert.Equal(born.Select(flag => flag == 1), ages.Select(age => age == origin));
    }

    [Theory]
    [InlineData(1000, 1000)]
    [InlineData(1_000_001, 4)]
    public void A_survey_is_written_as_counts_only_when_it_is_large(int people, int lines)
    {
        using var folder = new TempFolder();
        const string model = "model: {transitions: {1->2: {rate: 0.1}, 2->3: {rate: 0.1}}}\n";
        SampleSource source = Drawn.Source(
            $"{model}population: {{births: {{cohorts: {{ages: [5, 9]}}}}}}\n"
            + $"samples: {{s: {{design: survey, size: {people}}}}}");
        string file = folder.Write("s.csv", Drawn.Csv(source, TestExperiment.Replicate().Sample(source)));
        var read = (SurveySample)Drawn.Source($"{model}samples: {{s: {{design: survey, file: '{file}'}}}}").Data;
        Assert.Equal((lines, people), (read.Subjects, read.Counts?.Sum() ?? read.Subjects));
    }

    [Fact]
    public void Simulate_writes_the_first_replicate_and_keeps_to_its_folder()
    {
        using var folder = new TempFolder();
        const string samples = "samples: {cohort: {design: follow_up, size: n}, ../up: {design: survey, size: 5}}";
        string file = folder.Write("study.yaml", $"parameters: {{n: 5}}\nseed: 3\n{Model}{samples}\nanalyses: {{}}");
        ToolResult result = Tool.Run("simulate", file, "--out", folder["out"], "--set", "n=20", "--seed", "1");
        Assert.True(result.ExitCode == 0, result.Error);
        SampleSource source = Drawn.Source($"parameters: {{n: 20}}\n{Model}{samples}");
        Assert.Equal(
            Drawn.Csv(source, TestExperiment.Replicate().Sample(source)), File.ReadAllText(folder["out/cohort.csv"]));
        Assert.Equal(2, Directory.GetFiles(folder["out"]).Length);
        Assert.Equal([file], Directory.GetFiles(folder.Root));

        folder.Write("out/cohort.csv", "id,notes\n1,precious\n");
        Assert.Equal(2, Tool.Run("simulate", file, "--out", folder["out"]).ExitCode);
        Assert.Contains("precious", File.ReadAllText(folder["out/cohort.csv"]));
    }

    private static Covariates Only(Sample drawn, Sample read) =>
        new(read.Covariates.Rows, [.. drawn.Covariates.Names.Select(read.Covariates.Find)]);
}
