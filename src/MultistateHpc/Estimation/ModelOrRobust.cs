using MultistateHpc.Input;

namespace MultistateHpc.Estimation;

/// <summary>The choice of standard error in a regression whose default is the model's own.</summary>
internal static class ModelOrRobust
{
    public static Key Key { get; } = new("std_error", "The standard error. The default is se_model.")
    {
        Choices = ["se_model", "se_robust"],
    };

    public static bool IsRobust(Setting analysis) => analysis.Optional(Key.Name)?.Choice(Key.Choices!) == "se_robust";
}
