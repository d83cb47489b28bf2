#!/bin/bash
# Usage: write.sh FOLDER
# Prints the man page of the bodkin in FOLDER. It is made of the help of each command that `complete` there can find.
set -euo pipefail
here=$(realpath -- "$(dirname -- "$0")")
cd -- "$1"

# Usage: to_roff [SHARED_HELP]
to_roff() {
    shared=${1-} awk -f "$here/help-to-roff.awk"
}

words_after() {
    ./complete "$@" '' | cut -f1
}

# Usage: describe_command WORD...
describe_command() {
    local help word
    help=$(./bodkin "$@" --help)
    # A command without a help of its own shows its parent's.
    [[ $help != "$(./bodkin "${@:1:$#-1}" --help)" ]] || return 0
    echo ".SS bodkin $*"
    to_roff <<<"$help"
    for word in $(words_after "$@"); do
        describe_command "$@" "$word"
    done
}

tools=$(./bodkin tools | awk '{ print $1 }')
shared_by_tools=$(./bodkin run --help)

echo ".TH BODKIN 1 \"\" \"$(./bodkin --version)\""
echo '.SH NAME'
echo 'bodkin \- run a program under a tool that can see every instruction'
echo '.SH DESCRIPTION'
./bodkin --help | to_roff

echo '.SH COMMANDS'
for word in $(words_after | grep -vxF "$tools"); do
    describe_command "$word"
done

echo '.SH STOCK TOOLS'
echo 'Each tool also takes the options of bodkin run.'
describe_command run
grep -vx run <<<"$tools" | while read -r word; do
    echo ".SS bodkin $word"
    ./bodkin "$word" --help | to_roff "${shared_by_tools//bodkin run/bodkin $word}"
done

cat "$here/ending.roff"
