namespace Bodkin.Binaries.Demangling;

/// <summary>The fixed abbreviations of the Itanium C++ ABI. Switches, unlike tables, need no setting up.</summary>
internal static class ItaniumCodes
{
    public static string? BuiltinType(char code) => code switch
    {
        'v' => "void",
        'w' => "wchar_t",
        'b' => "bool",
        'c' => "char",
        'a' => "signed char",
        'h' => "unsigned char",
        's' => "short",
        't' => "unsigned short",
        'i' => "int",
        'j' => "unsigned int",
        'l' => "long",
        'm' => "unsigned long",
        'x' => "long long",
        'y' => "unsigned long long",
        'n' => "__int128",
        'o' => "unsigned __int128",
        'f' => "float",
        'd' => "double",
        'e' => "long double",
        'g' => "__float128",
        'z' => "...",
        _ => null,
    };

    /// <summary>The built-in types whose code follows a D.</summary>
    public static string? ExtendedType(char code) => code switch
    {
        'a' => "auto",
        'c' => "decltype(auto)",
        'd' => "decimal64",
        'e' => "decimal128",
        'f' => "decimal32",
        'h' => "half",
        'i' => "char32_t",
        'n' => "decltype(nullptr)",
        's' => "char16_t",
        'u' => "char8_t",
        _ => null,
    };

    public static string? LiteralSuffix(string type) => type switch
    {
        "int" => "",
        "unsigned int" => "u",
        "long" => "l",
        "unsigned long" => "ul",
        "long long" => "ll",
        "unsigned long long" => "ull",
        _ => null,
    };

    /// <summary>The classes in <c>std</c> whose code follows an S: usual name, template and arguments.</summary>
    public static (string Alias, string Template, string Arguments)? StandardClass(char code) => code switch
    {
        'a' => ("allocator", "allocator", ""),
        'b' => ("basic_string", "basic_string", ""),
        's' => ("string", "basic_string", "<char, std::char_traits<char>, std::allocator<char> >"),
        'i' => ("istream", "basic_istream", "<char, std::char_traits<char> >"),
        'o' => ("ostream", "basic_ostream", "<char, std::char_traits<char> >"),
        'd' => ("iostream", "basic_iostream", "<char, std::char_traits<char> >"),
        _ => null,
    };

    public static (string Symbol, int Operands) Operator(string code) => code switch
    {
        "nw" => ("new", 3),
        "na" => ("new[]", 3),
        "qu" => ("?", 3),
        "dl" => ("delete ", 1),
        "da" => ("delete[] ", 1),
        "aw" => ("co_await ", 1),
        "sz" => ("sizeof ", 1),
        "az" => ("alignof ", 1),
        "tw" => ("throw ", 1),
        "ps" => ("+", 1),
        "ng" => ("-", 1),
        "ad" => ("&", 1),
        "de" => ("*", 1),
        "co" => ("~", 1),
        "nt" => ("!", 1),
        "pp" => ("++", 1),
        "mm" => ("--", 1),
        _ => (BinaryOperator(code), 2),
    };

    private static string BinaryOperator(string code) => code switch
    {
        "pl" => "+",
        "mi" => "-",
        "ml" => "*",
        "dv" => "/",
        "rm" => "%",
        "an" => "&",
        "or" => "|",
        "eo" => "^",
        "aS" => "=",
        "pL" => "+=",
        "mI" => "-=",
        "mL" => "*=",
        "dV" => "/=",
        "rM" => "%=",
        "aN" => "&=",
        "oR" => "|=",
        "eO" => "^=",
        "ls" => "<<",
        "rs" => ">>",
        "lS" => "<<=",
        "rS" => ">>=",
        "eq" => "==",
        "ne" => "!=",
        "lt" => "<",
        "gt" => ">",
        "le" => "<=",
        "ge" => ">=",
        "ss" => "<=>",
        "aa" => "&&",
        "oo" => "||",
        "cm" => ",",
        "pm" => "->*",
        "pt" => "->",
        "dt" => ".",
        "ds" => ".*",
        "cl" => "()",
        "ix" => "[]",
        _ => throw Limits.Malformed(),
    };
}
