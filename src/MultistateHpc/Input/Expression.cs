namespace MultistateHpc.Input;

/// <summary>Arithmetic in named parameters, as the steps of a stack machine. Threads may share it.</summary>
internal sealed class Expression(IReadOnlyList<Expression.Token> steps)
{
    /// <summary>Its value, finite or not, given every parameter that it names.</summary>
    public double At(IReadOnlyDictionary<string, double> parameters)
    {
        Stack<double> stack = [];
        foreach (Token step in steps)
        {
            double last = step.Unary is null && step.Binary is null ? 0 : stack.Pop();
            stack.Push(step.Unary?.Invoke(last)
                ?? step.Binary?.Invoke(stack.Pop(), last)
                ?? (step.Name is null ? step.Number : parameters[step.Name]));
        }

        return stack.Pop();
    }

    /// <summary>Pushes a number or a parameter, or replaces the top of the stack by a function of it.</summary>
    internal readonly record struct Token(
        double Number = 0,
        string? Name = null,
        Func<double, double>? Unary = null,
        Func<double, double, double>? Binary = null);
}
