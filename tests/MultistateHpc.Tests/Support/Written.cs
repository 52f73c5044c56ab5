using System.Globalization;
using System.Text.Json.Nodes;

namespace MultistateHpc.Tests.Support;

/// <summary>Reads what a run wrote, with none of the product's code.</summary>
internal static class Written
{
    /// <summary>A cell's number; NaN if it is empty.</summary>
    public static double Number(string cell) =>
        cell.Length == 0 ? double.NaN : double.Parse(cell, CultureInfo.InvariantCulture);

    /// <summary>The rows of a CSV file that has no quoted commas, by column.</summary>
    public static Dictionary<string, string>[] Rows(string path)
    {
        string[][] lines = [.. File.ReadLines(path).Select(line => line.Split(','))];
        return [.. lines[1..].Select(cells => lines[0].Zip(cells).ToDictionary())];
    }

    /// <summary>The backend that a results folder says it was computed on.</summary>
    public static string Backend(string folder) =>
        (string)JsonNode.Parse(File.ReadAllText(Path.Combine(folder, "run.json")))["backend"];
}
