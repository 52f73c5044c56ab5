namespace MultistateHpc.Designs;

/// <summary>The works that give the designs' likelihoods.</summary>
internal static class DesignPapers
{
    public const string Panels = "Kalbfleisch JD, Lawless JF (1985). The analysis of panel data under a Markov "
        + "assumption. Journal of the American Statistical Association 80:863-871.";

    public const string PrevalentCohorts = "Pak D, Ning J, Kryscio RJ, Shen Y (2023). Evaluation of the natural "
        + "history of disease by combining incident and prevalent cohorts: application to the Nun Study.";

    public const string CrossSections = "Zeng L, Cook RJ, Lee J (2020). Multistate analysis from cross-sectional "
        + "and auxiliary samples. Statistics in Medicine 39:387-408.";
}
