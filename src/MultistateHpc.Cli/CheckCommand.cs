using System.CommandLine;
using System.Text.RegularExpressions;
using MultistateHpc.Compute;
using MultistateHpc.Data;
using MultistateHpc.Data.Tables;
using MultistateHpc.Designs;
using MultistateHpc.Estimation;
using MultistateHpc.Experiments;
using MultistateHpc.Input;
using MultistateHpc.Reporting;
using MultistateHpc.Studies;
using MultistateHpc.Studies.External;
using MultistateHpc.Studies.Work;

namespace MultistateHpc.Cli;

/// <summary>Reads an experiment and its data, and shows what was read, every fault and the size of the job.</summary>
internal static class CheckCommand
{
    private const int LongestTrial = 10;

    public static Command Create()
    {
        Command command = new("check", "Checks an experiment and its data, and shows what was read.");
        var options = new ExperimentOptions(command);
        command.SetAction(parsed => Check(options.Load(parsed), options.Threads(parsed)));
        return command;
    }

    private static void Check(Experiment experiment, int threads)
    {
        var faults = new Faults();
        Scenario? scenario = null;
        faults.Try(() => scenario = experiment.Scenario(1, new(new CpuBackend(), threads, Interrupt.Token)));
        DataFiles files = experiment.File.Files;
        if (scenario is null)
        {
            ReadNamedCovariates(experiment, faults);
        }

        foreach (DataTable table in files.Tables)
        {
            TextPage.Write(Console.Out, DataOverview.Columns(table));
        }

        foreach (Sample sample in scenario?.Samples.Select(source => source.Data).OfType<Sample>() ?? [])
        {
            TextPage.Write(Console.Out, DataOverview.Counts(SampleCounts.Of(sample)));
        }

        faults.Try(() => Account(scenario));
        foreach (string warning in files.Warnings.Concat(scenario?.CostWarnings() ?? []))
        {
            Messages.Warn(warning);
        }

        Inspect(scenario?.Analyses ?? [], faults);
        faults.ThrowIfAny();
        Describe(experiment, scenario!);
        TryOut(experiment, scenario!, threads);
        Console.WriteLine("No faults were found.");
    }

    private static void Account(Scenario? scenario)
    {
        foreach (string line in scenario?.Accounts() ?? [])
        {
            Console.WriteLine(Printable.Escape(line));
        }
    }

    /// <summary>
    /// A fault in a sample stops the reading before any analysis asks for covariates. So that theirs are reported in
    /// the same pass, this reads the columns that the model and the analyses mention.
    /// </summary>
    private static void ReadNamedCovariates(Experiment experiment, Faults faults)
    {
        string text = $"{experiment.Root.Optional("model")?.Node} {experiment.Root.Optional("analyses")?.Node}";
        foreach (Covariates covariates in experiment.File.Files.Tables.Select(table => table.Covariates()))
        {
            foreach (string name in covariates.Names.Where(IsMentioned))
            {
                faults.Try(() => covariates.Find(name));
            }
        }

        bool IsMentioned(string name) => Regex.IsMatch(
            text, $@"(?<!\w){Regex.Escape(name)}(?!\w)", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant);
    }

    /// <summary>Says what the analyses would say of their settings and files. Simulations get a trial.</summary>
    private static void Inspect(IReadOnlyList<Analysis> analyses, Faults faults)
    {
        var replicate = new Replicate(default, ComputeContext.Default, detailed: false);
        List<string> warnings = [.. analyses.SelectMany(analysis => analysis.Doubts)];
        foreach (Analysis analysis in analyses.Where(analysis => !analysis.Context.IsSimulated))
        {
            faults.Try(() => warnings.AddRange(analysis.Inspect(replicate).Select(text => $"{analysis.Name}: {text}")));
        }

        warnings.ForEach(Messages.Warn);
    }

    private static void Describe(Experiment experiment, Scenario scenario)
    {
        List<string> lines = [];
        if (scenario.Graph is { } graph)
        {
            lines.Add($"Model: {Count(graph.Count, "state")} and {Count(graph.Transitions.Count, "transition")} "
                + $"({string.Join(", ", graph.Transitions.Select(move => move.Label))}).");
        }

        lines.AddRange(scenario.Samples.Where(sample => sample.Data is null).Select(
            sample => $"Sample {sample.Name}: {sample.Design}, simulated from about {Count(sample.Size, "life")}."));
        foreach (Analysis analysis in scenario.Analyses)
        {
            lines.Add($"Analysis {analysis.Name}: {analysis.Context.Method}"
                + (analysis.Estimands.Count > 0 ? $", {Count(analysis.Estimands.Count, "estimate")}." : "."));
            lines.AddRange(analysis.Describe(ComputeContext.Default.Backend).Select(line => $"  {line}"));
        }

        lines.AddRange(ExternalRun.CommandLines(experiment).Select(
            command => $"With --allow-external, a run starts this, which is not tried or timed here. {command}"));
        long fits = (long)experiment.Scenarios * experiment.Replicates * scenario.Analyses.Count;
        lines.Add($"Job: {Count(experiment.Scenarios, "scenario")} x {Count(experiment.Replicates, "replicate")} x "
            + $"{Count(scenario.Analyses.Count, "analysis")} = {Count(fits, "fit")}.");
        Console.WriteLine(PlainText.Clean(string.Join('\n', lines.Select(Printable.Message))));
    }

    /// <summary>Checks the rest of a sweep, and estimates the cost by a short trial. Files are not fitted.</summary>
    private static void TryOut(Experiment experiment, Scenario scenario, int threads)
    {
        if (experiment is { ReadsFiles: true, IsSimulated: false })
        {
            Runner.Check(experiment);
            return;
        }

        using var trial = CancellationTokenSource.CreateLinkedTokenSource(Interrupt.Token);
        trial.CancelAfter(TimeSpan.FromSeconds(LongestTrial));
        try
        {
            if (experiment.Replicates > 1 && experiment.Analyses.Any(entry => entry.IsLikelihood))
            {
                Console.WriteLine(Printable.Message(WholeReplicates.Describe(scenario, trial.Token)));
            }

            Console.WriteLine(StudyCost.Estimate(experiment, threads, trial.Token).Sentence);
        }
        catch (OperationCanceledException) when (!Interrupt.Token.IsCancellationRequested)
        {
            Console.WriteLine($"A trial did not end within {LongestTrial} s, so the time of a run was not estimated.");
        }
    }

    private static string Count(long count, string noun) => count == 1 ? $"1 {noun}" : noun switch
    {
        "analysis" => $"{count} analyses",
        "life" => $"{count} lives",
        _ => $"{count} {noun}s",
    };
}
