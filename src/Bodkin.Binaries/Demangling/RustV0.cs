using System.Globalization;
using System.Text;

namespace Bodkin.Binaries.Demangling;

/// <summary>Rust's v0 scheme. Each method reads one production of its grammar and returns it as source text.</summary>
internal sealed class RustV0 : Scanner
{
    private const string Base62Digits = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";
    private const ulong LetterCount = 26;
    private const ulong MaxBoundLifetimes = 1024;

    private Limits limits;
    private ulong boundLifetimes;

    private RustV0(string text)
        : base(text)
    {
    }

    public static string Demangle(string name)
    {
        var parser = new RustV0(name["_R".Length..]);
        string path = parser.ValuePath();
        if (char.IsAsciiLetterUpper(parser.Peek()))
        {
            // The crate that instantiated it.
            parser.TypePath();
        }

        Limits.Require(parser.AtEnd || parser.Peek() is '.' or '$');
        return path;
    }

    private static string? BasicType(char code) => code switch
    {
        'a' => "i8",
        'b' => "bool",
        'c' => "char",
        'd' => "f64",
        'e' => "str",
        'f' => "f32",
        'h' => "u8",
        'i' => "isize",
        'j' => "usize",
        'l' => "i32",
        'm' => "u32",
        'n' => "i128",
        'o' => "u128",
        'p' => "_",
        's' => "i16",
        't' => "u16",
        'u' => "()",
        'v' => "...",
        'x' => "i64",
        'y' => "u64",
        'z' => "!",
        _ => null,
    };

    private string ValuePath() => Path(isValue: true);

    private string TypePath() => Path(isValue: false);

    private string Path(bool isValue)
    {
        limits.Enter();
        return Leave(Next() switch
        {
            'C' => Identifier(out _),
            'N' => Nested(Next(), Path(isValue)),
            'M' => Implementation(hasTrait: false),
            'X' => Implementation(hasTrait: true),
            'Y' => $"<{Type()} as {TypePath()}>",
            'I' => $"{Path(isValue)}{(isValue ? "::" : "")}<{List(GenericArgument)}>",
            'B' => BackReference(isValue ? ValuePath : TypePath),
            _ => throw Limits.Malformed(),
        });
    }

    private string Nested(char space, string parent)
    {
        Limits.Require(char.IsAsciiLetter(space));
        string name = Identifier(out ulong disambiguator);
        if (char.IsAsciiLetterLower(space))
        {
            return name.Length == 0 ? parent : $"{parent}::{name}";
        }

        string kind = space switch { 'C' => "closure", 'S' => "shim", _ => space.ToString() };
        return $"{parent}::{{{kind}{(name.Length == 0 ? "" : ":")}{name}#{disambiguator}}}";
    }

    private string Implementation(bool hasTrait)
    {
        // Where the impl block is, which is not shown.
        Tagged('s');
        TypePath();
        return hasTrait ? $"<{Type()} as {TypePath()}>" : $"<{Type()}>";
    }

    private string GenericArgument() => Accept('L') ? Lifetime(Base62()) : Accept('K') ? Constant() : Type();

    private string Type()
    {
        if (Peek() is 'C' or 'N' or 'M' or 'X' or 'Y' or 'I')
        {
            return TypePath();
        }

        limits.Enter();
        char code = Next();
        return Leave(BasicType(code) ?? code switch
        {
            'A' => $"[{Type()}; {Constant()}]",
            'S' => $"[{Type()}]",
            'T' => Tuple(Type),
            'R' => $"&{ReferenceLifetime()}{Type()}",
            'Q' => $"&{ReferenceLifetime()}mut {Type()}",
            'P' => $"*const {Type()}",
            'O' => $"*mut {Type()}",
            'F' => Bound(FunctionType),
            'D' => $"dyn {Bound(() => List(DynamicTrait, " + "))}{ObjectLifetime()}",
            'B' => BackReference(Type),
            _ => throw Limits.Malformed(),
        });
    }

    private string FunctionType()
    {
        string safety = Accept('U') ? "unsafe " : "";
        string abi = Accept('K') ? $"extern \"{(Accept('C') ? "C" : BareIdentifier().Replace('_', '-'))}\" " : "";
        return $"{safety}{abi}fn({List(Type)}){(Accept('u') ? "" : $" -> {Type()}")}";
    }

    private string DynamicTrait()
    {
        string trait = TypePath();
        while (Accept('p'))
        {
            // Associated types join the trait's generic arguments.
            string opened = trait.EndsWith('>') ? $"{trait[..^1]}, " : $"{trait}<";
            trait = $"{opened}{BareIdentifier()} = {Type()}>";
            Limits.Require(trait.Length <= Limits.MaxLength);
        }

        return trait;
    }

