// Makes two calls of getppid, in which a tool's callback waits: first for another thread, and then for a signal.
// build: -no-pie
#include "children.h"
#include "handlers.h"
#include "labelled.h"
#include <pthread.h>

static void exit_at_once(void) {}

// A fork needs all other threads out of the engine, and new code needs the engine's lock.
static void *fork_meanwhile(void *unused) {
    // The tool gives this answer once its callback is waiting.
    while (syscall(SYS_getpgid, 0) != 1234567) {
        usleep(1000);
    }
    CHECK_EXITED(status_of(exit_at_once), 0);
    syscall(SYS_getsid, 0);
    return unused;
}

int main(void) {
    pthread_t other;
    CHECK(pthread_create(&other, NULL, fork_meanwhile, NULL) == 0);
    long parent = syscall(SYS_getppid);
    CHECK(pthread_join(other, NULL) == 0);

    handle(SIGALRM, do_nothing, 0);
    start_ticking();
    CHECK_EQUAL(syscall(SYS_getppid), parent);
    stop_ticking();
    return pass();
}
