# Turns the help of a command into a part of a man page. Lines that are also in the variable `shared` are left out.

BEGIN {
    count = split(ENVIRON["shared"], lines, "\n")
    for (i = 1; i <= count; i++) {
        is_shared[squeezed(lines[i])]
    }
    gap = ".PP\n"
}

/^$/ {
    gap = ".PP\n"
    next
}

# A heading waits for a line to go under it.
/^[A-Z][A-Za-z ]*:$/ {
    gap = ".PP\n" $0 "\n"
    next
}

squeezed($0) in is_shared {
    next
}

/^  -/ && split($0, parts, /  +/) == 3 {
    print gap ".TP\n\\fB" escaped(parts[2]) "\\fR\n" escaped(parts[3])
    gap = ""
    next
}

# Columns stay as they are. Prose is filled.
{
    print gap (/^Usage:|  / ? ".nf\n" escaped($0) "\n.fi" : escaped($0))
    gap = ""
}

function squeezed(text) {
    gsub(/ +/, " ", text)
    return text
}

function escaped(text) {
    gsub(/\\/, "\\e", text)
    gsub(/-/, "\\-", text)
    gsub(/'/, "\\(aq", text)
    return "\\&" text
}
