using MultistateHpc.Designs;
using MultistateHpc.Estimation.Likelihood;
using MultistateHpc.Models;

namespace MultistateHpc.Estimation.Checks;

/// <summary>An unbroken stretch of what was seen of one subject, in the states of the fitted model.</summary>
internal sealed record Trail(int Subject, Beginning Beginning, List<Sighting> Sightings)
{
    /// <summary>When they came under observation. Any earlier sightings were recalled.</summary>
    public double Entry { get; init; } = double.NaN;

    /// <summary>The states that they had to be in then; 0 if there was no such condition.</summary>
    public ulong Selected { get; init; }

    /// <summary>The trails of the subjects that entered a likelihood.</summary>
    public static List<Trail> Of(SampleModel model, Histories histories)
    {
        var writer = new Writer(model);
        foreach (int subject in histories.Used)
        {
            writer.Subject = subject;
            histories.Evidence.Write(subject, writer);
        }

        return writer.Trails;
    }

    /// <summary>The last sighting at or before a time that is not before entry.</summary>
    public Sighting LatestAt(double time)
    {
        (int low, int high) = (0, Sightings.Count - 1);
        while (low < high)
        {
            int middle = (low + high + 1) / 2;
            (low, high) = Sightings[middle].Time <= time ? (middle, high) : (low, middle - 1);
        }

        return Sightings[low];
    }

    private sealed class Writer(SampleModel model) : IHistoryWriter
    {
        public List<Trail> Trails { get; } = [];

        public int Subject { get; set; }

        public StateGraph Graph => model.Model.Graph;

        public void Begin(Beginning beginning) => Trails.Add(new(Subject, beginning, []));

        public void See(Sighting sighting)
        {
            Trails[^1] = Trails[^1].Sightings.Count == 0 ? Trails[^1] with { Entry = sighting.Time } : Trails[^1];
            Trails[^1].Sightings.Add(sighting);
        }

        public void Select(double time, ulong states, int row) =>
            Trails[^1] = Trails[^1] with { Entry = time, Selected = states };
    }
}
