namespace MultistateHpc.Estimation;

/// <summary>A kind of covariance. The key 'std_error' names it in lower case, after se_.</summary>
internal enum Variance
{
    /// <summary>None, as in a resample.</summary>
    None,

    /// <summary>The sandwich, with subjects as clusters.</summary>
    Robust,

    /// <summary>That which holds if the model, or the working model of a GEE, is right.</summary>
    Model,

    /// <summary>The same, carried to a Cox model's predictions by the whole delta method.</summary>
    Delta,

    /// <summary>The inverse of the expected information.</summary>
    Expected,

    /// <summary>The inverse of the observed information.</summary>
    Observed,

    /// <summary>The sandwich that takes censoring weights as known.</summary>
    Naive,

    /// <summary>The sandwich that allows for the estimation of those weights.</summary>
    Psi,

    /// <summary>The infinitesimal jackknife: the sandwich with the actual Jacobian for bread.</summary>
    Ij,
}
