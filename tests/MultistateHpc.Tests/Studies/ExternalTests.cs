using System.Diagnostics;
using MultistateHpc.Experiments;
using MultistateHpc.Studies;
using MultistateHpc.Tests.Support;
using static MultistateHpc.Tests.Studies.SmallStudy;
using static MultistateHpc.Tests.Support.Written;

namespace MultistateHpc.Tests.Studies;

/// <summary>The method external, with a program in awk, and the samples that 'simulate' writes for one.</summary>
public sealed class ExternalTests : IDisposable
{
    private const string Study = """
        replicates: 20
        parameters: {hr: 0.6}
        model:
          transitions:
            alive->dead: {rate: 0.2, covariates: {treated: log(hr)}}
        population:
          covariates: {treated: {bernoulli: 0.5}, idle: {bernoulli: 0.5}}
        samples:
          the trial: {design: follow_up, size: 80, censoring: {uniform: [1, 8]}}
        analyses:
          likelihood: {}
          mine: {method: external, command: [sh, my rates.sh], timeout: 60}

        """;

    /// <summary>The exponential model's estimate. MISHAP runs before the row of each replicate r is written.</summary>
    private const string Rates = """
        exec awk -F, 'NR > 1 { seen[$2] = 1; last = $2; events[$2, $8] += $5 != ""; risk[$2, $8] += $7 - $6 }
        END {
          print "replicate,target,term,estimate,std_error"
          for (r = 1; r <= last; r++) if (r in seen) {
            MISHAP
            printf "%d,alive->dead,treated,%.17g,%.17g\n", r,
              log(events[r, 1] / risk[r, 1] / events[r, 0] * risk[r, 0]), sqrt(1 / events[r, 0] + 1 / events[r, 1])
          }
        }' "$1/the trial.csv" > "$2"

        """;

    private readonly TempFolder temp = new();

    public ExternalTests() => Assert.SkipWhen(OperatingSystem.IsWindows(), "The program needs sh and awk.");

    public void Dispose() => temp.Dispose();

    [Fact]
    public void A_program_is_scored_as_the_method_that_it_equals()
    {
        Run(Write(), Allowed("out"));

        Dictionary<string, string>[] estimates = Rows("out/estimates.csv", "term", "treated");
        Assert.Equal(40, estimates.Length);
        Dictionary<string, string>[] scores = Rows("out/performance.csv", "term", "treated");
        foreach (Dictionary<string, string>[] pair in estimates.Chunk(2).Append(scores))
        {
            Assert.Equal(["likelihood", "mine"], pair.Select(row => row["analysis"]));
            string[] columns = ["estimate", "std_error", "conf_low", "p_value", "truth", "bias", "coverage", "power"];
            Assert.All(
                columns.Append("relative_efficiency").Where(pair[0].ContainsKey),
                column => Assert.Equal(Number(pair[0][column]), Number(pair[1][column]), 1e-4));
        }
    }

    [Theory]
    [InlineData("""print "no luck in " FILENAME > "/dev/stderr"; exit 7""", "exit code 7. It said: no luck in TEMP/")]
    [InlineData("continue", "no rows for this replicate")]
    [InlineData("exit 0", "no rows for this replicate")]
    [InlineData("""print r ",alive->dead,treated,big,1"; continue""", "'big' in 'estimate' is not a number")]
    [InlineData("""print r ",alive->dead,treated,1,1" """, "two rows for the term 'treated'")]
    [InlineData("""print r ",alive->dead,treated,1,-1"; continue""", "a std_error is below 0")]
    [InlineData("""print "99,alive->dead,treated,1,1" """, "'99' was not in its batch")]
    [InlineData("""print r ",alive->dead"; continue""", "a row has 2 cells")]
    [InlineData("""print r ",alive->dead,treated,NA,NA"; continue""", "gave no estimate")]
    public void A_mishap_costs_only_its_replicates_however_the_work_is_split(string mishap, string reason)
    {
        Experiment experiment = Write($"if (r == 1 || r == 13) {{ {mishap} }}");

        Run(experiment, Allowed("whole"));
        Runner.RunShard(experiment, new(2, 2), Allowed("shards") with { Threads = 2 });
        Runner.RunShard(experiment, new(1, 2), Allowed("shards"));
        File.Delete(temp["my rates.sh"]);
        Runner.Merge(Into(temp["shards"])).Dispose();

        Assert.Equal(Tables(temp["whole"]), Tables(temp["shards"]));
        Assert.Equal(["1", "13"], Rows("whole/estimates.csv", "status", "failed").Select(row => row["replicate"]));
        Assert.Equal(2, File.ReadLines(temp["whole/fits.csv"]).Count(line => line.Contains(reason)));
        Dictionary<string, string> score = Assert.Single(Rows("whole/performance.csv", "analysis", "mine"));
        Assert.Equal(("18", "2", Math.Log(0.6)), (score["replicates"], score["failed"], Number(score["truth"])));
    }

