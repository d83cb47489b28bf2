// sigaction and sigprocmask give back what was set, less SIGKILL and SIGSTOP, and refuse what the kernel refuses.
#include "kernel_signals.h"

int main(void) {
    uint64_t blockable = ~(mask_of(SIGKILL) | mask_of(SIGSTOP));
    unsigned long flags = SA_SIGINFO | SA_RESTART | SA_NODEFER | SA_RESETHAND | SA_ONSTACK | HAS_RESTORER;
    struct kernel_action action = {do_nothing, flags, return_from_signal, ~0UL}, old;
    int signals[] = {SIGUSR1, SIGSEGV, SIGFPE, SIGPIPE, SIGCHLD, KERNEL_SIGRTMIN, SIGRTMIN};
    for (int i = 0; i < COUNT_OF(signals); i++) {
        CHECK(kernel_sigaction(signals[i], &action, NULL) == 0);
        CHECK(kernel_sigaction(signals[i], NULL, &old) == 0);
        CHECK(old.handler == do_nothing && old.restorer == return_from_signal);
        CHECK_EQUAL(old.flags, flags);
        CHECK_EQUAL(old.mask, blockable);
    }

    // One buffer may serve as both the new action and the old.
    struct kernel_action both = {};
    CHECK(kernel_sigaction(SIGUSR1, &both, &both) == 0);
    CHECK(both.handler == do_nothing && action_of(SIGUSR1).sa_handler == SIG_DFL);

    kernel_set_mask(~0UL);
    CHECK_EQUAL(kernel_set_mask(0), blockable);

    CHECK_FAILS(kernel_sigaction(SIGKILL, &action, NULL), EINVAL);
    CHECK_FAILS(kernel_sigaction(SIGSTOP, &action, NULL), EINVAL);
    CHECK(kernel_sigaction(SIGKILL, NULL, &old) == 0);
    CHECK_FAILS(kernel_sigaction(0, NULL, &old), EINVAL);
    CHECK_FAILS(kernel_sigaction(KERNEL_SIGRTMAX + 1, NULL, &old), EINVAL);
    CHECK_FAILS(syscall(SYS_rt_sigaction, SIGUSR1, NULL, &old, sizeof old.mask / 2), EINVAL);
    CHECK_FAILS(syscall(SYS_rt_sigprocmask, -1, &blockable, NULL, sizeof blockable), EINVAL);
    return pass();
}
