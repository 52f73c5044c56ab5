using System.Security.Cryptography;
using MultistateHpc.Compute;
using MultistateHpc.Data;
using MultistateHpc.Designs;
using MultistateHpc.Estimation.External.Keys;
using MultistateHpc.Estimation.Keys;
using MultistateHpc.Estimation.Likelihood;
using MultistateHpc.Models;
using MultistateHpc.Results;

namespace MultistateHpc.Estimation.External;

/// <summary>
/// The user's own estimator. Nothing here starts a program: a run that is allowed to does so for a batch of
/// replicates at a time, and leaves each result with its replicate, where <see cref="Fit"/> finds it.
/// </summary>
internal sealed class ExternalAnalysis : Analysis
{
    public const string MethodName = "external";

    private static readonly string[] ScriptEndings =
        [".r", ".py", ".jl", ".sh", ".m", ".do", ".sas", ".stan", ".js", ".pl", ".rb", ".awk", ".jar", ".dll", ".ps1"];

    private ExternalAnalysis(AnalysisContext context)
        : base(context)
    {
        (Command, Timeout) = ExternalKeys.Read(context);
        if (context.Samples.Count == 0)
        {
            throw context.Place.Error($"the method '{MethodName}' needs 'samples' to give to its program.");
        }

        foreach (string word in Command.Where(IsCode))
        {
            context.Files.Hashes.GetOrAdd(word, HashOf);
        }
    }

    public static Method Method { get; } = new(MethodName, ExternalKeys.All, context => new ExternalAnalysis(context));

    /// <summary>The program and its first arguments; none if the estimator is to come from R or Python.</summary>
    public IReadOnlyList<string> Command { get; }

    /// <summary>The seconds that one call may take.</summary>
    public double Timeout { get; }

    /// <summary>The experiment file's folder, in which the program runs.</summary>
    public string Folder =>
        Path.GetFullPath(Path.Combine(Path.GetDirectoryName(Context.Place.File) ?? "", "."));

    /// <summary>
    /// Runs the program on one numbered draw of other samples, for a limit. Null until a run that may do so sets it.
    /// </summary>
    public Func<IReadOnlyList<SampleSource>, int, Replicate, AnalysisResult>? FitAlone { get; set; }

    /// <summary>None: only the program knows its rows.</summary>
    public override IReadOnlyList<Estimand> Estimands => [];

    public override string Description => "The estimates were made by the user's own program.";

    public override AnalysisResult Fit(Replicate replicate) =>
        replicate.Once(this, () => AnalysisResult.Failure([], "the program was not run."));

    /// <summary>
    /// The simulation's parameters, and 0 for each covariate that has no part in a transition's hazard.
    /// </summary>
    public override IReadOnlyDictionary<Estimand, double> Truth(ComputeContext compute)
    {
        Dictionary<Estimand, double> truth = [];
        if (Context.Graph is null)
        {
            return truth;
        }

        Model model = Context.TrueModel.Value;
        foreach (Parameter parameter in TrueValues.Drawn(model, Context.Samples).Where(p => p.IsInterior))
        {
            truth.TryAdd(parameter.Estimand, parameter.Value);
        }

        CovariateSchema schema = new(Context.Population.Support);
        model = model.Unfolded();
        foreach ((int j, Transition transition) in model.Graph.Transitions.Index())
        {
            Parameter[] own = [.. model.Parameters.Where(parameter => parameter.Target == transition.Label)];
            bool isOpaque = model.Hazards[j].Table >= 0 || own.Any(p => p.Role == ParameterRole.LogRatio);
            IEnumerable<string> absent = schema.Names
                .Except([Covariates.Time, Covariates.EntryTime, .. own.SelectMany(p => p.Estimand.Meaning.Covariates)]);
            foreach (string name in isOpaque ? [] : absent)
            {
                Meaning meaning = new(EstimandKind.Effect, EstimandScale.LogHazardRatio) { Covariates = [name] };
                foreach (string level in schema.Levels(name, default)?.Skip(1) ?? [""])
                {
                    truth.TryAdd(new(transition.Label, name + level) { Meaning = meaning }, 0);
                }
            }
        }

        return truth;
    }

    /// <summary>
    /// Whether a word of the command names the estimator's code, whose contents are then part of the experiment.
    /// Other files are not, as the program may write to them.
    /// </summary>
    private bool IsCode(string word, int position)
    {
        bool namesFile = Command[0].AsSpan().ContainsAny('/', '\\');
        return (position == (namesFile ? 0 : 1) || ScriptEndings.Contains(Path.GetExtension(word).ToLowerInvariant()))
            && File.Exists(Path.Combine(Folder, word));
    }

    private string HashOf(string word)
    {
        // A device or a pipe has no length, and reading it might never end.
        var file = new FileInfo(Path.Combine(Folder, word));
        using Stream stream = (file.ResolveLinkTarget(returnFinalTarget: true) as FileInfo ?? file).Length > 0
            ? file.OpenRead()
            : Stream.Null;
        return Convert.ToHexStringLower(SHA256.HashData(stream));
    }
}
