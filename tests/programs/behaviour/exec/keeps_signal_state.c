// exec keeps the mask, pending signals and ignored signals, and resets handlers and the alternate stack.
#include "children.h"
#include "handlers.h"

static int after_exec(void) {
    CHECK(is_blocked(SIGUSR1) && is_pending(SIGUSR1));
    CHECK(is_blocked(SIGSEGV) && is_blocked(SIGRTMIN) && !is_blocked(SIGUSR2));
    CHECK(action_of(SIGHUP).sa_handler == SIG_IGN);
    CHECK(action_of(SIGFPE).sa_handler == SIG_IGN);
    CHECK(action_of(SIGRTMIN).sa_handler == SIG_IGN);
    CHECK(action_of(SIGUSR2).sa_handler == SIG_DFL);
    CHECK(action_of(SIGPIPE).sa_handler == SIG_DFL);
    CHECK(action_of(SIGSEGV).sa_handler == SIG_DFL);
    CHECK_EQUAL(alternate_stack().ss_flags, SS_DISABLE);
    return pass();
}

int main(int count, char **) {
    if (count > 1)
        return after_exec();
    block(SIGUSR1);
    block(SIGSEGV);
    block(SIGRTMIN);
    raise(SIGUSR1);
    signal(SIGHUP, SIG_IGN);
    signal(SIGFPE, SIG_IGN);
    signal(SIGRTMIN, SIG_IGN);
    handle(SIGUSR2, do_nothing, 0);
    handle(SIGPIPE, do_nothing, 0);
    handle(SIGSEGV, do_nothing, 0);
    use_alternate_stack(0);
    exec_self("again");
}
