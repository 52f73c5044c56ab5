using System.CommandLine;
using MultistateHpc.Compute;
using MultistateHpc.Reporting;

namespace MultistateHpc.Cli;

/// <summary>Lists each backend and device after trying it, with the reason for any that cannot be used.</summary>
internal static class DevicesCommand
{
    public static Command Create()
    {
        Command command = new("devices", "Lists the backends and devices, and says why any cannot be used.");
        command.SetAction(_ => List());
        return command;
    }

    private static void List()
    {
        List<string[]> rows = [];
        List<string> problems = [];
        foreach (BackendOption option in BackendSurvey.All(_ => true))
        {
            Interrupt.Token.ThrowIfCancellationRequested();
            using IBackend? backend = option.Backend;
            if (backend is CpuBackend cpu && cpu.Bits != CpuBackend.Widest)
            {
                continue;
            }

            string cores = backend is CpuBackend ? $", {Environment.ProcessorCount} threads" : "";
            rows.Add([option.Name, $"{option.Device}", backend is null ? "no" : "yes", option.Description + cores]);
            if (backend is null)
            {
                problems.Add(option.Refusal);
            }
        }

        Heading[] columns = [new("backend", false), new("device"), new("usable", false), new("what it is", false)];
        TextPage.Write(Console.Out, new TextTable("Backends", columns, rows));
        problems.ForEach(problem => TextPage.Write(Console.Out, new Paragraph(problem)));
        Console.WriteLine("Choose with --backend and --device. 'multistate bench' shows which is fastest.");
    }
}
