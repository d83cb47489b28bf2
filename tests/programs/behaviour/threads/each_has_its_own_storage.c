// Each thread has its own thread-local variables, errno and fs base, and its key destructors run.
#include "segments.h"
#include "workers.h"

enum { THREADS = 8 };
static __thread volatile long variable = 42;
static pthread_barrier_t all_written;
static pthread_key_t key;
static atomic_int destroyed;

static void destroy(void *) {
    destroyed++;
}

static void *use_storage(void *index) {
    CHECK_EQUAL(variable, 42);
    CHECK_EQUAL(fs_base(), pthread_self());
    pthread_setspecific(key, &key);
    variable = errno = (long)index;
    pthread_barrier_wait(&all_written);
    CHECK_EQUAL(variable, index);
    CHECK_EQUAL(errno, index);
    return NULL;
}

int main(void) {
    pthread_barrier_init(&all_written, NULL, THREADS);
    pthread_key_create(&key, destroy);
    run_threads(THREADS, use_storage);
    CHECK_EQUAL(variable, 42);
    CHECK_EQUAL(destroyed, THREADS);
    return pass();
}
