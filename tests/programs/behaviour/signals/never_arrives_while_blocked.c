// While a timer races with sigprocmask and sigaction, no handler runs once its signal is blocked.
// racy
#include "handlers.h"

static volatile bool blocked;
static volatile int handled;

static void on_alarm(int, siginfo_t *, void *context) {
    CHECK(!blocked);
    CHECK(!sigismember(&((ucontext_t *)context)->uc_sigmask, SIGALRM));
    if (++handled < 1000)
        alarm_in(20 + handled % 37);
}

int main(void) {
    handle(SIGALRM, on_alarm, 0);
    alarm_in(100);
    while (handled < 1000) {
        block(SIGALRM);
        blocked = true;
        handle(SIGALRM, on_alarm, 0);
        blocked = false;
        unblock(SIGALRM);
        CHECK(!is_blocked(SIGALRM));
    }
    return pass();
}
