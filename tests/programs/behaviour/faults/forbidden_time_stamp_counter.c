// With PR_TSC_SIGSEGV, rdtsc faults, and code that has never run before still runs.
#include "handlers.h"
#include <setjmp.h>
#include <sys/prctl.h>
#include <x86intrin.h>

static sigjmp_buf recovery;

static void on_fault(int, siginfo_t *info, void *) {
    siglongjmp(recovery, info->si_code);
}

int main(void) {
    handle(SIGSEGV, on_fault, 0);
    CHECK(prctl(PR_SET_TSC, PR_TSC_SIGSEGV) == 0);
    int code = sigsetjmp(recovery, true);
    if (code == 0)
        printf("%llu\n", __rdtsc());
    CHECK_EQUAL(code, SI_KERNEL);
    CHECK(prctl(PR_SET_TSC, PR_TSC_ENABLE) == 0);
    CHECK(__rdtsc() != 0);
    return pass();
}
