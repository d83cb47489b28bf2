// Probes in coroutines of three kinds, and in threads.
#include "probe.h"

#include <pthread.h>
#include <setjmp.h>
#include <ucontext.h>

enum { STACK = 1 << 16 };

static ucontext_t scheduler, first, second;
static ucontext_t *resumer = &scheduler;

APART void yield(ucontext_t *self, const char *label) {
    swapcontext(self, resumer);
    PROBE(label);
}

APART void first_body(void) {
    PROBE("first starts");
    yield(&first, "first resumes");
    yield(&first, "first on a thread");
    PROBE("first ends");
}

APART void second_body(void) {
    yield(&second, "second resumes");
    STAY();
}

APART void start(ucontext_t *context, void (*body)(void), char *stack) {
    getcontext(context);
    context->uc_stack = (stack_t){.ss_sp = stack, .ss_size = STACK};
    context->uc_link = &scheduler;
    makecontext(context, body, 0);
    swapcontext(&scheduler, context);
    STAY();
}

APART void resume(ucontext_t *context) {
    swapcontext(&scheduler, context);
    PROBE("scheduler");
}

static void *adopt(void *context) {
    resume(context);
    return NULL;
}

APART void spawn(void *(*body)(void *), void *argument) {
    pthread_t thread;
    CHECK(pthread_create(&thread, NULL, body, argument) == 0 && pthread_join(thread, NULL) == 0);
}

// As in Boost.Context, the switch ends in a jump.
void switch_stacks(void **save, void *stack);
ASSEMBLY(".type switch_stacks, @function\n switch_stacks: push %rbx\n push %rbp\n mov %rsp, (%rdi)\n mov %rsi, %rsp\n"
         "pop %rbp\n pop %rbx\n pop %rax\n jmp *%rax\n .size switch_stacks, . - switch_stacks");

static void *main_stack, *fiber_stack;
static jmp_buf in_main, in_fiber;

APART void pause_fiber(void) {
    for (int i = 0; i < 2; i++) {
        switch_stacks(&fiber_stack, main_stack);
        PROBE("fiber resumes");
    }

    if (_setjmp(in_fiber) == 0)
        _longjmp(in_main, 1);
    PROBE("fiber after longjmp");
    _longjmp(in_main, 2);
}

APART void fiber_body(void) {
    pause_fiber();
    STAY();
}

APART void enter_fiber(void) {
    switch_stacks(&main_stack, fiber_stack);
    PROBE("fiber has paused");
}

APART void fibers(void) {
    void **top = (void **)((char *)malloc(STACK) + STACK);
    top[-2] = fiber_body;
    fiber_stack = &top[-4];
    enter_fiber();
    enter_fiber();
    switch (_setjmp(in_main)) {
    case 0:
        enter_fiber();
        break;
    case 1:
        _longjmp(in_fiber, 1);
    }

    PROBE("main after longjmp");
}

static void *grandchild(void *unused) {
    PROBE("grandchild");
    return unused;
}

static void *child(void *unused) {
    spawn(grandchild, NULL);
    return unused;
}

int main(void) {
    // One stack is below the main one, and the other within it.
    char own[STACK];
    start(&first, first_body, malloc(STACK));
    start(&second, second_body, own);
    resume(&first);
    resume(&second);
    spawn(adopt, &first);
    fibers();
    spawn(child, NULL);
    PROBE("end");
    return pass();
}
