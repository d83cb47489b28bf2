#!/bin/bash
# Checks the layout of the C# files, and every shell script. The analyzers run when the projects are compiled.
set -u
shopt -s globstar nullglob
cd -- "$(dirname -- "$0")/.." || exit

status=0
shellcheck --external-sources bodkin .ci/run {scripts,packaging,bench,tests}/**/*.{sh,bash} || status=1
scripts/dotnet.sh format whitespace --folder --include src tests samples bench --verify-no-changes || status=1
exit "$status"
