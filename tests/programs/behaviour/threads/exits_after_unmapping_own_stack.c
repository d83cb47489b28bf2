// musl's detached threads unmap their own stack and then exit, so nothing may touch that stack in between.
// compiler: musl-gcc
// racy
#include "check.h"
#include <pthread.h>
#include <semaphore.h>

enum { THREADS = 100 };
static sem_t finished;

static void *finish(void *) {
    sem_post(&finished);
    return NULL;
}

int main(void) {
    sem_init(&finished, 0, 0);
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
    for (int i = 0; i < THREADS; i++) {
        pthread_t thread;
        CHECK_EQUAL(pthread_create(&thread, &attributes, finish, NULL), 0);
        CHECK(sem_wait(&finished) == 0);
    }
    pass();
    pthread_exit(NULL);
}
