// Green threads switch stacks inside handlers, so frames are returned from in another order than they were made.
#include "handlers.h"

enum { SWITCHES = 100 };
static ucontext_t tasks[2];
static volatile int current, progress[2];

static void switch_task(int, siginfo_t *, void *) {
    int previous = current;
    current = !previous;
    CHECK(swapcontext(&tasks[previous], &tasks[!previous]) == 0);
}

static void work(int task) {
    for (int i = 0; i < SWITCHES; i++) {
        CHECK_EQUAL(current, task);
        CHECK_EQUAL(progress[task]++, i);
        raise(SIGUSR1);
    }
}

int main(void) {
    handle(SIGUSR1, switch_task, 0);
    CHECK(getcontext(&tasks[1]) == 0);
    tasks[1].uc_stack = (stack_t){.ss_sp = map_private(MIB, READ_WRITE), .ss_size = MIB};
    makecontext(&tasks[1], (void (*)(void))work, 1, 1);
    work(0);
    CHECK_EQUAL(progress[1], SWITCHES);
    return pass();
}
