using System.Globalization;
using MultistateHpc.Estimation;
using MultistateHpc.Input;

namespace MultistateHpc.Experiments;

/// <summary>
/// The parameter that a 'plan' solves for: the values that the file lets it take, and what it changes.
/// </summary>
internal sealed class PlannedParameter
{
    /// <summary>The step between whole values that a size such as 0.37 * n needs.</summary>
    private const int MaxStride = 100;

    private static readonly string[] SizeKeys = ["size", "born"];
    private static readonly string[] Sections = ["model", "population", "analyses", "calibrate"];

    private readonly ExperimentFile file;
    private readonly Dictionary<string, double> given;
    private readonly long seed;
    private readonly (double Low, double High) range = (double.NegativeInfinity, double.PositiveInfinity);
    private readonly bool isWhole;
    private readonly bool onlyInSizes;

    public PlannedParameter(Setting plan, ExperimentFile file, Dictionary<string, double> given, long seed)
    {
        (this.file, this.given, this.seed) = (file, given, seed);
        Setting solve = plan.Required("solve");
        Name = solve.Text();
        Start = file.Resolve(given)[Name];
        if (Start == 0)
        {
            throw solve.Error($"the search for '{Name}' starts from its own value, which must not be 0.");
        }

        if (plan.Optional("range") is { } bounds)
        {
            range = bounds.Numbers() is [double low, double high] && low <= Start && Start <= high
                ? (low, high)
                : throw bounds.Error($"'range' must be [LOW, HIGH], with {Name}'s own value of {Start} between them.");
        }

        Scenario(Start);
        isWhole = !Accepts(Start * (1 + 1e-6)) && !Accepts(Start * (1 - 1e-6));
        Stride = !isWhole ? Start / 2
            : Enumerable.Range(1, MaxStride).FirstOrDefault(step => Accepts(Start + step) || Accepts(Start - step), 1);

        Dictionary<string, double> before = Values(Start);
        string[] changed =
            [.. Values(Start + Stride).Where(one => one.Value != before[one.Key]).Select(one => one.Key)];
        Setting root = file.With(before);
        IReadOnlyList<Setting> samples = root.Optional("samples")?.Entries() ?? [];
        onlyInSizes = !Sections.Select(root.Optional)
            .Concat(samples.Select(sample => sample.Without(SizeKeys)))
            .Any(part => Mentions(part, changed));
        if (onlyInSizes && !samples.Any(sample => Mentions(sample, changed)))
        {
            throw solve.Error($"nothing in the design depends on '{Name}'. Use it in a sample, as in 'size: {Name}'.");
        }
    }

    public string Name { get; }

    public double Start { get; }

    /// <summary>For a parameter that must be whole, the step between its values; otherwise some step.</summary>
    public double Stride { get; }

    /// <summary>The scenario at a value, calibrated if the file asks for that.</summary>
    public Scenario Scenario(double value) => file.Scenario(Calibration.Resolve(file, Given(value)), seed);

    /// <summary>The nearest value within the range that is whole if it must be, or else has so many digits.</summary>
    public double Snap(double value, int digits)
    {
        if (!isWhole)
        {
            string text = value.ToString($"G{digits}", CultureInfo.InvariantCulture);
            return Math.Clamp(double.Parse(text, CultureInfo.InvariantCulture), range.Low, range.High);
        }

        double steps = Math.Round((value - Start) / Stride);
        (double fewest, double most) = ((range.Low - Start) / Stride, (range.High - Start) / Stride);
        return Start + (Stride * Math.Clamp(steps, Math.Ceiling(fewest), Math.Floor(most)));
    }

    public bool IsValid(double value) => value != 0 && Accepts(value);

    /// <summary>The 'size' or 'born' of each of an analysis's samples.</summary>
    public double[] Sizes(double value, Analysis analysis)
    {
        Setting samples = file.With(Values(value)).Required("samples");
        return [.. analysis.Context.Samples.Select(source => samples.Required(source.Name))
            .Select(sample => sample.Required(SizeKeys.First(sample.Has)).Number())];
    }

    /// <summary>Whether a value leaves an analysis's design as it is at the start, but for its total size.</summary>
    public bool OnlyScales(double value, Analysis analysis)
    {
        double[] growth = [.. Sizes(value, analysis).Zip(Sizes(Start, analysis), (now, before) => now / before)];
        return onlyInSizes && growth.Max() - growth.Min() <= 1e-9 * growth.Max();
    }

    private static bool Mentions(Setting? setting, string[] names) => setting?.Node.Mentions(names).Any() == true;

    private Dictionary<string, double> Given(double value) => new(given) { [Name] = value };

    private Dictionary<string, double> Values(double value) => file.Resolve(Given(value));

    /// <summary>
    /// The file's own checks say what is allowed: a whole count, a probability below 1, a size that fits.
    /// </summary>
    private bool Accepts(double value) => ExperimentFile.IfAccepted(() => Scenario(value)) is not null;
}
