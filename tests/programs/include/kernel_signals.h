// The kernel's own signal interface, without libc's translation and reserved signals.
#pragma once

#include "handlers.h"

enum { KERNEL_SIGRTMIN = 32, KERNEL_SIGRTMAX = 64, HAS_RESTORER = 0x04000000 };

struct kernel_action {
    signal_handler *handler;
    unsigned long flags;
    void (*restorer)(void);
    uint64_t mask;
};

static inline uint64_t mask_of(int signal) {
    return 1UL << (signal - 1);
}

static inline long kernel_sigaction(int signal, const struct kernel_action *action, struct kernel_action *old) {
    return syscall(SYS_rt_sigaction, signal, action, old, sizeof action->mask);
}

// Returns the old mask.
static inline uint64_t kernel_set_mask(uint64_t mask) {
    uint64_t old;
    CHECK(syscall(SYS_rt_sigprocmask, SIG_SETMASK, &mask, &old, sizeof mask) == 0);
    return old;
}

__attribute__((naked, unused)) static void return_from_signal(void) {
    __asm__("mov %0, %%eax; syscall" : : "i"(SYS_rt_sigreturn));
}
