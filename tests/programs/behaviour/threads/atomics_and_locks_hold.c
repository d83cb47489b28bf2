// Locked instructions on RIP-relative operands stay atomic, and a mutex excludes.
// racy
#include "workers.h"

enum { THREADS = 4, ROUNDS = 10000 };
static atomic_long added, exchanged;
static long guarded;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

static void *count(void *) {
    for (int i = 0; i < ROUNDS; i++) {
        added++;
        long seen = exchanged;
        while (!atomic_compare_exchange_weak(&exchanged, &seen, seen + 1)) {}
        pthread_mutex_lock(&mutex);
        guarded++;
        pthread_mutex_unlock(&mutex);
    }
    return NULL;
}

int main(void) {
    run_threads(THREADS, count);
    CHECK_EQUAL(added, THREADS * ROUNDS);
    CHECK_EQUAL(exchanged, THREADS * ROUNDS);
    CHECK_EQUAL(guarded, THREADS * ROUNDS);
    return pass();
}
