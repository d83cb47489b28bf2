// After a fork in a handler, both processes return through the signal frame.
#include "children.h"
#include "handlers.h"

static volatile pid_t child = -1;

static void fork_now(int, siginfo_t *, void *) {
    child = syscall(SYS_fork);
}

int main(void) {
    use_alternate_stack(0);
    handle(SIGALRM, fork_now, SA_ONSTACK);
    alarm_in(1000);
    while (child == -1) {}
    CHECK(!is_blocked(SIGALRM));
    if (child == 0)
        _exit(7);
    CHECK_EXITED(wait_for(child), 7);
    return pass();
}
