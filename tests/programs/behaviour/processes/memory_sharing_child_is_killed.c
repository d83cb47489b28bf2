// A child that shares its parent's memory can be killed in the middle of changing mappings.
// racy
#include "children.h"
#include "handlers.h"
#include <sched.h>

static volatile int rounds;

static int map_for_ever(void *) {
    for (;; rounds++) {
        void *memory = mmap(NULL, 64 * PAGE, READ_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE, -1, 0);
        munmap(memory, 64 * PAGE);
    }
    return 0;
}

int main(void) {
    char *stack = map_private(ALTERNATE_STACK_SIZE, READ_WRITE);
    for (int i = 0; i < 5; i++) {
        rounds = 0;
        pid_t child = clone(map_for_ever, stack + ALTERNATE_STACK_SIZE, CLONE_VM | SIGCHLD, NULL);
        CHECK(child > 0);
        while (rounds < 3)
            usleep(100);
        CHECK(kill(child, SIGKILL) == 0);
        CHECK_EQUAL(wait_for(child), SIGKILL);
        CHECK(munmap(map_private(PAGE, READ_WRITE), PAGE) == 0);
    }
    return pass();
}