    [Fact]
    public void A_program_that_hangs_is_ended_at_its_timeout()
    {
        string study = Study.Replace("timeout: 60", "timeout: 1.5").Replace("replicates: 20", "replicates: 3");

        Run(Write("""if (r == 2) { fflush(); system("sleep 100") }""", study), Allowed("out"));

        Assert.Equal("2", Assert.Single(Rows("out/fits.csv", "status", "failed"))["replicate"]);
        Assert.Contains("within its timeout of 1.5 s", File.ReadAllText(temp["out/fits.csv"]));
    }

    [Fact]
    public void Rows_that_the_first_replicate_lacks_have_their_truth()
    {
        const string Late = """print r ",alive->dead,log_rate,-1,1\n" r ",alive->dead,idle,1,1\n" r ",a,b,1,1" """;

        Run(Write($"if (r > 9) {Late}"), Allowed("out"));

        Assert.Equal(
            [("treated", Math.Log(0.6)), ("log_rate", Math.Log(0.2)), ("idle", 0), ("b", double.NaN)],
            Rows("out/performance.csv", "analysis", "mine").Select(row => (row["term"], Number(row["truth"]))));
    }

    [Fact]
    public void A_program_has_the_limit_of_the_method_that_it_equals()
    {
        const string Limit = "limit: {size: 20000}";

        Run(Write("", Study.Replace("{}", $"{{{Limit}}}").Replace("timeout: 60", Limit)), Allowed("out"));

        Dictionary<string, string>[] pair = Rows("out/limits.csv", "term", "treated");
        Assert.Equal(Math.Log(0.6), Number(pair[1]["estimate"]), 4 * Number(pair[1]["estimate_mcse"]));
        Assert.Equal(1, Number(pair[1]["unit_sd"]) / Number(pair[0]["unit_sd"]), 0.02);
    }

    [Fact]
    public void A_program_that_never_works_stops_a_run_and_any_shard()
    {
        Experiment experiment = Write("""print "no package called msm" > "/dev/stderr"; exit 1""");

        string whole = Refusal(experiment);
        Exception shard = Assert.Throws<InputException>(() => Runner.RunShard(experiment, new(2, 2), Allowed("part")));

        Assert.Contains("line 12: 'mine' failed on each of the first 8 replicates", whole);
        Assert.EndsWith("It said: no package called msm", whole);
        Assert.Equal(whole, shard.Message);
    }

    [Theory]
    [InlineData("sh my.sh", "write the command as a list")]
    [InlineData("[my rates.sh, x]", "Write './my rates.sh'")]
    [InlineData("[./my rates.sh]", "cannot be started: Permission denied")]
    [InlineData("[]", "needs a 'command'")]
    public void A_command_that_cannot_start_is_explained(string command, string advice) =>
        Assert.Contains(advice, Refusal(Write("", Study.Replace("[sh, my rates.sh]", command))));

