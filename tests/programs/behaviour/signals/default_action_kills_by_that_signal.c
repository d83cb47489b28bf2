// With its default action each fatal signal ends the process by that very signal, and the others do nothing.
#include "children.h"
#include "kernel_signals.h"

static int number;

static void signal_self(void) {
    if (number != SIGKILL)
        CHECK(kernel_sigaction(number, &(struct kernel_action){}, NULL) == 0);
    kernel_set_mask(0);
    kill(getpid(), number);
}

int main(void) {
    for (number = 1; number <= KERNEL_SIGRTMAX; number++) {
        if (number == SIGSTOP || number == SIGTSTP || number == SIGTTIN || number == SIGTTOU)
            continue;
        if (number == SIGCHLD || number == SIGCONT || number == SIGURG || number == SIGWINCH)
            CHECK_EXITED(status_of(signal_self), 0);
        else
            CHECK_KILLED(status_of(signal_self), number);
    }
    handle(SIGABRT, do_nothing, 0);
    CHECK_KILLED(status_of(abort), SIGABRT);
    return pass();
}
