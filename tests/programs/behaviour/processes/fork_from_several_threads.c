// Threads fork at the same time. Each becomes its child's only thread, can fork again, and ends it by returning.
// racy
#include "children.h"
#include "workers.h"

static void exit_with_7(void) {
    _exit(7);
}

static void *fork_repeatedly(void *) {
    for (int i = 0; i < 4; i++) {
        pid_t child = fork();
        if (child == 0) {
            CHECK_EQUAL(gettid(), getpid());
            CHECK_EXITED(status_of(exit_with_7), 7);
            return NULL;
        }
        CHECK_EXITED(wait_for(child), 0);
    }
    return NULL;
}

int main(void) {
    run_threads(3, fork_repeatedly);
    return pass();
}
