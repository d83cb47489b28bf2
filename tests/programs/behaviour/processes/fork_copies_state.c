// A forked child has a copy of memory, handlers, mask, alternate stack and gs base, and no pending signal.
#include "children.h"
#include "handlers.h"
#include "segments.h"

static volatile long variable = 1;
static pid_t parent;
static char *alternate;

static void increment(int, siginfo_t *, void *) {
    variable++;
}

static void inspect(void) {
    CHECK(getppid() == parent && gettid() == getpid());
    CHECK_EQUAL(alternate_stack().ss_sp, alternate);
    CHECK(is_blocked(SIGUSR1) && !is_pending(SIGUSR1));
    CHECK(is_blocked(SIGSEGV) && !is_pending(SIGSEGV));
    unblock(SIGUSR1);
    raise(SIGUSR1);
    CHECK_EQUAL(load_through_gs(0), 2);
}

int main(void) {
    parent = getpid();
    alternate = use_alternate_stack(0);
    set_gs_base((void *)&variable);
    handle(SIGUSR1, increment, 0);
    block(SIGUSR1);
    block(SIGSEGV);
    raise(SIGUSR1);
    raise(SIGSEGV);
    CHECK_EXITED(status_of(inspect), 0);
    CHECK(variable == 1 && is_pending(SIGUSR1) && is_pending(SIGSEGV));
    return pass();
}
