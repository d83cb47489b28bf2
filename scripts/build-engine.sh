#!/bin/bash
# Builds artifacts/bodkin unless it is up to date. Safe to run several times at once. Writes only to stderr.
set -u

PATH=$PATH:/usr/bin:/bin
cd -P -- "$(dirname -- "$0")/.." || exit
root=$PWD
log=$root/artifacts/bodkin.log

# shellcheck source=scripts/sources.sh
source scripts/sources.sh

say() {
    echo "bodkin: $*" >&2
}

fail() {
    say "$@"
    exit 1
}

# Usage: publish PROJECT FOLDER
publish() {
    # A build server would outlive this script, holding the lock and the caller's descriptors.
    # The analyzers change no code, and are left to `make lint`.
    if ! scripts/dotnet.sh publish "src/$1" -c Release -o "artifacts/$2" --disable-build-servers \
        -p:RunAnalyzers=false </dev/null &>>"$log"; then
        tail -n 20 "$log" >&2
        fail "the build failed (full log in $log)"
    fi
}

check_prerequisites() {
    local missing=() sdk list
    sdk=$(sed -n 's/.*"version": *"\([^"]*\)".*/\1/p' global.json)

    # --version fails when no installed SDK satisfies global.json.
    scripts/dotnet.sh --version &>/dev/null || missing+=("the .NET SDK $sdk (https://dot.net/download)")
    command -v gcc >/dev/null || missing+=("gcc (apt-get install gcc)")
    { command -v ld && command -v objcopy; } >/dev/null || missing+=("ld and objcopy (apt-get install binutils)")
    if command -v gcc >/dev/null && [[ ! -f $(gcc -print-file-name=libc.a) ]]; then
        missing+=("the static C library (apt-get install libc6-dev)")
    fi

    if ((${#missing[@]} > 0)); then
        printf -v list '%s, ' "${missing[@]}"
        fail "cannot build without ${list%, }"
    fi
}

{ mkdir -p artifacts && : >>artifacts/bodkin.lock; } 2>/dev/null || fail "cannot build: $root/artifacts is not writable"
exec 9>>artifacts/bodkin.lock
flock 9 || fail "cannot lock $root/artifacts/bodkin.lock"

# Whoever held the lock may have done the work.
engine_is_current && exit 0

check_prerequisites
say "building $engine"

# The stamp is written first, so that an edit made during the build causes another.
rm -f "$stamp"
find_sources
printf '%s' "$source_list" >"$stamp.new"

: >"$log"
publish Bodkin.Cli bodkin
publish Bodkin.Gpu.Tools bodkin/gpu
publish Bodkin.Gpu.Layer bodkin/gpu
mv "$stamp.new" "$stamp"
