using System.CommandLine;

namespace MultistateHpc.Cli;

internal static class Program
{
    public static int Main(string[] args)
    {
        RootCommand root = new("Simulates and fits multistate disease models.")
        {
            RunCommand.Create(),
            CheckCommand.Create(),
            SimulateCommand.Create(),
            InitCommand.Create(),
            DevicesCommand.Create(),
            BenchCommand.Create(),
            SubmitCommand.Create(),
            MergeCommand.Create(),
        };
        return root.Parse(args).Invoke();
    }
}
