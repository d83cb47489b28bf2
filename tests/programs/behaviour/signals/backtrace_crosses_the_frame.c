// The unwinder walks from a handler through the signal frame to the faulting instruction and its caller.
#include "handlers.h"
#include <execinfo.h>

void faulting(void);
ASSEMBLY(R"(
faulting:
    .cfi_startproc
    ud2
    .cfi_endproc
)");

static void walk(int, siginfo_t *, void *context) {
    void *frames[16];
    CHECK(backtrace(frames, COUNT_OF(frames)) >= 4);
    CHECK_EQUAL(frames[1], action_of(SIGILL).sa_restorer);
    CHECK_EQUAL(frames[2], faulting);
    CHECK_EQUAL(frames[3], *(void **)registers_of(context)[REG_RSP]);
    exit(pass());
}

int main(void) {
    handle(SIGILL, walk, 0);
    faulting();
    return 1;
}
