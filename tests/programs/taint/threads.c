// Each thread has its own registers' tags and shares those of memory, while unused sets are collected around it.
#include "taint.h"
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <sys/wait.h>

enum { THREADS = 3, CHUNK = 1 << 16, CHUNKS = 100, HANDOVERS = 200 };

static char parcel[100];
static atomic_int turn;

// Every byte joins one set, whose nodes are far more than fit between two collections.
static void *add_up(void *argument)
{
    long first = (long)argument << 32;
    unsigned char *bytes = calloc(CHUNK, 1);
    static __thread volatile unsigned sum, early;
    unsigned total = 0;
    for (long chunk = 0; chunk < CHUNKS; chunk++) {
        mark(bytes, CHUNK, first + chunk * CHUNK);
        for (int i = 0; i < CHUNK; i++) {
            total = total * 31 + bytes[i];
        }
        early = chunk == 0 ? total : early;
    }
    sum = total;
    EXPECT_UNION(&sum, sizeof sum, first, (long)CHUNKS * CHUNK);
    EXPECT_UNION(&early, sizeof early, first, CHUNK);
    return NULL;
}

static void await(int wanted)
{
    while (atomic_load_explicit(&turn, memory_order_acquire) != wanted) {
        sched_yield();
    }
}

static void *receive(void *argument)
{
    for (int i = 0; i < HANDOVERS; i++) {
        char copy[sizeof parcel];
        await(2 * i + 1);
        memcpy(copy, parcel, sizeof parcel);
        atomic_store_explicit(&turn, 2 * i + 2, memory_order_release);
        EXPECT_COPY(copy, sizeof copy, i);
    }
    return argument;
}

static void check_handover(void)
{
    static char source[HANDOVERS + sizeof parcel];
    static void *argument;
    pthread_t receiver;
    mark(source, sizeof source, 0);
    mark(&argument, sizeof argument, 77);
    pthread_create(&receiver, NULL, receive, *(void *volatile *)&argument);
    for (int i = 0; i < HANDOVERS; i++) {
        await(2 * i);
        memcpy(parcel, source + i, sizeof parcel);
        atomic_store_explicit(&turn, 2 * i + 1, memory_order_release);
    }
    void *returned;
    pthread_join(receiver, &returned);
    EXPECT_COPY(&returned, sizeof returned, 77);
}

static void check_fork(void)
{
    static uint64_t value, copy;
    mark(&value, sizeof value, 5);
    long child = 57;
    __asm__ volatile("mov %2, %%rbx; syscall; mov %%rbx, %1"
                     : "+a"(child), "=m"(copy) : "m"(value) : "rbx", "rcx", "r11", "memory");
    EXPECT_COPY(&copy, sizeof copy, 5);
    if (child == 0) {
        add_up(NULL);
        _exit(0);
    }
    int status;
    REQUIRE(wait(&status) == child && status == 0);
}

int main(void)
{
    pthread_t threads[THREADS];
    for (long i = 0; i < THREADS; i++) {
        pthread_create(&threads[i], NULL, add_up, (void *)(i + 1));
    }
    check_handover();
    for (int i = 0; i < THREADS; i++) {
        pthread_join(threads[i], NULL);
    }
    check_fork();
    return pass();
}
