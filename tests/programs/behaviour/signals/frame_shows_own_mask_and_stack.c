// The signal frame holds the program's mask and alternate stack, and a handler's change to the mask there sticks.
#include "kernel_signals.h"

static char *alternate;
static volatile int handled;

static void inspect(int, siginfo_t *info, void *argument) {
    ucontext_t *context = argument;
    CHECK_EQUAL(context->uc_stack.ss_sp, alternate);
    CHECK_EQUAL(context->uc_stack.ss_size, alternate ? ALTERNATE_STACK_SIZE : 0);
    CHECK_EQUAL(context->uc_link, NULL);
    CHECK_EQUAL(context->uc_sigmask.__val[0], mask_of(SIGHUP) | mask_of(SIGSEGV));
    CHECK_EQUAL((uintptr_t)__builtin_frame_address(0) % 16, 0);
    CHECK_EQUAL((uintptr_t)context->uc_mcontext.fpregs % 64, 0);
    printf("flags %#lx, segments %#llx, old mask %#llx, info at %td, vector state at %td\n", context->uc_flags,
           registers_of(context)[REG_CSGSFS], registers_of(context)[REG_OLDMASK], (char *)info - (char *)context,
           (char *)context->uc_mcontext.fpregs - (char *)context);
    sigaddset(&context->uc_sigmask, SIGUSR2);
    handled++;
}

static void check_frame(void) {
    kernel_set_mask(mask_of(SIGHUP) | mask_of(SIGSEGV));
    raise(SIGUSR1);
    CHECK_EQUAL(kernel_set_mask(0), mask_of(SIGHUP) | mask_of(SIGSEGV) | mask_of(SIGUSR2));
}

int main(void) {
    handle(SIGUSR1, inspect, SA_ONSTACK);
    check_frame();
    alternate = use_alternate_stack(0);
    check_frame();
    CHECK_EQUAL(handled, 2);
    return pass();
}
