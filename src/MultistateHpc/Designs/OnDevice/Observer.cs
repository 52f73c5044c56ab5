using System.Runtime.CompilerServices;
using MultistateHpc.Compute.Devices.Groups;
using MultistateHpc.Designs.Panel;
using MultistateHpc.Simulation;

namespace MultistateHpc.Designs.OnDevice;

/// <summary>
/// What a design sees of a life, as intervals between records. It follows the host's simulators and
/// <see cref="PanelRows"/>, for samples in which no state is hidden.
/// </summary>
internal static class Observer
{
    /// <summary>The sojourn after follow-up has ended.</summary>
    private const int Ended = -1;

    /// <summary>A time of 0 has the log of this, as on the host.</summary>
    private const double Earliest = 1e-100;

    [MethodImpl(MethodImplOptions.NoInlining)]
    public static bool IsEligible(DrawnPerson person)
    {
        DrawnPerson.ReadPath(person);
        bool isPrevalent = person.Setting(SampleEntry.Design) == (int)DrawnDesign.Prevalent;
        double entry = isPrevalent ? Enrolment(person) : person.Entry + FirstVisit(person);
        return Scalar.IsFinite(entry) && entry >= person.Origin && entry <= person.Horizon
            && person.Is(person.State(person.SojournAt(entry)), StateTraits.Eligible);
    }

    /// <summary>Writes an eligible person as the subject whose first slot is at some place.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    public static void Observe(DrawnPerson person, int at)
    {
        GroupMemory memory = person.Memory;
        DrawnPerson.ReadPath(person);
        memory.Set(at, 0);
        for (int k = 0; k < person.Setting(SampleEntry.Covariates); k++)
        {
            memory.Set(
                at + ((SubjectSlot.Covariates + k) * memory.Threads), person.Column(LifeProgram.FirstCovariate + k));
        }

        var design = (DrawnDesign)person.Setting(SampleEntry.Design);
        if (design == DrawnDesign.Panel)
        {
            ObservePanel(person, at);
        }
        else if (design == DrawnDesign.FollowUp)
        {
            ObserveStays(person, at);
        }
        else
        {
            ObservePrevalent(person, at);
        }
    }

    private static double FirstVisit(DrawnPerson person) =>
        person.Setting(SampleEntry.EntersAtVisit) != 0 ? DrawnPerson.NextVisit(person, 0, 0) : 0;

    /// <summary>When the wait that begins at the first onset ends; before the origin if there is no onset.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static double Enrolment(DrawnPerson person)
    {
        int onset = 0;
        while (onset <= person.Moves && person.State(onset) != person.Setting(SampleEntry.Enrolled))
        {
            onset++;
        }

        if (onset > person.Moves)
        {
            return person.Origin - 1;
        }

        double u = person.Uniform(Purpose.Wait);
        int longest = person.Setting(SampleEntry.LongestWait);
        int predictors = LifeProgram.FirstCovariate + person.Setting(SampleEntry.Covariates);
        return person.Time(onset) + (longest >= 0 ? u * person.Memory.Constant(longest) : Scalar.Exp(
            (Scalar.Log(-Scalar.Log(u)) - person.Column(predictors)) * Scalar.Exp(-person.Column(predictors + 1))));
    }

    private static void ObservePanel(DrawnPerson person, int at)
    {
        double since = FirstVisit(person), entry = person.Entry + since;
        int sojourn = person.SojournAt(entry);
        for (int part = 0; part < person.Setting(SampleEntry.CountsFromOrigin) + person.Setting(SampleEntry.IsSelected);
            part++)
        {
            StandAt(person, at, person.Origin, person.State(0));
            See(person, at, entry, part == 0 ? person.State(sojourn) : IntervalSlot.Selected, ObservationType.Visit);
        }

        StandAt(person, at, entry, person.State(sojourn));
        sojourn = person.Is(person.State(sojourn), StateTraits.Absorbing) ? Ended : sojourn;
        for (int visit = person.Setting(SampleEntry.EntersAtVisit);
            sojourn != Ended && person.Setting(SampleEntry.Visits) >= 0; visit++)
        {
            since = DrawnPerson.NextVisit(person, visit, since);
            if (!DrawnPerson.IsWithin(person.Entry + since, person.Horizon))
            {
                break;
            }

            sojourn = SeeExactMoves(person, at, sojourn, person.Entry + since);
            if (sojourn != Ended)
            {
                Record(person, at, person.Entry + since, person.State(sojourn));
                sojourn = person.Is(person.State(sojourn), StateTraits.Absorbing) ? Ended : sojourn;
            }

            sojourn =
                IsFull(person, at) || visit == person.Setting(SampleEntry.MaxIntervals) ? GiveUp(person) : sojourn;
        }

        if (sojourn != Ended && person.Setting(SampleEntry.GoesToTheEnd) != 0
            && SeeExactMoves(person, at, sojourn, person.Horizon) != Ended)
        {
            int last = person.State(person.Moves);
            bool known = person.Setting(SampleEntry.ExactAll) != 0 || person.Is(last, StateTraits.Absorbing);
            Record(person, at, person.Horizon, known ? last : IntervalSlot.Alive);
        }
    }

