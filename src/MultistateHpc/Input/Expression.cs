using System.Globalization;

namespace MultistateHpc.Input;

/// <summary>
/// Evaluates arithmetic in named parameters: + - * / ^, brackets, log, exp and sqrt. As in R, ^ groups to the right
/// and binds more tightly than a sign.
/// </summary>
internal sealed class Expression
{
    private readonly string text;
    private readonly IReadOnlyDictionary<string, double> parameters;
    private readonly Place place;
    private int position;
    private int depth;

    private Expression(string text, IReadOnlyDictionary<string, double> parameters, Place place) =>
        (this.text, this.parameters, this.place) = (text, parameters, place);

    public static double Evaluate(string text, IReadOnlyDictionary<string, double> parameters, Place place)
    {
        var expression = new Expression(text.Replace('\u2212', '-'), parameters, place);
        double value = expression.Sum();
        if (expression.Peek() != '\0' || expression.position < text.Length)
        {
            throw expression.Fault(text[expression.position] switch
            {
                ',' => "write numbers with a decimal point and no commas, and lists in [brackets]",
                '%' => "write a share as a fraction, such as 0.05",
                char letter => $"{Suggestion.Quote([letter])} was not expected",
            });
        }

        return double.IsFinite(value) ? value : throw expression.Fault($"it comes to {value}, not a finite number");
    }

    private double Sum()
    {
        double value = Product();
        while (Peek() is '+' or '-')
        {
            value = text[position++] == '+' ? value + Product() : value - Product();
        }

        return value;
    }

    private double Product()
    {
        double value = Signed();
        while (Peek() is '*' or '/')
        {
            value = text[position++] == '*' ? value * Signed() : value / Signed();
        }

        return value;
    }

    private double Signed()
    {
        if (++depth > Limits.ExpressionDepth)
        {
            throw Fault($"it is nested more than {Limits.ExpressionDepth} deep");
        }

        double value = Take('-') ? -Signed() : Take('+') ? Signed() : Power();
        depth--;
        return value;
    }

    private double Power()
    {
        double value = Atom();
        return Take('^') ? Math.Pow(value, Signed()) : value;
    }

    private double Atom()
    {
        if (Take('('))
        {
            double value = Sum();
            return Take(')') ? value : throw Fault("a ')' is missing");
        }

        char first = Peek();
        return char.IsAsciiDigit(first) || first == '.' ? Number()
            : char.IsLetter(first) || first == '_' ? Name()
            : first == '*' ? throw Fault("a number is missing before '*' (a power is written with ^)")
            : throw Fault("a number, a parameter or '(' is missing");
    }

    private double Number()
    {
        int start = position;
        Skip(letter => char.IsAsciiDigit(letter) || letter is '.' or '_');
        if (position + 1 < text.Length && text[position] is 'e' or 'E')
        {
            position += text[position + 1] is '+' or '-' ? 2 : 1;
            Skip(char.IsAsciiDigit);
        }

        string digits = text[start..position].Replace("_", "", StringComparison.Ordinal);
        return double.TryParse(digits, NumberStyles.Float, CultureInfo.InvariantCulture, out double value)
            ? value
            : throw Fault($"{Suggestion.Quote(digits)} is not a number");
    }

    private double Name()
    {
        int start = position;
        Skip(letter => char.IsLetterOrDigit(letter) || letter is '_' or '.');
        string name = text[start..position];
        if (Peek() == '(')
        {
            return name switch
            {
                "log" => Math.Log(Atom()),
                "exp" => Math.Exp(Atom()),
                "sqrt" => Math.Sqrt(Atom()),
                _ => throw place.Error($"'{name}' is not a function. {Suggestion.For(name, ["log", "exp", "sqrt"])}"),
            };
        }

        string advice = parameters.Count == 0 ? "Define it under 'parameters'." : "";
        return parameters.TryGetValue(name, out double value) ? value : throw place.Error(
            $"{Suggestion.Quote(name)} is neither a number nor a parameter. "
            + (advice.Length > 0 ? advice : Suggestion.For(name, parameters.Keys)));
    }

    private void Skip(Func<char, bool> wanted)
    {
        while (position < text.Length && wanted(text[position]))
        {
            position++;
        }
    }

    private char Peek()
    {
        Skip(char.IsWhiteSpace);
        return position < text.Length ? text[position] : '\0';
    }

    private bool Take(char symbol)
    {
        bool found = Peek() == symbol;
        position += found ? 1 : 0;
        return found;
    }

    private InputException Fault(string cause) =>
        place.Error($"cannot work out {Suggestion.Quote(text)}: {cause}.");
}
