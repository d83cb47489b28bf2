#!/bin/bash
# Usage: isolate.sh SECONDS LOG COMMAND...
# Runs a command for at most SECONDS, as an ordinary user, in namespaces of its own. It can reach no other process
# and no network but a private loopback, and it leaves no process behind. Its output goes to LOG.
set -eu

if (($$ != 1)); then
    exec </dev/null &>"$2"
    exec unshare --map-user=1000 --map-group=1000 --keep-caps --net --ipc --pid --mount-proc --kill-child "$0" "$@"
fi

seconds=$1
shift 2

PATH=$PATH:/usr/sbin ip link set lo up
ulimit -c 0

# This shell stays as the namespace's first process, to reap orphans. env undoes the driver's ignoring of SIGPIPE.
setpriv --inh-caps=-all --ambient-caps=-all timeout --kill-after=5 "$seconds" env --default-signal "$@"
exit
