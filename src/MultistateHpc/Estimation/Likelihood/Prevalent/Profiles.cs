using System.Runtime.InteropServices;
using MultistateHpc.Data;
using MultistateHpc.Estimation.Likelihood.Terms;
using MultistateHpc.Models;
using MultistateHpc.Numerics;

namespace MultistateHpc.Estimation.Likelihood.Prevalent;

/// <summary>Covariate profiles at which log D is needed, and minus each subject's value as a sum over them.</summary>
internal sealed record Profiles(ModelRows Rows, int Count, List<TermWeight> Shares);

/// <summary>
/// A cohort's subjects, in groups that differ only in continuous regressors. Within a group a polynomial stands in for
/// working out log D for each, so a few profiles do for any number of people. They are subjects' own, so none
/// lies outside the data: <see cref="GaussProfiles"/> in one regressor, or discrete Leja points (Bos et al. 2010).
/// </summary>
internal sealed class ProfileGroups
{
    /// <summary>A regressor with no more values than this is not interpolated.</summary>
    public const int FewValues = 4;

    /// <summary>The weights of a larger basis would cost more than the profiles that it saves.</summary>
    private const int MaxBasis = 250;

    /// <summary>What is left of a polynomial that the earlier ones span on these subjects.</summary>
    private const double Dependent = 1e-10;

    private readonly Model model;
    private readonly Covariates covariates;
    private readonly List<int> subjects;
    private readonly int[] patterns;

    /// <summary>The first row of each distinct pattern, in groups.</summary>
    private readonly List<RowCluster> groups = [];

    /// <summary>Each such row's group, and its place there.</summary>
    private readonly (int Group, int Place)[] places;

    /// <summary>Each subject has one row, whose number is their own.</summary>
    public ProfileGroups(Model model, Histories histories)
    {
        (this.model, subjects, covariates) = (model, histories.Used, histories.LikelihoodData.Covariates);
        (List<double[]> smooth, List<double[]> others) = ([], []);
        double[][] columns = CovariatePatterns.ColumnsOf(histories.Rows);
        for (int c = 0; c < columns.Length; c++)
        {
            (c < histories.Rows.Columns.Length - 1 && HasManyValues(columns[c]) ? smooth : others).Add(columns[c]);
        }

        int[] kinds = CovariatePatterns.Of([.. others], covariates.Rows);
        (patterns, places) = (Recycled.Array<int>(subjects.Count), Recycled.Array<(int, int)>(covariates.Rows));
        int[] groupOfKind = Recycled.Array<int>(covariates.Rows);
        for (int i = 0; i < subjects.Count; i++)
        {
            int row = patterns[i] = histories.PatternOf(subjects[i]);
            if (groupOfKind[kinds[row]] == 0)
            {
                groups.Add(new([], []));
                groupOfKind[kinds[row]] = groups.Count;
            }

            if (places[row].Group == 0)
            {
                List<int> members = groups[groupOfKind[kinds[row]] - 1].Members;
                places[row] = (groupOfKind[kinds[row]], members.Count);
                members.Add(row);
            }
        }

        foreach (RowCluster group in groups)
        {
            smooth.ForEach(group.AddVariable);
        }
    }

    /// <summary>The profiles for polynomials of a total degree.</summary>
    public Profiles With(int degree)
    {
        // Each distinct pattern gets its weights on the profiles, which every subject with it then takes.
        List<int> chosen = [];
        var bases = new (int FirstTerm, List<double[]>? Lagrange)[groups.Count];
        int most = 1;
        for (int g = 0; g < groups.Count; g++)
        {
            bases[g] = (chosen.Count, Interpolate(groups[g], degree, chosen));
            most = Math.Max(most, bases[g].Lagrange?.Count ?? 1);
        }

        List<TermWeight> shares = Recycled.List<TermWeight>(checked(most * subjects.Count));
        CollectionsMarshal.SetCount(shares, most * subjects.Count);
        Span<TermWeight> free = CollectionsMarshal.AsSpan(shares);
        for (int i = 0; i < subjects.Count; i++)
        {
            (int group, int place) = places[patterns[i]];
            (int first, List<double[]>? lagrange) = bases[group - 1];
            ReadOnlySpan<double[]> polynomials = CollectionsMarshal.AsSpan(lagrange);
            int subject = subjects[i];
            free[0] = new(first + place, subject, -1);
            for (int k = 0; k < polynomials.Length; k++)
            {
                free[k] = new(first + k, subject, -polynomials[k][place]);
            }

            free = free[Math.Max(1, polynomials.Length)..];
        }

        CollectionsMarshal.SetCount(shares, shares.Count - free.Length);
        return new(new(model, covariates.Take([.. chosen])), chosen.Count, shares);
    }

