using MultistateHpc.Compute;
using MultistateHpc.Designs;
using MultistateHpc.Designs.Panel;
using MultistateHpc.Models;
using MultistateHpc.Numerics;
using MultistateHpc.Prediction;

namespace MultistateHpc.Estimation.Ordinal.Fitting;

/// <summary>
/// The true probabilities of each level in the rows of one simulated panel. A regression has true coefficients only if
/// its predictors can equal the logits of those probabilities in every row, so they are found by least squares and kept
/// only if nothing is left over. That holds for a joint model that contains the true one, and for a saturated model of
/// a continuous-time Markov process seen at equal gaps.
/// </summary>
internal sealed class TrueChain
{
    private const int MaxRows = 20_000;
    private const double Exact = 1e-7;

    private readonly double[]?[] probabilities;

    private TrueChain(OrdinalPanel panel, Func<int, double[]?> probabilitiesIn)
    {
        Panel = panel;
        probabilities = [.. Enumerable.Range(0, Math.Min(panel.Level.Length, MaxRows)).Select(probabilitiesIn)];
    }

    public OrdinalPanel Panel { get; }

    /// <summary>Null unless the recorded levels are a Markov chain.</summary>
    public static TrueChain? Of(SampleSource source, Func<Sample, OrdinalPanel> read, ComputeContext compute)
    {
        var simulator = source as OrdinalPanelSimulator;
        bool markov = simulator is not null ? simulator.SubjectSd == 0 : source.Data is null
            && source.Context.TrueModel.Value.IsMarkov
            && source.Statement.ObservationModel.Misclassified.Count == 0;
        if (!markov)
        {
            return null;
        }

        OrdinalPanel panel = read(source.Draw(RandomKey.FromSeed(0), compute));
        return new(
            panel, simulator?.ProbabilitiesIn(panel.Sample) ?? FromHazards(source.Context.TrueModel.Value, panel));
    }

    /// <summary>The true coefficients of the joint model; null if it does not hold.</summary>
    public OrdinalFit? Joint(JointTerms terms, OrdinalResponses rows, LogitForm form) => Solve(terms, rows, levels =>
    {
        double[] eta = new double[terms.Cutpoints];
        form.Predictors(levels, eta);
        return eta;
    });

    /// <summary>The true coefficients of one course's logistic model; null if it does not hold.</summary>
    public OrdinalFit? Separate(JointTerms terms, OrdinalResponses transitions, OrdinalCourse course) =>
        Solve(terms, transitions.AtRiskOf(course), levels =>
        [
            Math.Log(levels.Where((_, k) => course.EndsAt(k)).Sum() / levels.Where((_, k) => !course.EndsAt(k)).Sum()),
        ]);

    private static Func<int, double[]?> FromHazards(Model model, OrdinalPanel panel)
    {
        PanelSample sample = panel.Sample;
        var rows = new ModelRows(model, sample.Covariates);
        double[] values = model.StatedValues("simulate");
        return row =>
        {
            if (panel.Previous[row] < 0 || sample.ObservationTypes[row] != ObservationType.Visit)
            {
                return null;
            }

            var initialCondition = InitialCondition.In(model.Graph, sample.State[row - 1], sample.Time[row - 1]);
            double[] states = OccupancySolver.Of(rows, row - 1, values, initialCondition).Occupancy(sample.Time[row]);
            return [.. Enumerable.Range(0, panel.Scale.Count).Select(level => states[panel.Scale.StateOf(level)])];
        };
    }

    private OrdinalFit? Solve(JointTerms terms, OrdinalResponses rows, Func<double[], double[]> logits)
    {
        int[] known = [.. Enumerable.Range(0, rows.Count)
            .Where(row => rows.Source[row] < probabilities.Length && probabilities[rows.Source[row]] is not null)];
        double[] wanted = [.. known.SelectMany(row => logits(probabilities[rows.Source[row]]!))];
        double[] z = [.. known.SelectMany(row => rows.Regressors(row).ToArray())];
        (double[] coefficients, RankRevealingCholesky factor) =
            terms.Project(Array.ConvertAll(known, row => rows.Previous[row]), z, wanted);

        double[] slopes = terms.Slopes(coefficients);
        double[] found = new double[wanted.Length];
        foreach ((int k, int row) in known.Index())
        {
            Span<double> eta = found.AsSpan(k * terms.Cutpoints, terms.Cutpoints);
            terms.Predict(slopes, rows.Previous[row], rows.Regressors(row), eta);
        }

        // With no more rows than coefficients, any model would fit.
        return known.Length > terms.Count && found.Zip(wanted).All(pair => Math.Abs(pair.First - pair.Second) < Exact)
            ? new(terms, rows, coefficients) { Infinite = new(factor.FlatDirections(), []) }
            : null;
    }
}
