using MultistateHpc.Data;
using MultistateHpc.Designs.Survey;
using MultistateHpc.Estimation.Logistic.Fitting;
using MultistateHpc.Models;
using MultistateHpc.Prediction;
using MultistateHpc.Results;
using MultistateHpc.Simulation;

namespace MultistateHpc.Estimation.Logistic.Presentation;

/// <summary>Curves of a survey by age, and of what its model implies.</summary>
internal sealed class SurveyCurves(SurveyedPopulation source, LogisticModel regression)
{
    private const int Points = 3;
    private const int Steps = 60;
    private const int Bands = 20;
    private const int MaxStates = 6;

    private bool HasCohorts => source.Births.Age?.Cases[0] is Discrete;

    /// <summary>The share of cases among cases and controls, in bands of age, with Wilson's intervals.</summary>
    public static CurveSet ObservedShare(SurveySample survey, LogisticModel regression)
    {
        int[] rows = RowsIn(survey, regression.Cases | regression.Controls);
        double youngest = rows.Min(row => (double?)survey.Time[row]) ?? 0;
        double width = ((rows.Max(row => (double?)survey.Time[row]) ?? 0) - youngest) * (1 + 1e-9) / (Bands / 2);
        (double Age, double Share, double People)[] bands = [.. rows
            .GroupBy(row => Math.Floor((survey.Time[row] - youngest) / width))
            .Select(band => (Mean(band, row => survey.Time[row]), Mean(band, IsCase), band.Sum(People)))
            .Order()];
        (double Low, double High)[] limits =
            [.. bands.Select(band => Wilson.Interval(band.Share * band.People, band.People, Estimate.DefaultLevel))];
        CurveValues points = new(
            "Observed", CurveRole.Observed, [.. bands.Select(b => b.Age)], [.. bands.Select(b => b.Share)])
        {
            Low = [.. limits.Select(limit => limit.Low)],
            High = [.. limits.Select(limit => limit.High)],
        };
        return new(CurveKind.CasesByAge, [points]);

        double People(int row) => survey.Counts?[row] ?? 1;

        double IsCase(int row) => StateGraph.Contains(regression.Cases, survey.State[row]) ? 1 : 0;

        double Mean(IEnumerable<int> band, Func<int, double> value) =>
            band.Sum(row => People(row) * value(row)) / band.Sum(People);
    }

    /// <summary>The cases' prevalence on the sampling date, beside two measures of their risk.</summary>
    public IReadOnlyList<CurveSet> ByAge()
    {
        ulong cases = regression.Cases;
        SurveyedPopulation immortal = source.Without(move => !StateGraph.Contains(source.Transient, move.To));
        SurveyedPopulation stopped = source.Without(move => StateGraph.Contains(cases, move.From));
        double[] ages = AgesShown();
        return ages.Length < 2 ? [] :
        [
            new(CurveKind.RiskByAge,
            [
                Curve("Prevalence among the living", source, source.Transient),
                Curve("Prevalence if nobody died", immortal, source.Transient),
                Curve("Cumulative incidence", stopped, ulong.MaxValue),
            ]),
        ];

        CurveValues Curve(string label, SurveyedPopulation process, ulong among) => new(
            label, CurveRole.Estimated, ages,
            [.. process.Integrator([], Points).ByAge(ages)
                .Select(one => Mixture.Total(one, cases) / Mixture.Total(one, among))]);
    }

    /// <summary>For each live state, the simulated ages over their density.</summary>
    public IEnumerable<CurveSet> Ages(SurveySample survey)
    {
        CrossSectionIntegrator integrator = source.Integrator([], Points);
        double[] ages = AgesShown();
        double[] shares = integrator.Shares(9);
        double[][] byAge = integrator.ByAge(ages);
        return survey.State.Distinct().Order().Take(ages.Length < 2 ? 0 : MaxStates).Select(state => new CurveSet(
            CurveKind.AgesInState,
            [
                Histogram(survey, state, ages),
                new("Model", CurveRole.Estimated, ages, [.. byAge.Select(one => one[state] / shares[state])]),
            ])
        {
            Facts = { ["state"] = source.Model.Graph.Names[state], ["measure"] = HasCohorts ? "Share" : "Density" },
        });
    }

    private static int[] RowsIn(SurveySample survey, ulong states) =>
        [.. Enumerable.Range(0, survey.Subjects).Where(row => StateGraph.Contains(states, survey.State[row]))];

    private CurveValues Histogram(SurveySample survey, int state, double[] ages)
    {
        int[] rows = RowsIn(survey, 1UL << state);
        double total = rows.Sum(row => survey.Counts?[row] ?? 1);
        double width = HasCohorts ? 1 : (ages[^1] - ages[0]) / Bands;
        double[] centres = HasCohorts
            ? ages
            : [.. Enumerable.Range(0, Bands).Select(k => ages[0] + ((k + 0.5) * width))];
        double[] heights = new double[centres.Length];
        foreach (int row in rows)
        {
            double age = survey.Time[row];
            int bar = HasCohorts ? Array.BinarySearch(ages, age) : (int)Math.Floor((age - ages[0]) / width);
            if (bar >= 0 && bar < heights.Length)
            {
                heights[bar] += (survey.Counts?[row] ?? 1) / total / width;
            }
        }

        return new("Simulated", CurveRole.Histogram, centres, heights);
    }

    /// <summary>The cohorts' ages, or a grid that reaches all but a few of the cases and controls.</summary>
    private double[] AgesShown()
    {
        CrossSectionPoints points = source.Integrator([], Points).Points(4);
        double[] ages = points.Covariates.Find(Covariates.Time)!.Values;
        if (HasCohorts || ages.Length == 0)
        {
            return [.. ages.Distinct().Order()];
        }

        double[] weights = points.WeightsIn(regression.Cases | regression.Controls);
        Array.Sort(ages = [.. ages], weights);
        int last = ages.Length - 1;
        for (double spare = 1e-3 * weights.Sum(); last > 0 && weights[last] < spare; last--)
        {
            spare -= weights[last];
        }

        return [.. Enumerable.Range(0, Steps + 1).Select(k => ages[0] + ((ages[last] - ages[0]) * k / Steps))];
    }
}
