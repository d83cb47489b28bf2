// Only SA_ONSTACK handlers move to the alternate stack; nested ones stay on it, and it cannot be changed meanwhile.
#include "handlers.h"

static char *alternate;
static volatile bool was_on_alternate;

static void note_stack(int, siginfo_t *, void *) {
    was_on_alternate = is_running_on(alternate);
}

static void nest(int, siginfo_t *, void *) {
    volatile long kept = 42;
    CHECK_EQUAL(alternate_stack().ss_flags, SS_ONSTACK);
    CHECK_FAILS(sigaltstack(&(stack_t){.ss_flags = SS_DISABLE}, NULL), EPERM);
    raise(SIGUSR1);
    CHECK_EQUAL(kept, 42);
}

int main(void) {
    CHECK_EQUAL(alternate_stack().ss_flags, SS_DISABLE);
    alternate = use_alternate_stack(0);
    CHECK_FAILS(sigaltstack(&(stack_t){alternate, 0, 1}, NULL), ENOMEM);
    CHECK_FAILS(sigaltstack(&(stack_t){alternate, 42, ALTERNATE_STACK_SIZE}, NULL), EINVAL);
    CHECK(alternate_stack().ss_sp == alternate && alternate_stack().ss_flags == 0);

    handle(SIGUSR1, note_stack, 0);
    raise(SIGUSR1);
    CHECK(!was_on_alternate);

    handle(SIGUSR1, note_stack, SA_ONSTACK);
    handle(SIGUSR2, nest, SA_ONSTACK);
    raise(SIGUSR2);
    CHECK(was_on_alternate);

    CHECK(sigaltstack(&(stack_t){.ss_flags = SS_DISABLE}, NULL) == 0);
    raise(SIGUSR1);
    CHECK(!was_on_alternate);
    return pass();
}
