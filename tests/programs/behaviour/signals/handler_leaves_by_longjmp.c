// A handler may leave by longjmp any number of times. The mask is restored only if sigsetjmp saved it.
#include "handlers.h"
#include <setjmp.h>

static sigjmp_buf target;

static void leave(int, siginfo_t *, void *) {
    siglongjmp(target, 1);
}

static void raise_and_leave(bool save_mask) {
    if (sigsetjmp(target, save_mask) == 0) {
        raise(SIGUSR1);
        CHECK(!"the handler returned");
    }
    CHECK_EQUAL(is_blocked(SIGUSR1), !save_mask);
    CHECK_EQUAL(alternate_stack().ss_flags, 0);
    unblock(SIGUSR1);
}

int main(void) {
    use_alternate_stack(0);
    handle(SIGUSR1, leave, SA_ONSTACK);
    for (int i = 0; i < 5000; i++)
        raise_and_leave(i % 2);
    return pass();
}
