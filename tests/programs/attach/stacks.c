// Three threads wait to be told to go. Then each stores to its own stack, as often as its number says.
// build: -g
#include "target.h"
#include <pthread.h>

enum { THREADS = 3, STORES = 100000 };

static pthread_barrier_t started;

// The variable is in a frame that is older than the attach.
__attribute__((noipa)) static void store(volatile long *variable, long times)
{
    while (times-- > 0)
        *variable = times;
}

static void *run(void *number)
{
    volatile long variable;
    pthread_barrier_wait(&started);
    if (number == NULL)
        become_ready();
    wait_for("go");
    store(&variable, ((long)number + 1) * STORES);
    return NULL;
}

int main(void)
{
    pthread_t threads[THREADS];
    pthread_barrier_init(&started, NULL, THREADS);
    for (long i = 1; i < THREADS; i++)
        REQUIRE(pthread_create(&threads[i], NULL, run, (void *)i) == 0);
    run(NULL);
    for (int i = 1; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    puts("ok");
}
