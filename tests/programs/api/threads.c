// Thread N of 1 to 3 takes N thousand steps, numbered from N million, while the first thread takes ten from zero.
// build: -no-pie -fno-builtin
#include "labelled.h"
#include <pthread.h>
#include <semaphore.h>

static sem_t started;

static void *work(void *argument) {
    long number = (long)argument;
    printf("%d\n", gettid());
    free(malloc(1000 + number));
    sem_post(&started);
    take_steps(number * 1000000, number * 1000);
    return NULL;
}

int main(void) {
    pthread_t threads[3];
    sem_init(&started, 0, 0);
    printf("%d\n", gettid());
    for (long i = 0; i < COUNT_OF(threads); i++) {
        CHECK(pthread_create(&threads[i], NULL, work, (void *)(i + 1)) == 0);
        sem_wait(&started);
    }
    take_steps(0, 10);
    for (int i = 0; i < COUNT_OF(threads); i++) {
        pthread_join(threads[i], NULL);
    }
    return 5;
}