    private string Bound(Func<string> body)
    {
        ulong count = Tagged('G');
        Limits.Require(count <= MaxBoundLifetimes - boundLifetimes);
        boundLifetimes += count;
        List<string> names = [];
        for (ulong index = count; index > 0; index--)
        {
            limits.Step();
            names.Add(Lifetime(index));
        }

        string text = count == 0 ? body() : $"for<{string.Join(", ", names)}> {body()}";
        boundLifetimes -= count;
        return text;
    }

    private string ReferenceLifetime() => Accept('L') && Base62() is > 0 and var index ? $"{Lifetime(index)} " : "";

    private string ObjectLifetime()
    {
        Expect('L');
        return Base62() is > 0 and var index ? $" + {Lifetime(index)}" : "";
    }

    /// <summary>The index counts outwards from the lifetime that was bound last; zero is an erased one.</summary>
    private string Lifetime(ulong index)
    {
        Limits.Require(index <= boundLifetimes);
        ulong order = boundLifetimes - index;
        return index == 0 ? "'_" : order < LetterCount ? $"'{(char)('a' + order)}" : $"'_{order}";
    }

    private string Constant()
    {
        limits.Enter();
        return Leave(Next() switch
        {
            'p' => "_",
            'B' => BackReference(Constant),
            'h' or 't' or 'm' or 'y' or 'o' or 'j' => $"{ConstantNumber()}",
            'a' or 's' or 'l' or 'x' or 'n' or 'i' => $"{(Accept('n') ? "-" : "")}{ConstantNumber()}",
            'b' => ConstantNumber() == 0 ? "false" : "true",
            'c' => $"'{Character(ConstantNumber())}'",
            'R' when Accept('e') => ConstantString(),
            'e' => $"*{ConstantString()}",
            'R' => $"&{Constant()}",
            'Q' => $"&mut {Constant()}",
            'A' => $"[{List(Constant)}]",
            'T' => Tuple(Constant),
            'V' => ValuePath() + Next() switch
            {
                'U' => "",
                'T' => $"({List(Constant)})",
                'S' => $" {{ {List(() => $"{Identifier(out _)}: {Constant()}")} }}",
                _ => throw Limits.Malformed(),
            },
            _ => throw Limits.Malformed(),
        });
    }

    private static string Character(UInt128 code) => code > int.MaxValue ? throw Limits.Malformed() : (int)code switch
    {
        '\t' => @"\t",
        '\n' => @"\n",
        '\r' => @"\r",
        >= ' ' and <= '~' => ((char)code).ToString(),
        _ => $"\\u{{{code:x}}}",
    };

    private UInt128 ConstantNumber()
    {
        Limits.Require(UInt128.TryParse($"0{HexDigits()}", NumberStyles.AllowHexSpecifier, null, out UInt128 value));
        return value;
    }

    private string ConstantString() => $"\"{Encoding.UTF8.GetString(Convert.FromHexString(HexDigits()))}\"";

    private string HexDigits()
    {
        string digits = TakeWhile(char.IsAsciiHexDigitLower);
        Expect('_');
        return digits;
    }

    private string Identifier(out ulong disambiguator)
    {
        disambiguator = Tagged('s');
        return BareIdentifier();
    }

    private string BareIdentifier()
    {
        bool isPunycode = Accept('u');
        int length = Accept('0') ? 0 : Decimal();
        Accept('_');
        return isPunycode ? Punycode.Decode(Take(length)) : Take(length);
    }

    private string Tuple(Func<string> item)
    {
        List<string> items = Items(item);
        return $"({string.Join(", ", items)}{(items.Count == 1 ? "," : "")})";
    }

    private string List(Func<string> item, string separator = ", ") => string.Join(separator, Items(item));

    private List<string> Items(Func<string> item)
    {
        List<string> items = [];
        for (int length = 0; !Accept('E'); length += items[^1].Length)
        {
            Limits.Require(length <= Limits.MaxLength);
            items.Add(item());
        }

        return items;
    }

    private string BackReference(Func<string> read)
    {
        int tag = Position - 1;
        ulong target = Base62();
        Limits.Require(target < (ulong)tag);
        (int resume, Position) = (Position, (int)target);
        string text = read();
        Position = resume;
        return text;
    }

    /// <summary>An optional number: zero if its tag is absent.</summary>
    private ulong Tagged(char tag) => Accept(tag) ? Base62() + 1 : 0;

    private ulong Base62()
    {
        if (Accept('_'))
        {
            return 0;
        }

        ulong value = 0;
        while (!Accept('_'))
        {
            int digit = Base62Digits.IndexOf(Next());
            Limits.Require(digit >= 0);
            value = (value * (ulong)Base62Digits.Length) + (ulong)digit;
        }

        return value + 1;
    }

    private string Leave(string text)
    {
        limits.Leave();
        Limits.Require(text.Length <= Limits.MaxLength);
        return text;
    }
}
