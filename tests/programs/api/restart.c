// Reads from a pipe, which a timer's handler fills once it has interrupted the read three times.
// build: -no-pie
#include "labelled.h"
#include <ucontext.h>

extern char reading[];
static int ends[2];

static void on_tick(int number, siginfo_t *details, void *context) {
    static int interruptions;
    (void)number, (void)details;
    if (((ucontext_t *)context)->uc_mcontext.gregs[REG_RIP] == (greg_t)reading && ++interruptions == 3) {
        CHECK_EQUAL(write(ends[1], "x", 1), 1);
    }
}

int main(void) {
    CHECK(pipe(ends) == 0);
    sigaction(SIGALRM, &(struct sigaction){.sa_sigaction = on_tick, .sa_flags = SA_SIGINFO | SA_RESTART}, NULL);
    ualarm(20000, 20000);
    char byte;
    long result = SYS_read;
    __asm__ volatile("reading: syscall" : "+a"(result) : "D"(ends[0]), "S"(&byte), "d"(1) : "rcx", "r11", "memory");
    ualarm(0, 0);
    CHECK_EQUAL(result, 1);
}
