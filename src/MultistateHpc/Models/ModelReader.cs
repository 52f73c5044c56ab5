using MultistateHpc.Data;
using MultistateHpc.Input;
using MultistateHpc.Models.Hazards;

namespace MultistateHpc.Models;

/// <summary>Reads 'model': first its graph, which data files need, and then its hazards, which need them.</summary>
internal static class ModelReader
{
    /// <summary>The key of the shared clock, and the target of its parameters.</summary>
    public const string TimeTransform = "time_transform";

    private static readonly Key Effects = new("covariates", "A list to estimate, or a map of log hazard ratios.");

    private static readonly Key Accelerated =
        new("accelerated", "Covariates that stretch time: a list to estimate, or a map of log time ratios.");

    private static readonly Key[] CommonKeys =
    [
        new("hazard", "How the hazard changes with time.") { Choices = [.. HazardForm.All.Select(form => form.Name)] },
        new("clock", "Whether time starts again on entry to the state.") { Choices = ["forward", "reset"] },
        Effects,
        Accelerated,
    ];

    private static readonly Key[] ProportionalKeys =
    [
        new("proportional_to", "The transition whose hazard this one multiplies."),
        new("ratio", "The multiplier.") { Keys = Quantity.Keys },
        Effects,
    ];

    private static readonly HazardForm[] Transforms = [.. HazardForm.All.Where(form => form.TransformsTime)];

    public static Key[] Keys { get; } =
    [
        new("states", "The states in order, or a map from their labels to display names."),
        new("transitions", "A list such as [1->2, 2->3], or a map that gives each its hazard.")
        {
            EntryKeys = [.. CommonKeys.Concat(HazardForm.All.SelectMany(form => form.Keys)).Concat(ProportionalKeys)
                .DistinctBy(key => key.Name)],
        },
        new("covariates", "Covariates on every transition."),
        new(Accelerated.Name, "Covariates that stretch the time of every transition."),
        new(TimeTransform, "One clock for all transitions.")
        {
            Choices = [.. Transforms.Select(form => form.Name)],
            Keys = [.. Transforms.Select(form => new Key(form.Name, "The clock's shape.") { Keys = ShapeKeys(form) })],
        },
        new("origin", "The time or age at which the process starts. The default is 0."),
        PhaseReader.Key,
        .. Constraints.Keys,
    ];

    /// <summary>
    /// The states and transitions. Those of another graph, if given, come first and keep their places.
    /// </summary>
    public static StateGraph ReadGraph(Setting model, StateGraph? extended = null)
    {
        Setting? states = model.Allow(Keys).Optional("states");
        List<string> labels = [.. extended?.Labels ?? []];
        labels.AddRange([.. Listed(states).Select(state => state.Name).Where(label => !(extended?.Find(label) >= 0))]);
        var phases = new PhaseReader(model);
        List<(int, int)> moves = [];
        HashSet<(int, int)> whole = [];
        foreach ((string text, Setting entry) in Listed(model.Required("transitions")))
        {
            (string from, string to, bool ofPhase) = phases.Ends(text, entry.Place);
            (int From, int To) move = (Position(from, entry), Position(to, entry));
            if (!ofPhase && (move.From == move.To || !whole.Add(move)))
            {
                throw entry.Error(move.From == move.To
                    ? $"'{text}' leads from a state to itself."
                    : $"the transition '{text}' is given twice.");
            }

            moves.AddRange(move.From == move.To || moves.Contains(move) ? [] : [move]);
        }

        if (moves.Count == 0 || labels.Count > Limits.States || labels.Distinct().Count() < labels.Count)
        {
            throw model.Error($"a model needs a transition, and at most {Limits.States} states, each named once.");
        }

        string[] names = [.. labels.Select((id, s) => Display(id) ?? extended?.Names.ElementAtOrDefault(s) ?? id)];
        var graph = new StateGraph(labels, moves, names);
        phases.Check(graph);
        return graph;

        string? Display(string label) =>
            states is { IsMap: true } && states.Optional(label) is { IsText: true } name ? name.Text() : null;

        int Position(string label, Setting entry)
        {
            if (labels.Contains(label) || (Numerals.Parse(label) is not null && LabelMatch.Find(labels, label) >= 0))
            {
                return LabelMatch.Find(labels, label);
            }

            labels.Add(states is { IsList: true }
                ? throw entry.Error($"'{label}' is not among the 'states'. {Suggestion.For(label, labels)}")
                : labels.Count == Limits.States
                    ? throw entry.Error($"the model has more than {Limits.States} states, which is the limit.")
                    : label);
            return labels.Count - 1;
        }
    }