    /// <summary>
    /// Chooses a group's profiles, and gives each one's polynomial at the members; null if every member is chosen.
    /// </summary>
    private static List<double[]>? Interpolate(RowCluster group, int degree, List<int> chosen)
    {
        (List<int> members, List<double[]> variables) = group;
        double size = 1;
        for (int k = 1; k <= variables.Count; k++)
        {
            size = size * (degree + k) / k;
        }

        if (size > MaxBasis || size > 0.7 * members.Count)
        {
            chosen.AddRange(members);
            return null;
        }

        if (variables is [double[] only] && GaussProfiles.Of(only.AsSpan(0, members.Count), degree + 1) is { } rule)
        {
            Array.ForEach(rule.Points, point => chosen.Add(members[point]));
            return rule.Lagrange;
        }

        (List<double[]> lagrange, List<int> points) = ([], []);
        foreach (double[] polynomial in Monomials(variables, degree, members.Count))
        {
            if (Eliminate(polynomial.AsSpan(0, members.Count), lagrange, points) is >= 0 and int pivot)
            {
                lagrange.Add(polynomial);
                points.Add(pivot);
                chosen.Add(members[pivot]);
            }
        }

        return lagrange;
    }

    /// <summary>
    /// One step of Gauss-Jordan elimination. It makes a polynomial 0 at the points so far and 1 at the member where it
    /// is largest, makes the others 0 there, and gives that member; -1 if nothing is left of it.
    /// </summary>
    private static int Eliminate(Span<double> polynomial, List<double[]> lagrange, List<int> points)
    {
        for (int k = 0; k < lagrange.Count; k++)
        {
            Vectors.AddScaled(polynomial, -polynomial[points[k]], lagrange[k]);
        }

        (int pivot, double largest) = (-1, Dependent);
        for (int i = 0; i < polynomial.Length; i++)
        {
            if (Math.Abs(polynomial[i]) > largest)
            {
                (pivot, largest) = (i, Math.Abs(polynomial[i]));
            }
        }

        if (pivot < 0)
        {
            return -1;
        }

        double factor = 1 / polynomial[pivot];
        foreach (ref double value in polynomial)
        {
            value *= factor;
        }

        polynomial[pivot] = 1;
        foreach (double[] earlier in lagrange)
        {
            Vectors.AddScaled(earlier.AsSpan(0, polynomial.Length), -earlier[pivot], polynomial);
        }

        return pivot;
    }

    /// <summary>The monomials up to a total degree, lowest first, at each member.</summary>
    private static List<double[]> Monomials(List<double[]> variables, int degree, int members)
    {
        // A monomial is multiplied only by its last variable or a later one, so that each arises once.
        List<double[]> all = [Recycled.AtLeast<double>(members)];
        List<(int Last, int Degree)> kinds = [(0, 0)];
        all[0].AsSpan().Fill(1);
        for (int m = 0; m < all.Count && kinds[m].Degree < degree; m++)
        {
            for (int v = kinds[m].Last; v < variables.Count; v++)
            {
                double[] product = Recycled.AtLeast<double>(members), lower = all[m], x = variables[v];
                for (int i = 0; i < members; i++)
                {
                    product[i] = lower[i] * x[i];
                }

                all.Add(product);
                kinds.Add((v, kinds[m].Degree + 1));
            }
        }

        return all;
    }

    private bool HasManyValues(double[] column)
    {
        List<double> seen = [];
        for (int i = 0; i < subjects.Count && seen.Count <= FewValues; i++)
        {
            if (!seen.Contains(column[subjects[i]]))
            {
                seen.Add(column[subjects[i]]);
            }
        }

        return seen.Count > FewValues;
    }

    /// <summary>Rows that differ only in continuous regressors, and those, moved to lie from -1 to 1.</summary>
    private sealed record RowCluster(List<int> Members, List<double[]> Variables)
    {
        /// <summary>Adds a column, unless the members all have one value of it.</summary>
        public void AddVariable(double[] column)
        {
            (double low, double high) = (column[Members[0]], column[Members[0]]);
            foreach (int member in Members)
            {
                (low, high) = (double.MinNative(low, column[member]), double.MaxNative(high, column[member]));
            }

            if (high > low)
            {
                double[] values = Recycled.AtLeast<double>(Members.Count);
                for (int i = 0; i < Members.Count; i++)
                {
                    values[i] = (2 * (column[Members[i]] - low) / (high - low)) - 1;
                }

                Variables.Add(values);
            }
        }
    }
}
