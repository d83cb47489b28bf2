// Every catchable signal reaches the program's handler, including 32 to 34, which libc and .NET use themselves.
#include "kernel_signals.h"

static volatile int last;

static void record(int signal, siginfo_t *info, void *) {
    CHECK_EQUAL(info->si_signo, signal);
    CHECK_EQUAL(info->si_code, SI_TKILL);
    CHECK_EQUAL(__builtin_return_address(0), return_from_signal);
    last = signal;
}

int main(void) {
    struct kernel_action action = {record, SA_SIGINFO | HAS_RESTORER, return_from_signal, 0};
    for (int signal = 1; signal <= KERNEL_SIGRTMAX; signal++) {
        if (signal == SIGKILL || signal == SIGSTOP)
            continue;
        CHECK(kernel_sigaction(signal, &action, NULL) == 0);
        kernel_set_mask(mask_of(signal));
        CHECK(tgkill(getpid(), gettid(), signal) == 0);
        CHECK(last != signal);
        kernel_set_mask(0);
        CHECK_EQUAL(last, signal);
    }
    return pass();
}
