// Two threads pass one signal back and forth, waiting in sigsuspend. A lost signal would stop them both.
// racy
#include "handlers.h"
#include "workers.h"

enum { ROUNDS = 1000 };
static __thread volatile int received;
static pthread_t first;

static void count(int, siginfo_t *, void *) {
    received++;
}

static void await_signal(int round) {
    sigset_t none;
    sigemptyset(&none);
    CHECK_FAILS(sigsuspend(&none), EINTR);
    CHECK_EQUAL(received, round);
}

static void *answer(void *) {
    for (int round = 1; round <= ROUNDS; round++) {
        await_signal(round);
        pthread_kill(first, SIGUSR1);
    }
    return NULL;
}

int main(void) {
    handle(SIGUSR1, count, 0);
    block(SIGUSR1);
    first = pthread_self();
    pthread_t second = start_thread(answer, NULL);
    for (int round = 1; round <= ROUNDS; round++) {
        pthread_kill(second, SIGUSR1);
        await_signal(round);
    }
    join(second);
    return pass();
}
