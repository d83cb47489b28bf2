// SIGCHLD describes the child. When it is ignored, or has SA_NOCLDWAIT, children leave nothing to wait for.
#include "children.h"
#include "handlers.h"

static siginfo_t seen;

static void record(int, siginfo_t *info, void *) {
    seen = *info;
}

static void exit_with_7(void) {
    _exit(7);
}

int main(void) {
    handle(SIGCHLD, record, 0);
    block(SIGCHLD);
    pid_t child = start_child(exit_with_7);
    sigset_t others = set_of(SIGUSR1);
    CHECK_FAILS(sigsuspend(&others), EINTR);
    CHECK(seen.si_code == CLD_EXITED && seen.si_pid == child && seen.si_status == 7);
    CHECK_EXITED(wait_for(child), 7);

    handle(SIGCHLD, record, SA_NOCLDWAIT);
    start_child(exit_with_7);
    CHECK_FAILS(wait(NULL), ECHILD);

    signal(SIGCHLD, SIG_IGN);
    start_child(exit_with_7);
    CHECK_FAILS(wait(NULL), ECHILD);
    return pass();
}
