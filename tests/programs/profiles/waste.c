// Each round clears a table and then fills it, so all that the clearing writes is dead: 8,000 bytes a round.
// The argument is the number of rounds. With a second, a child does as much, and then executes this program again.
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

enum { Entries = 1000 };

static volatile long table[Entries];

__attribute__((noipa)) static void clear(void)
{
    for (int i = 0; i < Entries; i++)
        table[i] = 0;
}

__attribute__((noipa)) static void fill(void)
{
    for (int i = 0; i < Entries; i++)
        table[i] = i * i;
}

__attribute__((noipa)) static long sum(void)
{
    long total = 0;
    for (int i = 0; i < Entries; i++)
        total += table[i];
    return total;
}

__attribute__((noipa)) static int work(int rounds)
{
    for (int i = 0; i < rounds; i++) {
        clear();
        fill();
        if (sum() == 0)
            return 1;
    }
    return 0;
}

#ifndef RANKS
int main(int count, char **arguments)
{
    int status = work(atoi(arguments[1]));
    if (count > 2 && fork() == 0) {
        work(atoi(arguments[1]));
        execl("/missing", "missing", NULL);
        execl(arguments[0], arguments[0], arguments[1], NULL);
    }
    wait(NULL);
    return status;
}
#endif
