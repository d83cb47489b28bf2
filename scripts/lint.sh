#!/bin/bash
# Checks every shell script, whom the tests signal, and the layout of the C# files. The analyzers run when the projects
# are compiled.
set -u
shopt -s globstar nullglob
cd -- "$(dirname -- "$0")/.." || exit

status=0
shellcheck --external-sources bodkin .ci/run {scripts,packaging,bench,tests}/**/*.{sh,bash} || status=1

# A parent may have died and left process 1 in its place. The other forms reach whole groups, or go by name.
strangers='\$\{?PPID|(kill|sigqueue|pidfd_open)\((getppid|0,|-1,)|kill( -\w+| --)+ (0|-1)\b|\b(pkill|killall|killpg)\b'
if grep -rnIE "$strangers" tests bench; then
    echo "A test may signal only itself and the processes that it started." >&2
    status=1
fi

# Without its slash, a folder matches no file.
scripts/dotnet.sh format whitespace --folder --include src/ tests/ samples/ bench/ --verify-no-changes || status=1
exit "$status"
