using MultistateHpc.Compute;
using MultistateHpc.Designs.Panel;
using MultistateHpc.Estimation.Likelihood.Components;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Models;
using MultistateHpc.Numerics;
using MultistateHpc.Prediction;

namespace MultistateHpc.Estimation.Checks.Pearson;

/// <summary>
/// Draws a panel again from its fitted model. Each subject keeps their first row, covariates and visits, and gets the
/// visits that they would have had after a death. States are drawn from the likelihood's own transition probabilities,
/// for everyone's next visit at once.
/// </summary>
internal sealed class PanelResampler
{
    /// <summary>The parts of an interval, within each of which the time of a death is uniform.</summary>
    private const int Parts = 32;

    private readonly FittedSample sample;
    private readonly PanelSample panel;
    private readonly ExpectedVisits visits;

    /// <summary>The absorbing states whose time of entry is recorded.</summary>
    private readonly ulong exact;

    /// <summary>For each censored code, how often a visit gives it in place of one of its states.</summary>
    private readonly double[] codeShares;

    public PanelResampler(FittedSample sample, ExpectedVisits visits)
    {
        (this.sample, this.visits) = (sample, visits);
        panel = (PanelSample)sample.Sample with { File = null, Lines = null, Ids = null, Entered = null };
        exact = visits.Schedule.Subjects.Select(records => records[^1]).Where(last => VisitSchedule.IsDeath(last))
            .Aggregate(panel.ObservationModel.Exact, (states, death) => states | death.Possible);
        codeShares = [.. panel.ObservationModel.Censored.Select(CodeShare)];
    }

    private enum DrawFor
    {
        State,
        Record,
        Code,
        Death,
    }

    public PanelSample Draw(RandomKey key, ComputeContext compute)
    {
        (RandomKey schedules, RandomKey lives) = (key.For(0), key.For(1));
        List<Row>[] subjects = [.. visits.AtEntry.Select((_, subject) => Plan(subject, schedules))];
        int[] first = Starts(subjects);
        PanelSample planned = ToSample(subjects);
        var rows = new ModelRows(sample.Rows.Model, PanelLikelihoodData.WithTime(planned));
        double latest = subjects.Max(own => own[^1].Time) - sample.Model.Origin;

        int[] phases = [.. visits.AtEntry.Select((shares, i) => Pick(shares, Uniform(i, 0, DrawFor.State)))];
        List<(int Subject, int From)> deaths = [];
        int[] going = [.. Enumerable.Range(0, subjects.Length).Where(i => subjects[i].Count > 1)];
        for (int k = 1; going.Length > 0; k++)
        {
            var paths = new OccupancyPaths(rows, latest);
            double[][] next = Array.ConvertAll(going, i => Ask(paths, i, k, phases[i], 1)[0]);
            paths.Answer(sample.Values, compute);
            foreach ((int i, double[] shares) in going.Zip(next))
            {
                (int from, phases[i]) = (phases[i], Pick(shares, Uniform(i, k, DrawFor.State)));
                int state = sample.Model.Phases?.StateOf(phases[i]) ?? phases[i];
                Record(subjects[i], k, state, Uniform(i, k, DrawFor.Record), Uniform(i, k, DrawFor.Code));
                if (subjects[i][k].Type == ObservationType.ExactEntry)
                {
                    deaths.Add((i, from));
                }
            }

            going = Array.FindAll(going, i => subjects[i].Count > k + 1);
        }

        var dying = new OccupancyPaths(rows, latest);
        List<double[][]> curves = deaths.ConvertAll(
            death => Ask(dying, death.Subject, subjects[death.Subject].Count - 1, death.From, Parts));
        dying.Answer(sample.Values, compute);
        foreach (((int i, _), double[][] curve) in deaths.Zip(curves))
        {
            Date(subjects[i], curve, Uniform(i, 0, DrawFor.Death));
        }

        return ToSample(subjects);

        double Uniform(int subject, int visit, DrawFor purpose) => lives.Uniform(subject, visit, (int)purpose);

        double[][] Ask(OccupancyPaths paths, int subject, int visit, int phase, int parts)
        {
            double start = subjects[subject][visit - 1].Time - sample.Model.Origin;
            double gap = subjects[subject][visit].Time - subjects[subject][visit - 1].Time;
            double[] shares = InitialCondition.In(rows.Model.Graph, phase, start).Shares;
            VisitRecord covariates = new(start + gap, 0, ObservationType.Visit, first[subject] + visit - 1, 0);
            return paths.Ask(
                shares, start, [.. Enumerable.Range(1, parts).Select(k => start + (gap * k / parts))], [covariates]);
        }
    }

    private static int Pick(double[] probabilities, double u)
    {
        int last = 0;
        for (int k = 0; k < probabilities.Length && u >= 0; k++)
        {
            (last, u) = (probabilities[k] > 0 ? k : last, u - probabilities[k]);
        }

        return last;
    }

