// Handles a SIGUSR1 and a fault, and prints what it saw. With an argument it first raises SIGUSR2, which is fatal.
// build: -no-pie
#include "labelled.h"
#include <ucontext.h>

extern char recovered[];
static volatile int received;

KEPT void on_user(int number) {
    received = number;
}

KEPT void on_fault(int number, siginfo_t *details, void *context) {
    (void)number, (void)details;
    ((ucontext_t *)context)->uc_mcontext.gregs[REG_RIP] = (greg_t)recovered;
}

int main(int count, char **arguments) {
    (void)arguments;
    if (count > 1) {
        raise(SIGUSR2);
    }
    signal(SIGUSR1, on_user);
    sigaction(SIGSEGV, &(struct sigaction){.sa_sigaction = on_fault, .sa_flags = SA_SIGINFO}, NULL);

    long result = SYS_kill, kept = 7;
    __asm__ volatile("syscall\n"
                     "signalled: nop\n"
                     "faulting: movb $0, 0x18\n"
                     "recovered: nop"
                     : "+a"(result), "+b"(kept)
                     : "D"(getpid()), "S"(SIGUSR1)
                     : "rcx", "r11", "memory");
    printf("%d %ld\n", received, kept);
}
