// Signals that land while threads start and exit find a thread with working thread-local storage.
// racy
#include "handlers.h"
#include "workers.h"

static __thread volatile int marker = 42;
static atomic_int handled;

static void on_signal(int, siginfo_t *, void *) {
    CHECK_EQUAL(marker, 42);
    handled++;
}

static void *accept_signals(void *) {
    unblock(SIGRTMIN);
    return NULL;
}

int main(void) {
    handle(SIGUSR1, do_nothing, 0);
    handle(SIGRTMIN, on_signal, 0);
    block(SIGRTMIN);
    for (int i = 0; i < 200; i++) {
        pthread_t thread = start_thread(accept_signals, NULL);
        pthread_kill(thread, SIGUSR1);
        for (volatile int delay = 10 * i; delay > 0; delay--) {}
        // A signal for the process must outlive an exiting thread that was chosen for it.
        CHECK(kill(getpid(), SIGRTMIN) == 0);
        join(thread);
    }
    unblock(SIGRTMIN);
    CHECK_EQUAL(handled, 200);
    return pass();
}
