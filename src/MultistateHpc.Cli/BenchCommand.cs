using System.CommandLine;
using MultistateHpc.Compute;
using MultistateHpc.Input;
using MultistateHpc.Reporting;
using MultistateHpc.Results;
using MultistateHpc.Studies.Speed;

namespace MultistateHpc.Cli;

/// <summary>Times the same work on every backend and vector width that works, and checks that they agree.</summary>
internal sealed class BenchCommand
{
    private const double LargestSize = 100;
    private const double SecondsForEach = 0.25;

    private readonly Option<string> output = ExperimentOptions.Value("--out", "FILE", "Saves the timings as CSV.");

    private readonly Option<string> size = ExperimentOptions.Value(
        "--size", "X", "Multiplies the size of the work. The default is 1; a GPU needs 20 or more to be full.");

    private readonly Option<string> threads =
        ExperimentOptions.Value("--threads", "N", "The threads to use. The default is every core.");

    private readonly Option<string[]> backends = new("--backend")
    {
        Description = "Times only this backend, beside cpu. May be repeated.",
    };

    public static Command Create()
    {
        var bench = new BenchCommand();
        bench.backends.AcceptOnlyFromAmong([.. Backends.Names.Except(["auto"])]);
        Command command = new("bench", "Times the same work on every backend, and checks that their answers agree.")
        {
            bench.output, bench.size, bench.threads, bench.backends,
        };
        command.SetAction(bench.Run);
        return command;
    }

    private static void Print(List<Timing> timings)
    {
        IGrouping<BackendOption, Timing>[] options = [.. timings.GroupBy(timing => timing.Option)];
        Heading[] columns =
            [new("work", false), new("cpu, per second"), .. options.Select(option => new Heading(Title(option.Key)))];
        TextPage.Write(Console.Out, new TextTable("Speed as a ratio to cpu; higher is faster", columns, [
            .. options[0].Select(cpu => (string[])
            [
                cpu.Trial.Name,
                $"{Digits.Round(cpu.PerSecond)} {cpu.Trial.Unit}",
                .. options.Select(option => Ratio(option.FirstOrDefault(timing => timing.Trial == cpu.Trial))),
            ]),
        ]));

        columns = [new("work", false), new("backend", false), new("launches"), new("bytes copied")];
        TextPage.Write(Console.Out, new TextTable("Traffic for each evaluation on a device", columns, [
            .. timings.Where(timing => timing.Launches > 0).Select(timing => (string[])
                [timing.Trial.Name, timing.Option.Label, Digits.Round(timing.Launches), Digits.Fixed(timing.Bytes, 0)]),
        ]));
    }

    private static string Title(BackendOption option) =>
        option.Backend is CpuBackend cpu ? (cpu.Bits == 64 ? "cpu scalar" : $"cpu {cpu.Bits}") : option.Label;

    private static string Ratio(Timing? timing) =>
        timing is null ? "" : timing.Agrees ? Digits.Round(timing.Ratio, 2) : "WRONG";

    private static int Conclude(List<Timing> timings)
    {
        foreach (Timing wrong in timings.Where(timing => !timing.Agrees))
        {
            string how = double.IsNaN(wrong.Seconds) ? "gave no answer" : "differs from cpu";
            Messages.Error($"{Title(wrong.Option)} {how} in {wrong.Trial.Name}.");
        }

        if (!timings.TrueForAll(timing => timing.Agrees))
        {
            return ExitCode.Failure;
        }

        BackendOption best = timings.Where(timing => timing.Trial is ReplicateTrial && timing.Option.Name != "cpu")
            .Where(timing => timing.Ratio > 1)
            .MaxBy(timing => timing.Ratio)?.Option ?? timings[0].Option;
        string largest = Digits.Round(timings.Max(timing => timing.Difference), 1);
        Console.WriteLine($"All answers agree; the largest difference is {largest}.");
        Console.WriteLine($"Whole replicates are fastest on {best.Label} ({best.Description}).");
        return ExitCode.Done;
    }

    private int Run(ParseResult parsed)
    {
        double scale = Size(parsed);
        int cores = (int?)ExperimentOptions.Whole(parsed, threads, 1, 4096) ?? Environment.ProcessorCount;
        using FileStream? file = Open(parsed.GetValue(output));
        var test = new SpeedTest(cores, TimeSpan.FromSeconds(SecondsForEach * Math.Min(1, scale)), Interrupt.Token);
        List<Timing> timings = Time(test, Trials.All(scale), parsed.GetValue(backends) ?? []);
        if (file is not null)
        {
            file.SetLength(0);
            CsvWriter.Write(SpeedTest.Table(timings), file);
        }

        Print(timings);
        return Conclude(timings);
    }

    /// <summary>A bad path is found before the work, and an older file is kept until the work is done.</summary>
    private static FileStream? Open(string? path)
    {
        try
        {
            return path is null ? null : File.OpenWrite(path);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new InputException($"--out '{path}' cannot be written: {error.Message}");
        }
    }

    private static List<Timing> Time(SpeedTest test, IReadOnlyList<Trial> trials, string[] named)
    {
        List<BackendOption> options =
            [.. BackendSurvey.All(name => name == "cpu" || named.Length == 0 || named.Contains(name))];
        if (options.Find(one => named.Contains(one.Name) && !options.Exists(Usable(one.Name))) is { } missing)
        {
            throw new InputException($"--backend {missing.Refusal}");
        }

        List<Timing> timings = [];
        foreach (BackendOption option in options)
        {
            using IBackend? backend = option.Backend;
            Messages.Note(backend is null ? option.Refusal : $"Timing {option.Label} ({option.Description}).");
            try
            {
                timings.AddRange(trials
                    .Where(trial => backend is not null && SpeedTest.Applies(trial, backend))
                    .Select(trial => test.Time(trial, option)));
            }
            catch (BackendException error)
            {
                timings.Add(new(trials[^1], option, double.NaN, double.NaN, double.PositiveInfinity));
                Messages.Error($"{option.Label} failed: {error.GetBaseException().Message}");
            }
        }

        return timings;

        static Predicate<BackendOption> Usable(string name) => other => other.Name == name && other.Backend is not null;
    }

    private double Size(ParseResult parsed) => parsed.GetValue(size) is not { } text ? 1
        : Numerals.Parse(text) is double value and > 0 and <= LargestSize ? value
        : throw new InputException($"--size must be a number above 0 and at most {LargestSize}, but is '{text}'.");
}
