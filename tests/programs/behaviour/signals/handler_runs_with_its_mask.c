// A handler runs with its own signal and its sa_mask blocked, unless SA_NODEFER; SA_RESETHAND makes it run once.
#include "handlers.h"

static char events[16];
static volatile int length, depth;

static void inner(int, siginfo_t *, void *) {
    events[length++] = 'i';
}

static void outer(int, siginfo_t *, void *) {
    events[length++] = '(';
    if (depth++ == 0) {
        raise(SIGUSR2);
        raise(SIGUSR1);
    }
    events[length++] = ')';
}

static void check_order(int flags, int also_blocked, const char *expected) {
    struct sigaction action = {.sa_sigaction = outer, .sa_flags = SA_SIGINFO | flags, .sa_mask = set_of(also_blocked)};
    CHECK(sigaction(SIGUSR1, &action, NULL) == 0);
    length = depth = 0;
    raise(SIGUSR1);
    events[length] = '\0';
    CHECK(strcmp(events, expected) == 0);
    CHECK(!is_blocked(SIGUSR1) && !is_blocked(also_blocked));
}

int main(void) {
    handle(SIGUSR2, inner, 0);
    check_order(0, SIGHUP, "(i)()");
    check_order(0, SIGUSR2, "()()i");
    check_order(SA_NODEFER, SIGHUP, "(i())");
    check_order(SA_NODEFER, SIGUSR2, "(())i");

    handle(SIGUSR1, do_nothing, SA_RESETHAND);
    raise(SIGUSR1);
    CHECK(action_of(SIGUSR1).sa_handler == SIG_DFL);
    return pass();
}
