// Threads that race through the same code, none of which has run before, all get the right result.
// racy
#include "workers.h"

enum { THREADS = 8 };
long count_through_blocks(void);
ASSEMBLY(R"(
count_through_blocks:
    xor %eax, %eax
    .rept 2000
    call increment
    test $1, %al
    jz 1f
    add $2, %rax
1:
    .endr
    ret
increment:
    inc %rax
    ret
)");

static pthread_barrier_t start;

static void *race(void *) {
    pthread_barrier_wait(&start);
    CHECK_EQUAL(count_through_blocks(), 4000);
    return NULL;
}

int main(void) {
    pthread_barrier_init(&start, NULL, THREADS);
    run_threads(THREADS, race);
    return pass();
}