    /// <summary>Records the moves up to a time that are dated exactly, and gives the sojourn then.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static int SeeExactMoves(DrawnPerson person, int at, int sojourn, double until)
    {
        while (sojourn < person.Moves && person.Time(sojourn + 1) <= until)
        {
            int state = person.State(++sojourn);
            if (person.Setting(SampleEntry.ExactAll) != 0 || person.Is(state, StateTraits.Exact))
            {
                Record(person, at, person.Time(sojourn), state);
                if (person.Is(state, StateTraits.Absorbing))
                {
                    return Ended;
                }
            }
        }

        return sojourn;
    }

    /// <summary>Adds a panel's row, unless the subject has one at that time already.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void Record(DrawnPerson person, int at, double time, int state)
    {
        if (time > person.Memory[at + (SubjectSlot.Time * person.Memory.Threads)])
        {
            See(person, at, time, state, person.Setting(SampleEntry.ExactAll) != 0 ? ObservationType.ExactPath
                : state >= 0 && person.Is(state, StateTraits.Exact) ? ObservationType.ExactEntry
                : ObservationType.Visit);
        }
    }

    private static void ObserveStays(DrawnPerson person, int at)
    {
        int sojourn = person.SojournAt(person.Entry);
        StandAt(person, at, person.Entry, person.State(sojourn));
        for (; sojourn < person.Moves; sojourn++)
        {
            See(person, at, person.Time(sojourn + 1), person.State(sojourn + 1), ObservationType.ExactPath);
        }

        if (!person.Is(person.State(sojourn), StateTraits.Absorbing))
        {
            See(person, at, person.Horizon, person.State(sojourn), ObservationType.ExactPath);
        }
    }

    private static void ObservePrevalent(DrawnPerson person, int at)
    {
        GroupMemory memory = person.Memory;
        double entry = Enrolment(person), end = memory.ConstantAt(person.Sample + SampleEntry.MaxFollowUp);
        int last = person.State(person.Moves), state = person.Setting(SampleEntry.Enrolled);
        memory.Set(at + (SubjectSlot.LogEntry * memory.Threads), Scalar.Log(entry - person.Origin));
        StandAt(person, at, entry, state);
        if (person.Setting(SampleEntry.Censoring) is >= 0 and int law)
        {
            end = Math.Min(Math.Max(DrawnPerson.Quantile(person, law, person.Uniform(Purpose.Loss)), 0), end);
        }

        bool dies = person.Is(last, StateTraits.Absorbing);
        double lifeLeft = person.Time(person.Moves) - entry;
        if (person.Setting(SampleEntry.Visits) < 0)
        {
            bool died = dies && lifeLeft < end;
            See(person, at, entry + (died ? lifeLeft : end), died ? last : IntervalSlot.Alive,
                died ? ObservationType.ExactEntry : ObservationType.Visit);
            return;
        }

        double before = 0, next = DrawnPerson.NextVisit(person, 0, 0);
        for (int visit = 1; DrawnPerson.IsWithin(next, end) && !(dies && lifeLeft <= next); visit++)
        {
            (before, next) = (next, DrawnPerson.NextVisit(person, visit, next));
            end = visit == DrawPlan.MaxVisits ? GiveUp(person) : end;
        }

        See(person, at, entry + before, state, ObservationType.Visit);
        if (DrawnPerson.IsWithin(next, end))
        {
            See(person, at, entry + next, last, ObservationType.Visit);
        }
    }

    private static int GiveUp(DrawnPerson person)
    {
        person.GiveUp();
        return Ended;
    }

    private static bool IsFull(DrawnPerson person, int at) =>
        person.Memory.Whole(at) == person.Setting(SampleEntry.MaxIntervals);

    private static void StandAt(DrawnPerson person, int at, double time, int state)
    {
        person.Memory.Set(at + (SubjectSlot.Time * person.Memory.Threads), time);
        person.Memory.Set(at + (SubjectSlot.State * person.Memory.Threads), state);
    }

    /// <summary>Adds the interval from the latest record to another.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static void See(DrawnPerson person, int at, double time, int end, ObservationType type)
    {
        (GroupMemory memory, int stride) = (person.Memory, person.Memory.Threads);
        if (IsFull(person, at) || !Scalar.IsFinite(time))
        {
            person.GiveUp();
            return;
        }

        int interval = SubjectSlot.Interval(memory, person.Sample, at, memory.Whole(at));
        int start = memory.Whole(at + (SubjectSlot.State * stride));
        double from = memory[at + (SubjectSlot.Time * stride)] - person.Origin, to = time - person.Origin;
        memory.Set(interval + (IntervalSlot.From * stride), from);
        memory.Set(interval + (IntervalSlot.To * stride), to);
        memory.Set(interval + (IntervalSlot.LogFrom * stride), Scalar.Log(Math.Max(from, Earliest)));
        memory.Set(interval + (IntervalSlot.LogTo * stride), Scalar.Log(Math.Max(to, Earliest)));
        memory.Set(
            interval + (IntervalSlot.Key * stride),
                IntervalSlot.KeyOf(person.Setting(SampleEntry.States), start, end, type));
        memory.Add(at, 1);
        StandAt(person, at, time, end);
    }
}
