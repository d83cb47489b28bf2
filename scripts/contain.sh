#!/bin/bash
# Usage: contain.sh [--memory MIB] [--tasks N] [--seconds N] [--no-network] COMMAND...
# Runs a command so that it cannot harm the machine: as an ordinary user, in namespaces of its own, and within limits.
# The status is the command's, or 124 if its time ran out, or 125 if it broke another limit. See docs/testing.md.
set -eu

parts=$(cd -P -- "$(dirname -- "$0")/containment" && pwd)

half_of_memory=$(awk '$1 == "MemTotal:" { print int($2 / 2048) }' /proc/meminfo)
memory=$((half_of_memory < 8192 ? half_of_memory : 8192))
tasks=4096
seconds=0
namespaces=(--pid --kill-child --mount-proc --ipc)
network=shared

while [[ ${1:?usage: contain.sh [OPTIONS] COMMAND...} == --* ]]; do
    case $1 in
        --memory) memory=$2 && shift ;;
        --tasks) tasks=$2 && shift ;;
        --seconds) seconds=$2 && shift ;;
        --no-network) namespaces+=(--net) && network=private ;;
        *) echo "contain.sh: there is no option $1" >&2 && exit 2 ;;
    esac
    shift
done

# Someone who is not root needs a user namespace to make the others in.
((EUID == 0)) || namespaces+=(--map-current-user --keep-caps)

# Some systems let a user make namespaces but not mount anything in them.
if ! refusal=$(unshare "${namespaces[@]}" mount -t tmpfs tmpfs /dev/shm 2>&1); then
    echo "There are no namespaces here (${refusal%%$'\n'*}); going on without, as user $EUID." >&2
    exec "$parts/supervise.sh" "$memory" "$tasks" "$seconds" "$@"
fi

temporary=$(mktemp -d -t bodkin-contained-XXXXXX)
trap 'chmod -R u+rwx "$temporary"; rm -rf "$temporary"' EXIT

# If this script is killed, so is unshare, and with it everything in the namespace.
setpriv --pdeathsig KILL unshare "${namespaces[@]}" \
    "$parts/enter.sh" "$temporary" "$network" "$memory" "$tasks" "$seconds" "$@"
