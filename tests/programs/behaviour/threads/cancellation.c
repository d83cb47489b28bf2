// Cancellation unwinds a thread that is blocked in a system call or, if asynchronous, spinning, and runs its cleanup.
// racy
// build: -fexceptions -fnon-call-exceptions
#include "workers.h"

static atomic_int ready, cleaned;

static void clean(void *) {
    cleaned++;
}

__attribute__((noipa)) static void announce_and_wait(bool spinning) {
    ready++;
    if (spinning)
        spin_forever(NULL);
    sleep_forever(NULL);
}

static void *victim(void *spinning) {
    pthread_cleanup_push(clean, NULL);
    if (spinning)
        pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, NULL);
    announce_and_wait(spinning);
    pthread_cleanup_pop(false);
    return NULL;
}

int main(void) {
    for (long round = 1; round <= 10; round++) {
        pthread_t thread = start_thread(victim, (void *)(round % 2));
        YIELD_UNTIL(ready == round);
        CHECK_EQUAL(pthread_cancel(thread), 0);
        CHECK(join(thread) == PTHREAD_CANCELED);
        CHECK_EQUAL(cleaned, round);
    }
    return pass();
}