    /// <summary>The whole model, with a coefficient for each level that the schema gives a factor.</summary>
    public static Model Read(Setting model, CovariateSchema schema, DataFiles files, StateGraph? extended = null)
    {
        StateGraph graph = ReadGraph(model, extended);
        var clocks = new Covariates(0, new Covariate(Covariates.Time, []), new Covariate(Covariates.EntryTime, []));
        var builder = new ModelBuilder(new([clocks, .. schema.Sources]), files);
        double origin = model.Optional("origin")?.Number() ?? 0;
        Setting transitions = model.Required("transitions");
        (Phases? phases, Setting[] entries) = new PhaseReader(model).Unfold(
            graph, Listed(transitions).Select(item => (item.Name, Details(item.Name, item.Setting, transitions))));
        IReadOnlyList<Transition> moves = (phases?.Graph ?? graph).Transitions;
        var faults = new Faults();
        var hazards = new Hazard[entries.Length];
        foreach ((int j, Setting entry) in entries.Index())
        {
            var context = new HazardContext(builder, entry, moves[j].Label, origin, HasLevel: true)
            {
                Accelerated = [.. new[] { model, entry }.Select(s => s.Optional(Accelerated.Name)).OfType<Setting>()],
            };
            faults.Try(() => hazards[j] = ReadHazard(context, model.Optional("covariates")));
        }

        faults.ThrowIfAny();
        if (model.Optional(TimeTransform) is { } transform)
        {
            if (Array.Find(entries, entry => entry.Optional("clock")?.Text() == "reset") is { } reset)
            {
                throw reset.Required("clock").Error("'time_transform' gives every transition one clock, so none can "
                    + "be reset. Give each transition a 'hazard' of its own instead.");
            }

            if (builder.Parameters.Find(parameter => parameter.Role == ParameterRole.TimeRatio) is { } ratio)
            {
                throw ratio.Place.Error("'time_transform' gives every transition one clock, so 'accelerated' cannot "
                    + "stretch one. Give each transition a 'hazard' of its own instead.");
            }

            int clock = ReadTimeTransform(transform, builder, origin);
            hazards = [.. hazards.Select(hazard => hazard with { Curve = clock })];
        }

        hazards = [.. hazards.Select((_, j) => Multiply(j, []))];
        Model read =
            new(graph, hazards, builder.Curves, builder.Tables, builder.Regressors, builder.Parameters, origin);
        read = phases is null ? read : WithPhases(read, phases, model.Required(PhaseReader.Key.Name));
        Constraints.Apply(model, read, builder.Parameters);
        return read;

        Hazard Multiply(int j, int[] waiting)
        {
            if (entries[j].Optional("proportional_to") is not { } other)
            {
                return hazards[j];
            }

            int k = phases is null ? graph.Transition(other) : PhaseReader.Basis(phases, other, j);
            Hazard basis = waiting.Contains(k) || k == j
                ? throw other.Error("'proportional_to' leads in a circle, so no transition has a hazard of its own.")
                : Multiply(k, [.. waiting, j]);
            return basis with { Scale = [.. basis.Scale, .. hazards[j].Scale] };
        }
    }

