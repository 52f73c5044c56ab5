using System.Text.Encodings.Web;
using System.Text.Json.Nodes;
using MultistateHpc.Designs;
using MultistateHpc.Estimation;
using MultistateHpc.Input;

namespace MultistateHpc.Experiments;

/// <summary>
/// The JSON Schema of experiment files, made from the keys that the readers check against. It fixes keys and choices
/// but not types, since any number may be an expression, and a lone value stands for a list.
/// </summary>
internal sealed class ExperimentSchema
{
    public const string FileName = "experiment.schema.json";

    private readonly JsonObject definitions = [];
    private readonly Dictionary<string, string> names = [];

    public static string Text()
    {
        var schema = new ExperimentSchema();
        JsonObject top = schema.Properties(ExperimentFile.Keys);
        top["samples"]!["additionalProperties"] = schema.Sample();
        top["analyses"]!["additionalProperties"] = schema.Analysis();
        var root = new JsonObject
        {
            ["$schema"] = "http://json-schema.org/draft-07/schema#",
            ["title"] = "A MultistateHpc experiment",
            ["type"] = "object",
            ["properties"] = top,
            ["additionalProperties"] = false,
            ["definitions"] = schema.definitions,
        };
        return root.ToJsonString(new()
        {
            WriteIndented = true,
            NewLine = "\n",
            Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping,
        }) + "\n";
    }

    private static JsonArray Words(IEnumerable<string> words) => [.. words.Select(word => (JsonNode)word)];

    private static JsonObject Has(string key, string value, bool required) => new()
    {
        ["properties"] = new JsonObject { [key] = new JsonObject { ["const"] = value } },
        ["required"] = Words(required ? [key] : []),
    };

    private JsonObject Sample() => new()
    {
        ["properties"] = Properties([Design.Key]),
        ["required"] = Words([Design.Key.Name]),
        ["allOf"] = new JsonArray([.. Design.All.Select(design => new JsonObject
        {
            ["if"] = Has(Design.Key.Name, design.Name, required: true),
            ["then"] = new JsonObject
            {
                ["if"] = new JsonObject { ["required"] = Words(["file"]) },
                ["then"] = Map($"{design.Name}_file", [Design.Key, .. design.FileKeys]),

                // An editor offers the keys of this branch until 'file' is written, so that must be among them.
                ["else"] = Map(
                    $"{design.Name}_simulated",
                    [Design.Key, .. design.SimulationKeys, .. design.FileKeys.Where(key => key.Name == "file")]),
            },
        })]),
    };

    private JsonObject Analysis() => new()
    {
        ["properties"] = Properties([Method.CommonKeys[0]]),
        ["allOf"] = new JsonArray([.. Method.All.Select(method => new JsonObject
        {
            ["if"] = Has("method", method.Name, required: method.Name != Method.DefaultName),
            ["then"] = Map(method.Name, [.. Method.CommonKeys, .. method.Keys]),
        })]),
    };

    private JsonObject Properties(IEnumerable<Key> keys) => new(keys
        .DistinctBy(key => key.Name)
        .Select(key => KeyValuePair.Create<string, JsonNode?>(key.Name, Value(key))));

    private JsonObject Value(Key key)
    {
        var value = new JsonObject { ["description"] = key.Help };
        if (key.Choices is { } choices)
        {
            var list = new JsonObject { ["type"] = "array", ["items"] = new JsonObject { ["enum"] = Words(choices) } };
            value["anyOf"] = new JsonArray(
                new JsonObject { ["enum"] = Words(choices) },
                list,
                new JsonObject { ["type"] = Words(key.Keys is null ? ["null"] : ["null", "object"]) });
        }

        if (key.Keys is { } keys)
        {
            value["allOf"] = new JsonArray(Map(key.Name, keys));
            value["items"] = Map(key.Name, keys);
        }

        if (key.EntryKeys is { } entryKeys)
        {
            value["additionalProperties"] = Map($"{key.Name}_entry", entryKeys);
        }

        return value;
    }

    /// <summary>A reference to a map that takes just these keys. Maps that are alike share one definition.</summary>
    private JsonObject Map(string name, Key[] keys)
    {
        var map = new JsonObject { ["properties"] = Properties(keys), ["additionalProperties"] = false };
        string text = map.ToJsonString();
        if (!names.TryGetValue(text, out string? known))
        {
            known = Enumerable.Range(1, int.MaxValue)
                .Select(n => n == 1 ? name : $"{name}_{n}")
                .First(candidate => !definitions.ContainsKey(candidate));
            names[text] = known;
            definitions[known] = map;
        }

        return new() { ["$ref"] = $"#/definitions/{known}" };
    }
}
