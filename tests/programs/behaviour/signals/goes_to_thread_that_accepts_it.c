// A signal sent to the process goes to the one thread that has not blocked it, and never to a hidden thread.
// racy
#include "handlers.h"
#include "workers.h"

static atomic_int receiver, handled_by;

static void record(int, siginfo_t *, void *) {
    handled_by = gettid();
}

static void *accept_one(void *signal) {
    receiver = gettid();
    unblock((long)signal);
    YIELD_UNTIL(handled_by != 0);
    return NULL;
}

static void check_routing(long signal, bool send_first) {
    receiver = handled_by = 0;
    handle(signal, record, 0);
    block(signal);
    if (send_first)
        kill(getpid(), signal);
    pthread_t thread = start_thread(accept_one, (void *)signal);
    if (!send_first) {
        YIELD_UNTIL(receiver != 0);
        kill(getpid(), signal);
    }
    join(thread);
    CHECK_EQUAL(handled_by, receiver);
}

int main(void) {
    int signals[] = {SIGUSR1, SIGTERM, SIGRTMIN, SIGFPE, SIGSEGV};
    for (int i = 0; i < COUNT_OF(signals); i++) {
        check_routing(signals[i], false);
        check_routing(signals[i], true);
    }
    return pass();
}
