using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Running;
using BenchmarkDotNet.Toolchains.InProcess.Emit;
using MultistateHpc.Benchmarks;

if (args is ["arithmetic"])
{
    Arithmetic.Report(Console.Out);
    return;
}

// In one process, each device compiles its kernels once, and ratios come from one run.
Job job = Job.ShortRun.WithToolchain(InProcessEmitToolchain.Instance).AsDefault();
BenchmarkSwitcher.FromAssembly(typeof(BackendBenchmarks).Assembly).Run(args, DefaultConfig.Instance.AddJob(job));
