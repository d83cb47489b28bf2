#!/bin/bash
# Usage: supervise.sh MIB TASKS SECONDS COMMAND...
# Runs a command, and ends it with all its descendants if together they break a limit; 0 seconds is no limit.
# As the first process of a PID namespace, this shell also inherits and reaps the orphans.
#
# Memory is measured rather than limited by the kernel. Bodkin reserves hundreds of GiB that it never touches, which
# rules out RLIMIT_AS, and few users may make a cgroup.
set -u

max_memory=$1 max_tasks=$2 max_seconds=$3
shift 3

# Prints the descendants' MiB and tasks, whether the machine is nearly out of memory, the name of the largest of them,
# and their ids. The memory is what the kernel cannot drop, page tables included.
measure() {
    cat /proc/meminfo /proc/[0-9]*/status 2>/dev/null | awk -v top=$$ -v measurer="$1" '
        $1 == "MemTotal:" { total = $2 }
        $1 == "MemAvailable:" { available = $2 }
        $1 == "Name:" { last_name = $2 }
        $1 == "Pid:" { id = $2; name[id] = last_name }
        $1 == "PPid:" { parent[id] = $2 }
        $1 == "Threads:" { threads[id] = $2 }
        $1 ~ /^(RssAnon|RssShmem|VmPTE|VmSwap):$/ { kib[id] += $2 }
        END {
            for (id in name) {
                for (above = id; above in parent && above != top && above != measurer; ) above = parent[above]
                if (above != top || id == top) continue
                memory += kib[id]; tasks += threads[id]; ids = ids " " id
                if (largest == "" || kib[id] > kib[largest]) largest = id
            }
            print int(memory / 1024), tasks + 0, (available < total / 32), name[largest] ids
        }'
}

look() {
    local shell
    read -r memory tasks is_machine_short largest ids <<<"$(shell=$BASHPID && measure "$shell")"
}

# Usage: stop STATUS REASON
stop() {
    echo "Stopped: $2." >&2
    # When the first process of a namespace exits, the kernel kills the others.
    if (($$ != 1)); then
        disown -a
        look
        # shellcheck disable=SC2086 # The ids are separate words.
        kill -KILL $ids 2>/dev/null
    fi
    exit "$1"
}

trap 'stop 130 "interrupted"' INT TERM HUP

# Two backstops act between the looks: the kernel refuses more tasks, and kills these first when memory runs out.
# The new session keeps a signal to the command's process group from reaching whoever started it.
(
    ulimit -c 0
    ulimit -u $((max_tasks > 4096 ? 2 * max_tasks : 8192)) 2>/dev/null
    echo 1000 >/proc/self/oom_score_adj
    exec setsid env --default-signal "$@"
) </dev/null &
command=$!

peak_memory=0 peak_tasks=0
while [[ -n $(jobs -pr) ]]; do
    look
    ((memory <= max_memory)) || stop 125 "$memory MiB are in use, most by $largest, and the limit is $max_memory"
    ((tasks <= max_tasks)) || stop 125 "$tasks processes and threads are running, and the limit is $max_tasks"
    ((!is_machine_short)) || stop 125 "the machine is nearly out of memory, with $memory MiB in use here"
    ((max_seconds == 0 || SECONDS <= max_seconds)) || stop 124 "the time limit of $max_seconds s ran out"
    ((peak_memory = memory > peak_memory ? memory : peak_memory, peak_tasks = tasks > peak_tasks ? tasks : peak_tasks))
    sleep 0.25
done

echo "At most $peak_memory of $max_memory MiB and $peak_tasks of $max_tasks tasks were in use." >&2
wait "$command"
