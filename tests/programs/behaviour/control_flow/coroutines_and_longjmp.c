// swapcontext moves between stacks, and longjmp leaves a deep recursion.
#include "pages.h"
#include <setjmp.h>
#include <ucontext.h>

static ucontext_t consumer, producer;
static volatile int produced;
static jmp_buf top;

static void produce(void) {
    for (int i = 1; i <= 1000; i++) {
        produced = i;
        CHECK(swapcontext(&producer, &consumer) == 0);
    }
    produced = -1;
}

__attribute__((noipa)) static int descend(int depth) {
    if (depth == 0)
        longjmp(top, 42);
    volatile int below = depth > 0 ? descend(depth - 1) : 0;
    return below;
}

int main(void) {
    CHECK(getcontext(&producer) == 0);
    producer.uc_stack = (stack_t){.ss_sp = map_private(MIB, READ_WRITE), .ss_size = MIB};
    producer.uc_link = &consumer;
    makecontext(&producer, produce, 0);
    for (volatile int i = 1; i <= 1001; i++) {
        CHECK(swapcontext(&consumer, &producer) == 0);
        CHECK_EQUAL(produced, i <= 1000 ? i : -1);
    }

    if (setjmp(top) == 0) {
        descend(20000);
        CHECK(!"the recursion returned");
    }
    return pass();
}