    [Fact]
    public void Nothing_is_run_without_leave()
    {
        Write("", Study.Replace("timeout: 60", "limit: true")
            + "precision: {measure: bias, mcse: 0.1, analyses: [mine]}\n");
        temp.Write("my rates.sh", "touch ran");
        string file = temp["study.yaml"];

        ToolResult check = Tool.Run("check", file);
        ToolResult run = Tool.Run("run", file, "--out", temp["out"]);
        ToolResult shard = Tool.Run("run", file, "--out", temp["out"], "--shard=1/2");

        Assert.Equal((0, 2, 2), (check.ExitCode, run.ExitCode, shard.ExitCode));
        Assert.All([check.Output, run.Error, shard.Error], text => Assert.Contains("mine: sh 'my rates.sh'", text));
        Assert.Throws<InputException>(
            () => MultistateExperiment.Load(file).Run(cancellation: TestContext.Current.CancellationToken));
        Assert.False(Path.Exists(temp["ran"]) || Path.Exists(temp["out"]));
    }

    [Fact]
    public void A_study_goes_on_only_with_the_same_command_and_script()
    {
        Run(Write("", Study.Replace("replicates: 20", "replicates: 5")), Allowed("out"));
        Assert.Equal(15, Run(Write(), Allowed("out")));
        Run(Write(), Allowed("whole"));
        Assert.Equal(Tables(temp["whole"]), Tables(temp["out"]));

        Assert.Contains("my rates.sh", Refusal(Write("x = 1")));
        Assert.Contains("command", Refusal(Write("", Study.Replace("[sh,", "[sh, -e,"))));
    }

    /// <summary>A terminal signals the program too, which may then end before its own children.</summary>
    [Theory]
    [InlineData("$PPID")]
    [InlineData("$PPID $$")]
    public void An_interrupted_run_leaves_no_program_and_no_temporary_file(string signalled)
    {
        Write();
        temp.Write("my rates.sh", $"mktemp; sleep 100 & echo $! > child; sleep 1; kill -TERM {signalled}; wait");
        ProcessStartInfo start = Tool.StartInfo(
            "run", temp["study.yaml"], "--allow-external", "--threads=1", "--out", temp["out"]);
        start.Environment["TMPDIR"] = Directory.CreateDirectory(temp["tmp"]).FullName;

        Assert.Equal(130, Tool.Run(start).ExitCode);
        Assert.Empty(Directory.GetFileSystemEntries(temp["tmp"]));
        string status = $"/proc/{File.ReadAllText(temp["child"]).Trim()}/status";
        Assert.False(File.Exists(status) && File.ReadAllText(status).Contains("(sleeping)"));
    }

    [Fact]
    public void Simulate_writes_the_very_samples_that_a_program_is_given()
    {
        Experiment experiment = Write("", Study.Replace(": 20", ": 3") + "sweep: {grid: {hr: [1, 2]}}");
        temp.Write("my rates.sh", "cp \"$1/the trial.csv\" last.csv\n" + Rates.Replace("MISHAP", ""));
        Run(experiment, Allowed("out"));

        Tool.Run("simulate", temp["study.yaml"], "--replicates=3", "--scenario=2", "--out", temp["all"]);
        Tool.Run("simulate", temp["study.yaml"], "--replicates=1-1,3-3", "--scenario=2", "--out", temp["some"]);

        string[] given = File.ReadAllLines(temp["last.csv"]);
        Assert.Equal("scenario,replicate,subject,from,to,start,stop,treated,idle", given[0]);
        Assert.Equal(1 + (3 * 80), given.Length);
        Assert.Equal(given, File.ReadAllLines(temp["all/the trial.csv"]));
        Assert.Equal(given.Where(line => line[..4] != "2,2,"), File.ReadAllLines(temp["some/the trial.csv"]));
        Assert.Contains("from 1 to 2", Tool.Run("simulate", temp["study.yaml"], "--scenario=3").Error);
    }

    private Experiment Write(string mishap = "", string study = Study)
    {
        temp.Write("my rates.sh", Rates.Replace("MISHAP", mishap));
        return MultistateHpc.Experiments.Experiment.Load(temp.Write("study.yaml", study));
    }

    private string Refusal(Experiment experiment) =>
        Assert.Throws<InputException>(() => Run(experiment, Allowed("out"))).Message;

    private RunOptions Allowed(string folder) => Into(temp[folder]) with { AllowExternal = true };

    private Dictionary<string, string>[] Rows(string file, string column, string value) =>
        [.. Written.Rows(temp[file]).Where(row => row[column] == value)];
}
