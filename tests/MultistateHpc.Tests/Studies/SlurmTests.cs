using System.Diagnostics;
using System.Text.RegularExpressions;
using MultistateHpc.Cli.Slurm;
using MultistateHpc.Studies.Folder;
using MultistateHpc.Tests.Support;
using static MultistateHpc.Tests.Studies.SmallStudy;

namespace MultistateHpc.Tests.Studies;

public sealed class SlurmTests : IDisposable
{
    private const string AwkwardName = "it's \"$HOME\" `x` 100%j";

    private readonly TempFolder temp = new();

    public void Dispose() => temp.Dispose();

    [Fact]
    public void A_study_with_a_cancelled_task_is_finished_by_submitting_it_again()
    {
        using var cluster = new SlurmCluster();
        string folder = temp[AwkwardName];
        string[] submit = ["submit", temp.Write($"{AwkwardName}.yaml", Yaml), "--out", folder, "--tasks=3"];

        // The tasks are held, so that the second is cancelled before it can finish. Three need two arrays here.
        ToolResult first = cluster.Run("dotnet", [Tool.Assembly, .. submit, "--sbatch=--hold"]);
        Assert.Contains("Submitted 3 of 3 shards (1-3) as job 1, 2, and the merge as job 3", first.Error);
        Assert.Contains("still queued or running", cluster.Run("dotnet", [Tool.Assembly, .. submit]).Error);
        cluster.Run("scancel", "1_2");
        cluster.Run("scontrol", "release", "1_1,2,3");
        string logs = Path.Combine(folder, "checkpoints", "slurm");
        Await(() => File.Exists(Path.Combine(logs, "merge.exit")));
        Assert.Contains("shard 2 of 3 is missing", File.ReadAllText(Path.Combine(logs, "merge.log")));

        ToolResult second = cluster.Run("dotnet", [Tool.Assembly, .. submit, "--wait", "--time=5", "--cpus=2"]);

        Assert.Contains("Submitted 1 of 3 shards (2)", second.Error);
        Assert.Equal(0, second.ExitCode);
        Assert.Contains("well", second.Output);
        Assert.Equal(Expected(Experiment()), Tables(folder));
    }

    [Fact]
    public void A_study_on_two_GPUs_is_interrupted_and_resumed_and_its_merge_books_none()
    {
        string study = temp.Write("study.yaml", Yaml.Replace("replicates: 30", "replicates: 200"));
        string logs = temp["out/checkpoints/slurm"];
        string[] submit =
        [
            "dotnet", Tool.Assembly, "submit", study, "--out", temp["out"], "--tasks=1", "--backend=cuda", "--gpus=2",
            "--partition=gpu", "--time=20",
        ];
        Assert.Equal(0, CudaDouble.Run("", "run", study, "--backend=cuda", "--out", temp["whole"]).ExitCode);
        using var cluster = new SlurmCluster();

        ToolResult refused = cluster.Run(CudaDouble.StartInfo("", [.. submit, "--merge-partition=none"]));
        Assert.Equal(2, refused.ExitCode);
        Assert.Contains("Slurm refused the merge, so nothing was submitted", refused.Error);

        // The node has three cards, and Slurm shows the task two. They are slow, so that it can be interrupted.
        submit = [.. submit, "--merge-partition=tests", "--merge-time=7", "--merge-mem=500M"];
        ProcessStartInfo first = CudaDouble.StartInfo("cards=3 multiprocessors=1 pause_ms=700", submit);
        first.Environment["SBATCH_GRES"] = "gpu:2";
        Match jobs = Regex.Match(cluster.Run(first).Error, @"as job (\d+), and the merge as job (\d+)");
        string merge = cluster.Run("scontrol", "show", "job", jobs.Groups[2].Value).Output;
        Assert.Matches(@"(?s)TimeLimit=00:07:00.*Partition=tests.*MinMemoryNode=500M", merge);
        Assert.DoesNotMatch("gres.gpu", merge);
        Await(() => ShardProgress.Read(temp["out"]) > 0);
        cluster.Run("scancel", jobs.Groups[1].Value);
        Await(() => File.Exists(Path.Combine(logs, "merge.exit")));

        ToolResult second = cluster.Run(CudaDouble.StartInfo("cards=3", [.. submit, "--wait"]));

        Assert.True(second.ExitCode == 0, second.Error);
        string log = string.Concat(Directory.GetFiles(logs, "task-*.log").Select(File.ReadAllText));
        Assert.Matches(@"Using [1-9]\d* of 400 replicates from the checkpoints", log);
        Assert.Contains("on 2 x Stand-in sm_80", log);
        Assert.Equal(Tables(temp["whole"]), Tables(temp["out"]));
        Assert.Contains("\"backend\": \"cuda\"", File.ReadAllText(temp["out/run.json"]));

        ToolResult idle = cluster.Run(
            "dotnet", Tool.Assembly, "submit", study, "--out", temp["idle"], "--tasks=1", "--partition=gpu",
            "--sbatch=--gres=gpu:1", "--wait");
        Assert.Contains("warning: this job was given a GPU and does not use it: the work is too short", idle.Error);
    }

    [Theory]
    [InlineData("--gres=gpu:1 --gpus=2 -G1 --gpus-per-task=1 --mem-per-gpu=1G --hold", "", "--hold")]
    [InlineData("--gres=gpu:a100:2,scratch:10 --tres-per-task=gres/gpu=1", "", "--gres=scratch:10")]
    [InlineData("--partition=gpu --qos=gpu --time=9", "--time=1", "--partition=gpu --qos=gpu --time=1")]
    [InlineData("--partition=gpu -Ca100 --qos=gpu --account=lab", "--partition=cpu", "--account=lab --partition=cpu")]
    [InlineData("--mem-per-cpu=1G", "--mem=8G", "--mem=8G")]
    public void The_merge_keeps_what_is_not_about_GPUs_or_replaced(string tasks, string own, string merge) =>
        Assert.Equal(
            merge.Split(' '),
            MergeResources.From(tasks.Split(' '), own.Split(' ', StringSplitOptions.RemoveEmptyEntries)));

    [Fact]
    public void A_dry_run_prints_the_scripts_with_every_resource_and_writes_nothing()
    {
        ProcessStartInfo start = Tool.StartInfo(
            "submit", temp.Write("study.yaml", Yaml), "--out", temp["a b"], "--tasks=8", "--dry-run", "--set=n=2*25",
            "--partition=long", "--account=$lab", "--time=1:00:00", "--mem=2G", "--cpus=4", "--gpus=a100:1");

        // With no settings to read, Slurm's commands ask no cluster.
        start.Environment["SLURM_CONF"] = temp.Write("empty.conf", "");
        ToolResult result = Tool.Run(start);

        Assert.Equal(0, result.ExitCode);
        Assert.Contains("--array=1-8", result.Output);
        Assert.Contains(
            "--cpus-per-task=4 --partition=long '--account=$lab' --time=1:00:00 --mem=2G --gpus=a100:1", result.Output);
        Assert.Contains("--set 'n=2*25'", result.Output);
        Assert.Contains("--dependency=afterany:", result.Output);
        Assert.False(Path.Exists(temp["a b"]));
    }
}
