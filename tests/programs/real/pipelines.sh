#!/bin/bash
# Pipes, a writer that dies of SIGPIPE, substitutions, a here-document and a trap.
seq 2000 | sort -r | awk '{ sum += $1 * NR } END { print sum }'
yes | head -n 2
echo "statuses ${PIPESTATUS[*]}"
diff <(seq 3) <(seq 2 4)
words=$(tr '[:lower:]' '[:upper:]' <<END | gzip | gzip -d
through a here-document
END
)
echo "$words"
trap 'echo trapped' USR1
kill -USR1 $$
(exit 7) &
wait $!
echo "background $?"
echo "done"
