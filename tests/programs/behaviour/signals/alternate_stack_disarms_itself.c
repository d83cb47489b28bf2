// With SS_AUTODISARM the alternate stack is off while its handler runs, and is put back from the frame on return.
#include "handlers.h"

// The kernel's header for this flag clashes with libc's.
#ifndef SS_AUTODISARM
#define SS_AUTODISARM (1U << 31)
#endif

static char *alternate;
static volatile int handled;

static void on_signal(int, siginfo_t *, void *context) {
    CHECK(is_running_on(alternate));
    CHECK_EQUAL(alternate_stack().ss_flags, SS_DISABLE);
    stack_t saved = ((ucontext_t *)context)->uc_stack;
    CHECK(saved.ss_sp == alternate && saved.ss_flags == (int)SS_AUTODISARM);
    use_alternate_stack(0);
    handled++;
}

int main(void) {
    alternate = use_alternate_stack(SS_AUTODISARM);
    handle(SIGUSR1, on_signal, SA_ONSTACK);
    for (int round = 1; round <= 2; round++) {
        raise(SIGUSR1);
        CHECK_EQUAL(handled, round);
        CHECK_EQUAL(alternate_stack().ss_sp, alternate);
        CHECK_EQUAL(alternate_stack().ss_flags, (int)SS_AUTODISARM);
    }
    return pass();
}
