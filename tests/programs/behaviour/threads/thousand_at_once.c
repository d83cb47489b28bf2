// A thousand threads with small stacks are alive at the same time.
#include "workers.h"

enum { THREADS = 1000 };
static pthread_barrier_t all_started;

static void *meet(void *index) {
    pthread_barrier_wait(&all_started);
    return index;
}

int main(void) {
    pthread_barrier_init(&all_started, NULL, THREADS);
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    CHECK_EQUAL(pthread_attr_setstacksize(&attributes, PTHREAD_STACK_MIN), 0);
    pthread_t threads[THREADS];
    for (long i = 0; i < THREADS; i++)
        CHECK_EQUAL(pthread_create(&threads[i], &attributes, meet, (void *)i), 0);
    for (int i = 0; i < THREADS; i++)
        CHECK_EQUAL(join(threads[i]), i);
    return pass();
}
