// Signals that are unblocked together run in the kernel's order: frames are stacked, so the last taken runs first.
#include "handlers.h"

static volatile int order[8], count;

static void record(int signal, siginfo_t *, void *) {
    order[count++] = signal;
}

static void check_order(const sigset_t *handler_mask, const int *expected) {
    int sent[] = {SIGRTMIN + 2, SIGUSR2, SIGRTMIN + 1, SIGHUP};
    struct sigaction action = {.sa_sigaction = record, .sa_flags = SA_SIGINFO, .sa_mask = *handler_mask};
    sigset_t old;
    sigprocmask(SIG_BLOCK, NULL, &old);
    count = 0;
    for (int i = 0; i < COUNT_OF(sent); i++) {
        CHECK(sigaction(sent[i], &action, NULL) == 0);
        block(sent[i]);
        raise(sent[i]);
    }
    sigprocmask(SIG_SETMASK, &old, NULL);
    CHECK_EQUAL(count, COUNT_OF(sent));
    for (int i = 0; i < count; i++)
        CHECK_EQUAL(order[i], expected[i]);
}

int main(void) {
    sigset_t mask;
    sigfillset(&mask);
    check_order(&mask, (int[]){SIGHUP, SIGUSR2, SIGRTMIN + 1, SIGRTMIN + 2});
    sigemptyset(&mask);
    check_order(&mask, (int[]){SIGRTMIN + 2, SIGRTMIN + 1, SIGUSR2, SIGHUP});
    return pass();
}
