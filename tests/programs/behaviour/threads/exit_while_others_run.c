// exit on any thread ends the process while others spin, sleep with every signal blocked, or start threads.
// racy
#include "children.h"
#include "kernel_signals.h"
#include "workers.h"

static atomic_int started;

static void *do_little(void *) {
    started++;
    return NULL;
}

static void *churn(void *) {
    for (;;)
        join(start_thread(do_little, NULL));
    return NULL;
}

static void *sleep_deafly(void *) {
    kernel_set_mask(~0UL);
    return sleep_forever(NULL);
}

static void start_others(void) {
    start_thread(sleep_deafly, NULL);
    start_thread(churn, NULL);
    start_thread(spin_forever, NULL);
    YIELD_UNTIL(started >= 3);
}

static void *exit_with_9(void *) {
    exit(9);
}

static void exit_from_threads(void) {
    start_others();
    join(start_thread(exit_with_9, NULL));
}

int main(void) {
    CHECK_EXITED(status_of(exit_from_threads), 9);
    start_others();
    return pass();
}
