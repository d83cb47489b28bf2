// One thread spins until a tool changes its rbx, and another is blocked in read. The first takes a step meanwhile.
// build: -no-pie
#include "labelled.h"
#include <pthread.h>

static volatile int is_spinning, is_reading;
static int ends[2];

static void *spin(void *released) {
    __asm__ volatile("mov $0x1234, %%r12d\n"
                     "movl $1, %1\n"
                     "1: test %0, %0\n"
                     "jz 1b"
                     : "+b"(released), "=m"(is_spinning)
                     :
                     : "r12", "cc");
    return released;
}

static void *block(void *unused) {
    char byte;
    is_reading = 1;
    CHECK_EQUAL(read(ends[0], &byte, 1), 1);
    return unused;
}

int main(void) {
    pthread_t spinner, reader;
    CHECK(pipe(ends) == 0);
    pthread_create(&spinner, NULL, spin, NULL);
    while (!is_spinning) {
        usleep(1000);
    }
    pthread_create(&reader, NULL, block, NULL);
    while (!is_reading) {
        usleep(1000);
    }
    usleep(20000);
    step(0);

    void *released;
    CHECK_EQUAL(write(ends[1], "x", 1), 1);
    pthread_join(reader, NULL);
    pthread_join(spinner, &released);
    printf("%ld\n", (long)released);
}
