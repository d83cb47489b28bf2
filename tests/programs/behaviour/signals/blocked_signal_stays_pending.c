// Any blocked signal, even SIGSEGV sent by kill, stays pending and is delivered before the unblocking call returns.
#include "handlers.h"

static volatile int handled;

static void count(int, siginfo_t *info, void *) {
    CHECK(info->si_code == SI_USER && info->si_pid == getpid());
    handled++;
}

static void check_pending(int number) {
    handled = 0;
    handle(number, count, 0);
    block(number);
    kill(getpid(), number);
    kill(getpid(), number);
    CHECK(is_pending(number) && handled == 0);
    unblock(number);
    CHECK_EQUAL(handled, number < SIGRTMIN ? 1 : 2);

    // Ignoring a signal discards it.
    block(number);
    kill(getpid(), number);
    signal(number, SIG_IGN);
    CHECK(!is_pending(number));
    unblock(number);
}

int main(void) {
    for (int signal = 1; signal <= SIGRTMAX; signal++)
        if (signal != SIGKILL && signal != SIGSTOP && (signal <= SIGSYS || signal >= SIGRTMIN))
            check_pending(signal);
    return pass();
}
