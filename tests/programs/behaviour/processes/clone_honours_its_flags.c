// A clone without CLONE_VM gets its own stack, tid store, pidfd, exit signal and shared descriptor table.
#include "children.h"
#include "handlers.h"
#include <poll.h>
#include <sched.h>

enum { SHARED_DESCRIPTOR = 50 };
static char *stack;
static volatile pid_t child_tid;

static int body(void *) {
    CHECK(is_running_on(stack));
    CHECK_EQUAL(child_tid, gettid());
    CHECK_EQUAL(dup2(STDIN_FILENO, SHARED_DESCRIPTOR), SHARED_DESCRIPTOR);
    return 7;
}

int main(void) {
    stack = map_private(ALTERNATE_STACK_SIZE, READ_WRITE);
    block(SIGUSR1);
    int pidfd = -1, flags = CLONE_FILES | CLONE_PIDFD | CLONE_CHILD_SETTID | SIGUSR1;
    pid_t child = clone(body, stack + ALTERNATE_STACK_SIZE, flags, NULL, &pidfd, NULL, &child_tid);
    CHECK(child > 0 && pidfd >= 0);
    CHECK_EQUAL(poll(&(struct pollfd){.fd = pidfd, .events = POLLIN}, 1, -1), 1);
    CHECK_EXITED(wait_for(child), 7);
    CHECK(is_pending(SIGUSR1));
    CHECK_EQUAL(child_tid, 0);
    CHECK(close(SHARED_DESCRIPTOR) == 0);
    return pass();
}
