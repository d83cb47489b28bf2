// With CLONE_VM but no CLONE_THREAD, a process runs beside its parent in the same memory, with its own pid and
// handlers, and its exit_group leaves the parent running.
// racy
#include "children.h"
#include "handlers.h"
#include "workers.h"

static atomic_int step, child_pid;

static int body(void *) {
    child_pid = getpid();
    signal(SIGUSR1, SIG_IGN);
    step = 1;
    YIELD_UNTIL(step == 2);
    _exit(7);
}

int main(void) {
    char *stack = map_private(MIB, READ_WRITE);
    for (int round = 0; round < 5; round++) {
        step = 0;
        pid_t child = clone(body, stack + MIB, CLONE_VM | SIGCHLD, NULL);
        CHECK(child > 0);
        YIELD_UNTIL(step == 1);
        CHECK(child_pid == child && child != getpid());
        CHECK(action_of(SIGUSR1).sa_handler == SIG_DFL);
        step = 2;
        CHECK_EXITED(wait_for(child), 7);
    }
    return pass();
}
