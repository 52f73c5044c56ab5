using MultistateHpc.Data;
using MultistateHpc.Designs.FollowUp;
using MultistateHpc.Designs.Panel;
using MultistateHpc.Designs.Prevalent;
using MultistateHpc.Designs.Survey;
using MultistateHpc.Input;
using MultistateHpc.Results;

namespace MultistateHpc.Designs;

/// <summary>What happened in a sample, counted.</summary>
internal static class SampleCounts
{
    private const string Name = "counts";

    /// <summary>The counts of a sample's transitions, or of its states or outcomes if it has one row each.</summary>
    public static ResultTable Of(Sample sample) => sample switch
    {
        PanelSample panel => Visits(panel),
        FollowUpSample paths => Pairs(
            $"{paths.Name}: {paths.Subjects} subjects; stays by the state that they ended in",
            [.. paths.States, "censored"],
            paths.From.Zip(paths.To, (from, to) => (from, to == FollowUpSample.Censored ? paths.States.Count : to))),
        SurveySample survey => Tally(
            $"{survey.Name}: people by state",
            survey.States.Select((label, state) => (label, People(survey, state)))),
        PrevalentSample cohort => Outcomes(cohort),
        _ => Tally(sample.Name, [("subjects", sample.Subjects)]),
    };

    private static double People(SurveySample survey, int state) =>
        Enumerable.Range(0, survey.Subjects).Sum(row => survey.State[row] == state ? survey.Counts?[row] ?? 1 : 0);

    private static ResultTable Visits(PanelSample panel)
    {
        IEnumerable<int> subjects = Enumerable.Range(0, panel.Subjects);
        int single = subjects.Count(subject => panel.First[subject + 1] - panel.First[subject] == 1);
        return Pairs(
            $"{panel.Name}: {panel.Subjects} subjects{(single > 0 ? $" ({single} with one row)" : "")}; "
                + "transitions from each row to the next",
            [.. panel.States, .. panel.ObservationModel.Censored.Select(code => code.Code), PanelSample.HiddenLabel],
            Steps());

        IEnumerable<(int, int)> Steps()
        {
            foreach (int subject in subjects)
            {
                for (int row = panel.First[subject] + 1; row < panel.First[subject + 1]; row++)
                {
                    yield return (panel.State[row - 1], panel.State[row]);
                }
            }
        }
    }

    private static ResultTable Outcomes(PrevalentSample cohort)
    {
        int deaths = cohort.Death.Count(death => death != 0);
        int bounded = cohort.Upper.Count(upper => !double.IsNaN(upper));
        return Tally(
            $"{cohort.Name}: {cohort.Subjects} subjects enrolled in state {cohort.States[cohort.State]}",
            [("died at a known time", deaths - bounded), ("died in an interval", bounded),
                ("censored", cohort.Subjects - deaths)]);
    }

    private static ResultTable Tally(string title, IEnumerable<(string Label, double Count)> counts) =>
        new(Name, title, ["", "count"], [.. counts.Select(row => new Cell[] { row.Label, row.Count })]);

    private static ResultTable Pairs(string title, string[] labels, IEnumerable<(int From, int To)> pairs)
    {
        int[][] counts = Array.ConvertAll(labels, _ => new int[labels.Length]);
        foreach ((int from, int to) in pairs)
        {
            counts[from][to]++;
        }

        // Numbered states are shown by number, and named ones in the model's order.
        int[] order = [.. Enumerable.Range(0, labels.Length)
            .Where(s => labels[s] != PanelSample.HiddenLabel || counts[s].Sum() + counts.Sum(row => row[s]) > 0)
            .OrderBy(s => Numerals.Parse(labels[s]) ?? double.MaxValue)];
        IEnumerable<Cell[]> rows = order
            .Where(from => counts[from].Any(count => count > 0))
            .Select(from => (Cell[])[labels[from], .. order.Select(to => (Cell)counts[from][to])]);
        return new(Name, title, ["from \\ to", .. Rows.Take(labels, order)], [.. rows]);
    }
}
