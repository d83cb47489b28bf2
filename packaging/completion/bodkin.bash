# shellcheck shell=bash
# Completion of bodkin for bash. The words come from the script `complete`, beside the real executable.

_bodkin() {
    local index executable
    COMPREPLY=()
    for ((index = 1; index < COMP_CWORD; index++)); do
        [[ ${COMP_WORDS[index]} == -- ]] || continue
        if declare -F _command_offset >/dev/null; then
            _command_offset $((index + 1))
        elif ((index + 1 == COMP_CWORD)); then
            mapfile -t COMPREPLY < <(compgen -c -- "$2")
        fi
        return
    done

    executable=$(readlink -f -- "$(type -P -- "$1" || type -P bodkin)")
    mapfile -t COMPREPLY < <("${executable%/*}/complete" "${COMP_WORDS[@]:1:COMP_CWORD-1}" "$2" 2>/dev/null | cut -f1)

    # This has the shell quote the name of a file.
    [[ ! -f ${COMPREPLY[*]: -1} ]] || compopt -o filenames
}

complete -o default -F _bodkin bodkin
