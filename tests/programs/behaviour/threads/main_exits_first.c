// The main thread can exit and be joined, while another carries on, starts threads and ends the process.
// racy
#include "workers.h"

static pthread_t main_thread;

static void *identity(void *value) {
    return value;
}

static void *outlive(void *) {
    CHECK_EQUAL(join(main_thread), 42);
    CHECK_EQUAL(join(start_thread(identity, (void *)7)), 7);
    pass();
    return NULL;
}

int main(void) {
    main_thread = pthread_self();
    start_thread(outlive, NULL);
    pthread_exit((void *)42);
}
