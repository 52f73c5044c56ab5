using MultistateHpc.Data;

namespace MultistateHpc.Designs.Survey;

/// <summary>What a survey saw: any recalled onsets, and the state at one age.</summary>
internal static class SurveyLikelihoodData
{
    public static LikelihoodData Of(Sample sample)
    {
        var survey = (SurveySample)sample;
        return new(survey.Covariates.With(new(Covariates.Time, survey.Time)), Write) { Counts = survey.Counts };

        void Write(int row, IHistoryWriter writer)
        {
            RecalledOnset.Write(survey.Onsets, row, row, survey.Time[row], writer);
            writer.Enter(survey.Time[row], 1UL << survey.State[row], row);
        }
    }
}
