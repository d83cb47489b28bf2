// A frame that cannot be written or read back, or a handler with no restorer or no code, ends in SIGSEGV.
#include "children.h"
#include "kernel_signals.h"

static void unwritable_frame(void) {
    protect(use_alternate_stack(0), ALTERNATE_STACK_SIZE, PROT_READ);
    handle(SIGUSR1, do_nothing, SA_ONSTACK);
    raise(SIGUSR1);
}

static void unreadable_frame(void) {
    __asm__ volatile("mov %0, %%rsp; jmp *%1" : : "r"(map_private(PAGE, PROT_NONE) + 8), "r"(return_from_signal));
}

static void no_restorer(void) {
    CHECK(kernel_sigaction(SIGUSR1, &(struct kernel_action){.handler = do_nothing}, NULL) == 0);
    raise(SIGUSR1);
}

static void no_code(void) {
    handle(SIGUSR1, (signal_handler *)map_private(PAGE, READ_WRITE), 0);
    raise(SIGUSR1);
}

static void exit_if_from_kernel(int, siginfo_t *info, void *) {
    _exit(info->si_code == SI_KERNEL ? 42 : 1);
}

int main(void) {
    CHECK_KILLED(status_of(unwritable_frame), SIGSEGV);
    CHECK_KILLED(status_of(unreadable_frame), SIGSEGV);
    CHECK_KILLED(status_of(no_restorer), SIGSEGV);
    CHECK_KILLED(status_of(no_code), SIGSEGV);
    handle(SIGSEGV, exit_if_from_kernel, 0);
    CHECK_EXITED(status_of(unwritable_frame), 42);
    return pass();
}
