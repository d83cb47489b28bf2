#!/bin/bash
# Checks the formatting of the C# projects, and every shell script.
set -u
shopt -s globstar nullglob
cd -- "$(dirname -- "$0")/.." || exit

status=0
shellcheck --external-sources bodkin .ci/run {scripts,bench,tests}/**/*.sh || status=1
dotnet format Bodkin.slnx --verify-no-changes --exclude artifacts || status=1
# The analyzers see the samples when tests/Bodkin.ApiTools is built.
dotnet format whitespace samples --folder --verify-no-changes || status=1
exit "$status"
