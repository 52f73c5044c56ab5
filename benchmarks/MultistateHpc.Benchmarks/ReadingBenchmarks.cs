using BenchmarkDotNet.Attributes;
using MultistateHpc.Designs;
using MultistateHpc.Experiments;

namespace MultistateHpc.Benchmarks;

/// <summary>Reading and checking a panel with two covariates. Ten times the rows should take under 12 times.</summary>
[MemoryDiagnoser(displayGenColumns: false)]
public class ReadingBenchmarks
{
    private const int Million = 1_000_000;
    private const int Visits = 10;

    private string folder = "";

    [GlobalSetup]
    public void WriteFiles()
    {
        folder = Directory.CreateTempSubdirectory("multistate-").FullName;
        foreach (int rows in (int[])[Million, 10 * Million])
        {
            File.WriteAllLines(Path.Combine(folder, $"{rows}.csv"), Lines(rows));
        }
    }

    [Benchmark(Baseline = true)]
    public int OneMillionRows() => Read(Million);

    [Benchmark]
    public int TenMillionRows() => Read(10 * Million);

    [GlobalCleanup]
    public void DeleteFiles() => Directory.Delete(folder, recursive: true);

    private static IEnumerable<string> Lines(int rows)
    {
        var random = new Random(1);
        yield return "subject,time,state,dose,arm";
        for (int subject = 0; subject < rows / Visits; subject++)
        {
            (double time, int state, double dose) = (0, 1, random.NextDouble());
            for (int visit = 0; visit < Visits; visit++)
            {
                yield return $"{subject},{time:F6},{state},{dose:F4},{(subject % 2 == 0 ? "placebo" : "active")}";
                time += 0.5 + random.NextDouble();
                state += state < 3 && random.Next(5) == 0 ? 1 : 0;
            }
        }
    }

    private int Read(int rows)
    {
        string yaml = $$"""
            model: {transitions: [1->2, 2->3, 3->4]}
            samples: {visits: {design: panel, file: {{rows}}.csv} }
            analyses: {}
            """;
        Sample sample = new Experiment(yaml, Path.Combine(folder, "read.yaml")).Scenario().Samples[0].Data!;
        return sample.Covariates.Names.Sum(name => sample.Covariates.Find(name)!.Values.Length);
    }
}
