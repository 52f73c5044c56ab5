using System.CommandLine;
using MultistateHpc.Studies;

namespace MultistateHpc.Cli;

/// <summary>multistate merge: the tables and report of a study that ran in shards.</summary>
internal static class MergeCommand
{
    public static Command Create()
    {
        var folder = new Argument<string>("DIR") { Description = "The results folder that the shards were given." };
        var command = new Command("merge", "Joins the shards of a study, and writes its tables and report.") { folder };
        var output = new OutputOptions(command);
        command.SetAction(parsed =>
        {
            string path = parsed.GetRequiredValue(folder);
            using RunResult result = Runner.Merge(output.Read(parsed, path), asked => output.Tables(parsed, asked));
            return Finish.Tell(result, path, output.Quiet(parsed));
        });
        return command;
    }
}