    private static int[] Starts(List<Row>[] subjects)
    {
        int[] first = new int[subjects.Length + 1];
        for (int i = 0; i < subjects.Length; i++)
        {
            first[i + 1] = first[i] + subjects[i].Count;
        }

        return first;
    }

    /// <summary>Moves a last row back to the time of its death, by inverting the probability of having died.</summary>
    private static void Date(List<Row> rows, double[][] curve, double u)
    {
        (Row before, Row death) = (rows[^2], rows[^1]);
        double[] risks = [0, .. curve.Select(shares => shares[death.State])];
        double level = u * risks[^1];
        int part = Math.Clamp(SortedTimes.CountBelow(risks, level), 1, Parts);
        double share = (part - 1 + ((level - risks[part - 1]) / (risks[part] - risks[part - 1]))) / Parts;
        double time = before.Time + ((double.IsFinite(share) ? share : u) * (death.Time - before.Time));
        rows[^1] = death with { Time = Math.Max(time, Math.BitIncrement(before.Time)) };
    }

    /// <summary>A subject's rows if they live. One that is not their own has the covariates of their last.</summary>
    private List<Row> Plan(int subject, RandomKey key)
    {
        VisitRecord[][] all = visits.Schedule.Subjects;
        List<Row> rows = [Of(all[subject][0].Source)];
        foreach (Visit visit in visits.Schedule.IsAlive(all[subject][0]) ? visits.Schedule.Complete(subject, key) : [])
        {
            VisitRecord? seen = visit.Subject < 0 ? null : all[visit.Subject][visit.Number];
            bool lived = seen is { } record && visits.Schedule.IsAlive(record);
            Row like = lived ? Of(seen!.Value.Source) : new(0, 0, 0, ObservationType.Visit, false);
            rows.Add(lived && visit.Subject == subject && visit.Number == rows.Count
                ? like
                : like with { Source = rows[^1].Source, Time = rows[^1].Time + visit.Gap });
        }

        return rows;

        Row Of(int row) =>
            new(row, panel.Time[row], panel.State[row], panel.ObservationTypes[row], panel.ErrorFree?[row] == true);
    }

    /// <summary>
    /// Records a true state at a visit. One that only found somebody alive does so again, and any other code is given
    /// at random. No visit follows a record that leaves no doubt of an absorbing state.
    /// </summary>
    private void Record(List<Row> rows, int visit, int state, double u, double v)
    {
        (Row row, ObservationModel observed) = (rows[visit], panel.ObservationModel);
        bool isExact = StateGraph.Contains(exact, state);
        bool sure = isExact || row.ErrorFree || observed.Misclassified.Count == 0;
        int recorded =
            sure ? state : Pick(sample.Recorded(InitialCondition.In(sample.Graph, state, 0).Shares, row.Source), u);
        int own = row.State - panel.States.Count;
        own = own >= 0 && MeansAlive(observed.Censored[own]) ? own : Pick([.. codeShares, 1], row.ErrorFree ? 1 : v);
        CensoredCode? code = observed.Censored.ElementAtOrDefault(own);
        bool coded = !isExact && code is not null
            && StateGraph.Contains(code.States, observed.CensorsRecords ? recorded : state);
        rows[visit] = row with
        {
            State = coded ? panel.States.Count + own : recorded,
            Type = isExact ? ObservationType.ExactEntry : ObservationType.Visit,
        };
        if (!coded && ((sure ? 1UL << recorded : observed.TrueStates(1UL << recorded)) & sample.Transient) == 0)
        {
            rows.RemoveRange(visit + 1, rows.Count - visit - 1);
        }
    }

    private bool MeansAlive(CensoredCode code) => (sample.Transient & ~code.States) == 0;

    private double CodeShare(CensoredCode code, int position)
    {
        int[] within = [.. visits.Schedule.Subjects.SelectMany(records => records.Skip(1))
            .Where(record => !VisitSchedule.IsDeath(record) && (record.States & ~code.States) == 0)
            .Select(record => panel.State[record.Source])];
        int given = within.Count(state => state == panel.States.Count + position);
        return given == 0 || MeansAlive(code) ? 0 : (double)given / within.Length;
    }

    private PanelSample ToSample(List<Row>[] subjects)
    {
        Row[] rows = [.. subjects.SelectMany(own => own)];
        return (PanelSample)panel.Take(Starts(subjects), Array.ConvertAll(rows, row => row.Source)) with
        {
            Time = Array.ConvertAll(rows, row => row.Time),
            State = Array.ConvertAll(rows, row => row.State),
            ObservationTypes = Array.ConvertAll(rows, row => row.Type),
            ErrorFree = panel.ErrorFree is null ? null : Array.ConvertAll(rows, row => row.ErrorFree),
        };
    }

    /// <summary>A row of a resample, with the row of the sample whose covariates it has.</summary>
    private readonly record struct Row(int Source, double Time, int State, ObservationType Type, bool ErrorFree);
}
