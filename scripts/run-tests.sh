#!/bin/bash
# Usage: run-tests.sh NAME ARGUMENTS...
# Runs `dotnet test ARGUMENTS`, keeps the results in artifacts/test-results/NAME, and ends with the totals of all the
# test projects. Fails if a test failed, the run broke off or no test ran.
set -u
shopt -s nullglob
cd -- "$(dirname -- "$0")/.." || exit

results=artifacts/test-results/${1:?usage: run-tests.sh NAME ARGUMENTS...}
shift
rm -rf "$results"

scripts/dotnet.sh test "$@" -c Release --disable-build-servers --logger trx --results-directory "$results"
status=$?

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
