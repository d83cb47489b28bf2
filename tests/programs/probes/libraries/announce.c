// For LD_PRELOAD: names each process that loads it.
#include <errno.h>
#include <stdio.h>
#include <unistd.h>

__attribute__((constructor)) static void announce(void)
{
    dprintf(STDOUT_FILENO, "preloaded into %s\n", program_invocation_short_name);
}
