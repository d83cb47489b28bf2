// Starting, joining and waiting for threads.
#pragma once

#include "check.h"
#include <linux/futex.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

#define YIELD_UNTIL(condition)                                                                                         \
    while (!(condition))                                                                                               \
    sched_yield()

static inline pthread_t start_thread(void *(*body)(void *), void *argument) {
    pthread_t thread;
    CHECK_EQUAL(pthread_create(&thread, NULL, body, argument), 0);
    return thread;
}

static inline void *join(pthread_t thread) {
    void *result;
    CHECK_EQUAL(pthread_join(thread, &result), 0);
    return result;
}

// Runs the body on several threads at once, passing each its index.
static inline void run_threads(int count, void *(*body)(void *)) {
    pthread_t threads[count];
    for (long i = 0; i < count; i++)
        threads[i] = start_thread(body, (void *)i);
    for (int i = 0; i < count; i++)
        join(threads[i]);
}

static inline void *spin_forever(void *) {
    for (;;)
        __builtin_ia32_pause();
    return NULL;
}

static inline void *sleep_forever(void *) {
    for (;;)
        pause();
    return NULL;
}

// Waits for the store and futex wake that CLONE_CHILD_CLEARTID and set_tid_address ask for.
static inline void wait_until_cleared(volatile pid_t *tid) {
    for (pid_t seen; (seen = *tid) != 0;)
        syscall(SYS_futex, tid, FUTEX_WAIT, seen, NULL);
}