    /// <summary>A model that was read with a hazard for each transition between its phases.</summary>
    private static Model WithPhases(Model read, Phases phases, Setting setting) => read.HasClocks
        ? throw setting.Error("'phases' cannot be used with 'clock: reset' or entry_time. They let a hazard depend on "
            + "the time since entry in another way, so give that state phases too.")
        : read with
        {
            Hazards = [.. read.Graph.Transitions.Select((_, j) => read.Hazards[phases.PartsOf(j)[0]])],
            Phases = phases with { Hazards = read.Hazards },
        };

    private static IEnumerable<(string Name, Setting Setting)> Listed(Setting? setting) =>
        setting is null ? []
        : setting.IsMap ? setting.Entries().Select(entry => (entry.Name, entry))
        : setting.Items().Select(item => (item.Text(), item));

    /// <summary>A transition's map. One that is only listed has an empty map.</summary>
    private static Setting Details(string name, Setting entry, Setting transitions) =>
        transitions.IsMap ? entry : new(new Node(entry.Place), new Dictionary<string, double>(), name);

    private static Key[] ShapeKeys(HazardForm form) =>
        [.. form.Keys.Where(key => key.Name != "rate" && key != ParametricForms.Susceptible)];

    private static Hazard ReadHazard(HazardContext context, Setting? shared)
    {
        Setting entry = context.Setting;
        if (entry.Has("proportional_to"))
        {
            if (entry.Optional(Accelerated.Name) is { } own)
            {
                throw own.Error("a hazard that is 'proportional_to' another runs on that one's time, so put "
                    + "'accelerated' there.");
            }

            entry.Allow(ProportionalKeys);
            Product[] ratio = context.Parameter("ratio", ParameterScale.LogRate, ParameterRole.LogRatio);
            return new([.. ratio, .. context.Builder.Effects(context.Target, shared, entry.Optional("covariates"))]);
        }

        string name = entry.Optional("hazard")?.Choice(CommonKeys[0].Choices!) ?? ParametricForms.Constant.Name;
        HazardForm form = HazardForm.All.First(known => known.Name == name);
        foreach (Setting key in entry.Entries().Where(given => form.Keys.All(known => known.Name != given.Name)))
        {
            string[] owners = [.. HazardForm.All.Where(f => f.Keys.Any(k => k.Name == key.Name)).Select(f => f.Name)];
            if (owners.Length > 0)
            {
                throw key.Error($"a {name} hazard has no '{key.Name}'. Set 'hazard' to {string.Join(" or ", owners)}.");
            }
        }

        entry.Allow([.. CommonKeys, .. form.Keys, ProportionalKeys[0]]);
        bool reset = entry.Optional("clock")?.Choice(CommonKeys[1].Choices!) == "reset";
        context = reset ? context with { Origin = 0 } : context;
        Hazard hazard = context.Builder.Hazard(form, context, reset, shared, entry.Optional("covariates"));
        return reset && hazard.Table >= 0
            ? throw entry.Error("a table runs on age, so its clock cannot be reset.")
            : hazard;
    }

    private static int ReadTimeTransform(Setting transform, ModelBuilder builder, double origin)
    {
        if (builder.Curves.Count > 0 || builder.Tables.Count > 0)
        {
            throw transform.Error("'time_transform' gives every transition its shape, so none may have its own.");
        }

        if (Listed(transform).ToArray() is not [(string name, Setting entry)])
        {
            throw transform.Error("'time_transform' takes one form, such as weibull or {weibull: {shape: 1.5}}.");
        }

        HazardForm form = Transforms.FirstOrDefault(known => known.Name == name) ?? throw transform.Error(
            $"'{name}' is not a time transform. {Suggestion.For(name, Transforms.Select(known => known.Name))}");
        entry = Details(name, entry, transform).Allow(ShapeKeys(form));
        return builder.Hazard(form, new(builder, entry, TimeTransform, origin, HasLevel: false), false).Curve;
    }
}
