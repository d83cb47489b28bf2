#!/bin/bash
# Usage: run-tests.sh NAME PROJECT ARGUMENTS...
# Runs `dotnet test PROJECT ARGUMENTS` contained, keeps the results in artifacts/test-results/NAME, and ends with the
# totals of all the test projects. Fails if a test failed, the run broke off or no test ran.
set -u
shopt -s nullglob
cd -P -- "$(dirname -- "$0")/.." || exit

usage='usage: run-tests.sh NAME PROJECT ARGUMENTS...'
results=$PWD/artifacts/test-results/${1:?$usage}
project=${2:?$usage}
shift 2
rm -rf "$results"
mkdir -p "$results"

# The contained user may not write to the build's folders.
status=0
if [[ " $* " != *' --no-build '* ]]; then
    scripts/dotnet.sh build "$project" -c Release --disable-build-servers --verbosity quiet || status=$?
    set -- --no-build "$@"
fi

# Two projects run at once. Each runs as many tests at once as .NET counts processors.
processors=$(nproc)
if ((status == 0)); then
    DOTNET_PROCESSOR_COUNT=$((processors < 4 ? processors : 4)) BODKIN_TESTS_LOGS=$results \
        scripts/contain.sh scripts/dotnet.sh test "$project" -c Release --disable-build-servers -maxcpucount:2 \
        --logger trx --results-directory "$results" "$@" || status=$?
fi

awk '{ test = $0; sub(/^[^ ]+ [^ ]+ /, "", test) }
    $2 == "start" { running[test]++ }
    $2 == "end" { running[test]-- }
    END { for (test in running) if (running[test] > 0) print "Started and never ended: " test }' \
    /dev/null "$results"/*.log

# Sums one attribute of the <Counters> element, of which each project's results have one.
sum_of() {
    sed -n "s/.*<Counters.* $1=\"\([0-9]*\)\".*/\1/p" /dev/null "$results"/*.trx | awk '{ n += $1 } END { print n + 0 }'
}

passed=$(sum_of passed)
failed=$(($(sum_of executed) - passed))
skipped=$(($(sum_of total) - passed - failed))

if ((failed == 0 && (status != 0 || passed == 0))); then
    echo "The test run broke off or found no tests, which counts as one failure."
    failed=1
fi

totals="$passed passed, $failed failed"
((skipped == 0)) || totals+=", $skipped skipped"
echo "$totals"
((failed == 0))
