// The program starts with no handler and no alternate stack, and with the native run's ignored and blocked signals.
#include "kernel_signals.h"

int main(void) {
    for (int signal = 1; signal <= KERNEL_SIGRTMAX; signal++) {
        struct kernel_action action;
        CHECK(kernel_sigaction(signal, NULL, &action) == 0);
        CHECK(action.flags == 0 && action.mask == 0);
        if ((uintptr_t)action.handler == (uintptr_t)SIG_IGN)
            printf("%d is ignored\n", signal);
        else
            CHECK_EQUAL(action.handler, SIG_DFL);
    }
    printf("blocked %#lx\n", kernel_set_mask(0));
    CHECK_EQUAL(alternate_stack().ss_flags, SS_DISABLE);
    return pass();
}
