#!/bin/bash
# Usage: complete [WORD...] START
# Lists what can follow `bodkin WORD...` and begins with START: on each line a word, a tab and a description. All of it
# is read from the help of the bodkin beside this file. With no line, a shell is to offer the names of files.
bodkin=${0%/*}/bodkin
start=${*: -1}
words=("${@:1:$#-1}")
command=()

help() {
    "$bodkin" "${command[@]}" --help
    ((${#command[@]} > 0)) || "$bodkin" tools
}

# A subcommand is in a line of the usage, "bodkin COMMAND NAME ...  What it does", or of a list, "NAME  What it does".
subcommands() {
    help | awk -F '  +' -v usage="^(Usage:)? *bodkin ${command[*]}${command[*]:+ }" '
        /^Examples:/ { examples = 1 }
        examples && /^(Examples:| +bodkin )/ { next }
        sub(usage, "") {
            count = split($1, names, / \| /)
            for (i = 1; i <= count; i++) {
                sub(/ .*/, "", names[i])
                offer(names[i], $2)
            }
            next
        }
        { sub(/^ +/, "") }
        NF == 2 { offer($1, $2) }
        function offer(name, text) { if (name ~ /^[a-z][a-z0-9_-]*$/ && !seen[name]++) print name "\t" text }'
}

# An option is in a line "  -NAME VALUE  What it does". This prints the three parts.
options() {
    help | awk -F '  +' '/^  -/ { split($2, usage, " "); print usage[1] "\t" $3 "\t" usage[2] }'
}

candidates() {
    local word value is_past_command=''
    for word in "${words[@]}"; do
        # Only a listed word is passed on: asking a user's tool for its help would build it.
        if subcommands | cut -f1 | grep -qxF -- "$word"; then
            command+=("$word")
            continue
        fi

        # Such a tool has at least the options that all have.
        [[ ${#command[@]} == 0 && $word =~ \.cs(proj)?$ ]] && command=(run)
        is_past_command=yes
        break
    done

    value=$(options | option=${words[*]: -1} awk -F '\t' '$1 == ENVIRON["option"] { print $3 }')
    if [[ $value ]]; then
        [[ $value == *'|'* ]] && tr '|' '\n' <<<"$value"
    elif [[ $start == -* ]]; then
        { options; ((${#command[@]} > 0)) || printf '%s\n' --help --version; } | cut -f1,2
    elif [[ ! $is_past_command ]]; then
        subcommands
        [[ ${command[*]} =~ ^(gpu( rewrite)?)?$ ]] && compgen -f -X '!*.@(cs|csproj)' -- "$start"
    fi
}

shopt -s extglob
candidates 2>/dev/null | start=$start awk 'ENVIRON["start"] == "" || index($0, ENVIRON["start"]) == 1'
