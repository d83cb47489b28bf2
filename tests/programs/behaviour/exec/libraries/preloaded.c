// Announces each process that it is loaded into.
#include <stdio.h>

__attribute__((constructor)) static void announce(void) {
    puts("preloaded");
    fflush(stdout);
}

int is_preloaded = 1;
