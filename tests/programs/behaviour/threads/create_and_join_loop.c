// Threads can be created and joined over and over, each reusing the stack of the last.
// racy
#include "workers.h"

static void *successor(void *number) {
    return (char *)number + 1;
}

int main(void) {
    for (long i = 0; i < 300; i++)
        CHECK_EQUAL(join(start_thread(successor, (void *)i)), i + 1);
    return pass();
}
