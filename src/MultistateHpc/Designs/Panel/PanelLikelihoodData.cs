using MultistateHpc.Data;

namespace MultistateHpc.Designs.Panel;

/// <summary>What a panel saw: its rows, each with the covariates of the row before.</summary>
internal static class PanelLikelihoodData
{
    public static LikelihoodData Of(Sample sample)
    {
        var panel = (PanelSample)sample;
        return new(WithTime(panel), (subject, writer) => WriteRows(panel, subject, writer)) { Counts = panel.Counts };
    }

    public static Covariates WithTime(PanelSample panel) => panel.Covariates.With(new(Covariates.Time, panel.Time));

    public static void WriteRows(PanelSample panel, int subject, IHistoryWriter writer)
    {
        // Nothing is known of the way to a first row, even where all later moves are.
        int first = panel.First[subject];
        ObservationType[] types = panel.ObservationTypes;
        ObservationType type = types[first] == ObservationType.ExactEntry ? types[first] : ObservationType.Visit;
        writer.Enter(panel.Time[first], panel.SetOf(first), first, type, panel.IsFallible(first));
        for (int row = first + 1; row < panel.First[subject + 1]; row++)
        {
            writer.See(panel.Time[row], panel.SetOf(row), row, types[row], row - 1, panel.IsFallible(row));
        }
    }
}
