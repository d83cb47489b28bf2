#!/bin/bash
# Stops and resumes jobs. It needs a terminal on stdin and stderr.
set -m

sh -c 'kill -TSTP $$; echo resumed in the foreground; exit 3'
echo "stopped $?"
fg >/dev/null
echo "foreground $?"

sh -c 'kill -STOP $$; exit 4'
echo "stopped $?"
job=$(jobs -p)
bg >/dev/null
wait "$job"
echo "background $?"

# Reading the terminal from the background stops a job, however soon the shell looks.
cat /dev/tty &
job=$!
until [ -n "$(jobs -s)" ]; do sleep 0.05; done
echo "stopped by a read"
kill -KILL "$job"
echo "done"
