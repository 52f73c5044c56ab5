using MultistateHpc.Data;

namespace MultistateHpc.Designs;

/// <summary>A panel's likelihood: each row given the one before, whose covariates hold between them.</summary>
internal static class PanelEvidence
{
    public static Evidence Of(Sample sample)
    {
        var panel = (PanelSample)sample;
        return new(WithTime(panel), (subject, writer) => Write(panel, subject, writer));
    }

    public static Covariates WithTime(PanelSample panel) => panel.Covariates.With(new(Covariates.Time, panel.Time));

    /// <summary>Writes a subject's rows as sightings.</summary>
    public static void SeeRows(PanelSample panel, int subject, IHistoryWriter writer)
    {
        int first = panel.First[subject];
        bool errors = panel.Observation.Misclassified.Count > 0;
        for (int row = first; row < panel.First[subject + 1]; row++)
        {
            bool fallible = errors && panel.State[row] < panel.States.Count && panel.ErrorFree?[row] != true
                && panel.Schemes[row] != Scheme.ExactEntry;
            Scheme scheme = row == first && panel.Schemes[row] == Scheme.ExactPath ? Scheme.Visit : panel.Schemes[row];
            writer.See(new(panel.Time[row], panel.SetOf(row), scheme, Math.Max(first, row - 1), row, fallible));
        }
    }

    private static void Write(PanelSample panel, int subject, IHistoryWriter writer)
    {
        Observation observation = panel.Observation;
        int first = panel.First[subject];
        bool fromOrigin = observation.FirstRow == FirstRow.FromOrigin;
        if (panel.First[subject + 1] - first < 2 && !fromOrigin && observation.Initial is null)
        {
            return;
        }

        writer.Begin(fromOrigin ? Beginning.Birth : observation.Initial is null ? Beginning.Given : Beginning.Initial);
        SeeRows(panel, subject, writer);
        if (observation.Enrolled != 0)
        {
            writer.Select(panel.Time[first], observation.Enrolled, first);
        }
    }
}
